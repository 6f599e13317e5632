"""Writes an export as a spreadsheet in which every value is preserved exactly."""

import contextlib
import re
import tempfile
from collections.abc import Iterable, Sequence
from datetime import datetime
from typing import Any, BinaryIO

from matchstore.errors import InputError, MissingPackageError
from matchstore.formats.output.exports import format_value
from matchstore.formats.text.cell_syntax import EXACT_IN_SHEETS, excerpt

try:
    import xlsxwriter
    from xlsxwriter.exceptions import FileCreateError
except ImportError:
    raise MissingPackageError(
        "Writing .xlsx needs XlsxWriter, of the extra `excel`; "
        "install it with: pip install XlsxWriter"
    ) from None

MOST_ROWS = 2**20 - 1  # below the header
_MAX_CELL_LENGTH = 32_767  # in UTF-16 units
_FIRST_YEAR = 1901  # Excel's calendar starts in 1900, and wrongly makes that a leap year
_WIDE = ("time", "committed_at", "created_at")
# A workbook escapes the characters that XML cannot contain as codes like _x000D_, and also escapes
# text that looks like such a code. XlsxWriter handles that, except that it misses two codes that
# share an underscore, and escapes rich text twice.
_CODE = "_x[0-9a-fA-F]{4}"
_CONTROL = "[\0-\x08\x0b-\x1f\ufffe\uffff]"
_CORRUPTED = re.compile(
    rf"(?s){_CODE}(?:{_CODE}_|{_CONTROL})|^<r>.*(?:{_CODE}_|{_CONTROL}).*</r>\Z"
)
_ADVICE = "write .csv or .parquet instead"


def write_sheet(
    file: BinaryIO, header: Sequence[str], rows: Iterable[Sequence[object]], size: int = 0
) -> None:
    """Write the rows as one sheet, or raise `InputError` if a sheet cannot store them.

    `size` is the number of rows if it is known, so that too many are rejected at once.
    """
    _check_size(size)
    with tempfile.TemporaryDirectory() as scratch:
        options = {"constant_memory": True, "tmpdir": scratch, "use_zip64": True}
        book = xlsxwriter.Workbook(file, options)
        sheet = book.add_worksheet()
        try:
            _fill(book, sheet, header, rows)
            book.close()
        except FileCreateError as error:
            raise error.args[0] from None  # the OSError
        finally:
            with contextlib.suppress(OSError):
                sheet.row_data_fh.close()  # otherwise Windows cannot delete it


def _fill(book: Any, sheet: Any, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    # The text format keeps a name as text when its cell is edited. "0" shows all digits of an
    # integer.
    text, whole, date = (
        book.add_format({"num_format": shape}) for shape in ("@", "0", "yyyy-mm-dd hh:mm:ss")
    )
    sheet.freeze_panes(1, 0)
    bold = book.add_format({"bold": True})
    for column, name in enumerate(header):
        sheet.set_column(column, column, 27 if name in _WIDE else 17)
        sheet.write_string(0, column, name, bold)
    for number, row in enumerate(rows, 1):
        _check_size(number)
        for column, value in enumerate(row):
            if isinstance(value, int) and abs(value) < EXACT_IN_SHEETS:
                sheet.write_number(number, column, value, whole)
            elif isinstance(value, float):
                sheet.write_number(number, column, value)
            elif isinstance(value, datetime) and _is_exact(value):
                sheet.write_datetime(number, column, value.replace(tzinfo=None), date)
            elif value is not None:
                cell = value if isinstance(value, str) else format_value(value)
                _check_text(cell, header[column], number)
                if cell.startswith("<r>") and cell.endswith("</r>"):
                    # If it is written in one piece, some XlsxWriter releases treat this as the
                    # cell's raw XML.
                    sheet.write_rich_string(number, column, "<", "r", cell[2:], text)
                else:
                    sheet.write_string(number, column, cell, text)


def _is_exact(moment: datetime) -> bool:
    """Return whether this time survives conversion to a floating-point number of days."""
    return moment.year >= _FIRST_YEAR and not moment.microsecond


def _check_size(rows: int) -> None:
    if rows > MOST_ROWS:
        raise InputError(
            f"The export has more than the {MOST_ROWS:,} rows that fit in a sheet; {_ADVICE}."
        )


def _check_text(cell: str, column: str, row: int) -> None:
    if found := _CORRUPTED.search(cell):
        raise InputError(
            f"In row {row:,} of the export, {column!r} contains {excerpt(found[0])}, which a "
            f"sheet cannot store unchanged; {_ADVICE}."
        )
    if 2 * len(cell) > _MAX_CELL_LENGTH and len(cell.encode("utf-16-le")) > 2 * _MAX_CELL_LENGTH:
        raise InputError(
            f"In row {row:,} of the export, {column!r} has more than the {_MAX_CELL_LENGTH:,} "
            f"characters that fit in a sheet's cell; {_ADVICE}."
        )
