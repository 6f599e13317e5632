import gzip
import io
import random
import sys
import warnings
import zipfile
from datetime import UTC, date, datetime, time

import openpyxl
import pytest
import xlsxwriter

from matchstore.errors import InputError, InputTypeError, MissingPackageError
from tests.formats.reference import (
    edges_in,
    edges_without_warning,
    error_for,
    read_vertices,
    updates_in,
    warning_for,
)

SHEET = "xl/worksheets/sheet1.xml"
NOON = datetime(2024, 3, 10, 12, tzinfo=UTC)


def workbook(rows, corner=(0, 0), inline=False, **others):
    out = io.BytesIO()
    options = {"strings_to_formulas": False, "default_date_format": "dd/mm/yy hh:mm"}
    with xlsxwriter.Workbook(out, options | {"constant_memory": inline}) as book:
        for title, cells in {"First": rows, **others}.items():
            sheet = book.add_worksheet(title)
            for number, row in enumerate(cells, corner[0]):
                sheet.write_row(number, corner[1], row)
    return out.getvalue()


def with_cells(**cells):
    book, out = openpyxl.Workbook(), io.BytesIO()
    for place, value in cells.items():
        book.active[place] = value
    book.save(out)
    return out.getvalue()


def edited(content, old, new, part=SHEET):
    out = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(content)) as source, zipfile.ZipFile(out, "w") as copy:
        assert old in source.read(part)
        for name in source.namelist():
            data = source.read(name)
            data = data.replace(old, new, 1) if name == part else data
            copy.writestr(name, data, zipfile.ZIP_DEFLATED)
    return out.getvalue()


def archive(part):
    out = io.BytesIO()
    with zipfile.ZipFile(out, "w") as file:
        file.writestr(part, "1 2\n")
    return out.getvalue()


@pytest.mark.parametrize("corner", [(0, 0), (2, 1)])
@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_a_title_and_a_header_are_found_as_in_csv(corner, pack):
    rows = [["Rides, March"], [], ["Target", "Source", "fare"], ["bob", 7, 9.5], [], [8.0, "cy", 1]]
    content = pack(workbook(rows, corner))
    assert edges_without_warning(content) == [(7, "bob"), ("cy", 8)]
    assert [update[4] for update in updates_in(content, weight="fare")] == [9.5, 1]


def test_a_sheet_without_a_header_may_have_comments_and_ops():
    assert edges_without_warning(workbook([["# by hand"], [1, 2], [3, 4]], (0, 1))) == [
        (1, 2),
        (3, 4),
    ]
    assert edges_without_warning(workbook([["# target", "source"], ["a", "b"]])) == [("b", "a")]
    assert edges_without_warning(workbook([[1, 2]], (0, 1)), columns="_,v,u") == [(2, 1)]
    assert updates_in(workbook([["+", 1, 2], ["-", 1, 2]]))[1] == ("remove", 1, 2)
    assert updates_in(workbook([])) == []


@pytest.mark.parametrize("inline", [False, True])
def test_text_stays_as_it_is(inline):
    names = ["+4915112345", "=1+1", "007", "7.0", "1,200", "NaN", "#tag", "%x", "$'a'", '"q"', "u"]
    names += ["a\rb", "a\nb", "a\r\n\n#b", "a\x1bb", "_x000D_", "x005F_", "a\tb", "a::b", "9" * 20]
    for name in names:
        rows = [(name, "v"), (1, name), (2, 3), (4, 5)]
        assert edges_without_warning(workbook([["u", "v"], *rows], inline=inline)) == rows


def test_dates_are_times():
    rows = [["u", "v", "date"], [1, 2, NOON.replace(tzinfo=None)], [3, 4, date(2024, 3, 4)]]
    assert [update[3] for update in updates_in(workbook(rows))] == [
        datetime(2024, 3, 4, tzinfo=UTC),
        NOON,
    ]
    apart = with_cells(
        A1="u", B1="v", C1="date", D1="time", A2=1, B2=2, C2=NOON.date(), D2=time(12)
    )
    assert updates_in(apart)[0][3] == NOON


def test_a_labelled_matrix_is_read():
    content = workbook([[None, "x", "y"], ["a", 1, 0], ["#b", None, 1]], (1, 1))
    assert edges_without_warning(content) == [("a", "x"), ("#b", "y")]
    costs = workbook([["who", "job1", "job2"], ["ann", 4, 0], ["bob", None, 2.5]])
    assert '`format="matrix"`' in error_for(costs)
    assert [row[4] for row in updates_in(costs, format="matrix", weight=True)] == [4, 0, 2.5]


def test_ambiguities_are_reported_as_for_csv():
    assert "`sides=`" in warning_for(workbook([["user", "film"], [1, 2], [2, 1]]))


def test_a_list_of_vertices_is_read():
    content = workbook([["name", "seats"], ["Ann Lee", 2]])
    assert list(read_vertices(io.BytesIO(content))) == [("join", "Ann Lee", None, None, 2)]


def test_a_sheet_is_picked_by_name_or_number():
    content = workbook([[1, 2]], Rides=[[3, 4]], **{"2": [[5, 6]]})
    picked = [edges_in(content, sheet=sheet)[0][0] for sheet in (None, "rides", 2, "2", "3")]
    assert picked == [1, 3, 3, 5, 5]
    for sheet in ("Cabs", 0, 4):
        assert "'First', 'Rides'" in error_for(content, sheet=sheet)
    assert "leave out `sheet=`" in error_for("1 2\n", sheet=1)
    with pytest.raises(InputTypeError, match="sheet"):
        updates_in(content, sheet=True)


def test_an_empty_first_sheet_is_a_warning():
    assert "`sheet=`" in warning_for(workbook([], Rides=[[3, 4]]))


def test_a_bad_row_is_named_by_its_number_in_the_sheet():
    rows = [["u", "v"], ["a\nb\nc", 1], *[[2, 3]] * 5000, [], ["d", None]]
    assert "row 5004 ('d,')" in error_for(workbook(rows))


@pytest.mark.parametrize(("value", "cause"), [("#N/A", "error"), (1.23456789e18, "lost digits")])
def test_an_error_or_a_rounded_id_is_not_a_vertex(value, cause):
    assert cause in error_for(with_cells(A1=1, B1=2, A2=3, B2=value))


def test_a_wrong_declared_size_loses_no_rows():
    assert len(edges_in(edited(workbook([[1, 2], [3, 4]]), b'"A1:B2"', b'"A1"'))) == 2


def test_unbounded_expansion_is_refused():
    plain = workbook([[1, 2]])
    assert "`max_expansion=`" in error_for(with_cells(A1=1, B1=2, XFD1048576=3))
    assert "`max_expansion=`" in error_for(edited(plain, b"<row", b" " * (40 << 20) + b"<row"))
    assert "`max_expansion=`" in error_for(workbook([["x" * 30_000] * 2] * 2000))
    assert "`max_nesting=`" in error_for(edited(plain, b"<row", b"<a>" * 10**5 + b"<row"))
    assert "limit of 1,048,576" in error_for(edited(plain, b'<row r="1"', b'<row r="99999999999"'))
    doctype = b'<!DOCTYPE x [<!ENTITY a "b">]><worksheet'
    assert "entities" in error_for(edited(plain, b"<worksheet", doctype))


@pytest.mark.parametrize(
    ("content", "way"),
    [
        (b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1" + bytes(600), ".xls workbook"),
        (archive("content.xml"), ".ods; save the sheet as .xlsx or CSV"),
        (archive("edges.txt"), "unpack it"),
    ],
    ids=["xls", "ods", "zip"],
)
def test_other_containers_are_refused_with_advice(content, way):
    assert way in error_for(content)


def test_a_truncated_or_damaged_workbook_gets_a_clear_error():
    content = workbook([["u", "v"], ["a", 2]])
    assert "is truncated, damaged" in error_for(content[:-30])
    assert "is truncated, damaged" in error_for(edited(content, b"<v>2</v>", b"<v>two</v>"))
    rng = random.Random(1)
    for _ in range(100):
        broken = bytearray(content)
        broken[rng.randrange(8, len(content))] = rng.randrange(256)
        try:
            with warnings.catch_warnings(action="ignore"):
                assert edges_in(bytes(broken)) == [("a", 2)]
        except InputError as error:
            assert "\n" not in str(error)


def test_a_missing_openpyxl_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "openpyxl", None)
    with pytest.raises(MissingPackageError, match=r"`excel`.*pip install openpyxl"):
        updates_in(workbook([[1, 2]]))
