import gzip
import io
import os
import random
import subprocess
import sys
import threading
import warnings
from datetime import UTC, date, datetime, time, timedelta
from decimal import Decimal
from uuid import UUID
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from matchstore.errors import InputError, MissingPackageError
from matchstore.formats.reading import Reader, read
from tests.formats.reference import (
    edges_in,
    edges_without_warning,
    error_for,
    updates_in,
    warning_for,
)

BIG = 2**62 + 1
NOON = datetime(2024, 3, 10, 12, tzinfo=UTC)


def parquet(columns, rows=None, **options):
    out = io.BytesIO()
    pq.write_table(pa.table(columns), out, row_group_size=rows, **options)
    return out.getvalue()


def arrow(columns, rows=None, new=pa.ipc.new_file, **options):
    table, out = pa.table(columns), io.BytesIO()
    with new(out, table.schema, options=pa.ipc.IpcWriteOptions(**options)) as writer:
        writer.write_table(table, rows)
    return out.getvalue()


def stream(columns, rows=None, **options):
    return arrow(columns, rows, pa.ipc.new_stream, **options)


@pytest.fixture(params=[parquet, arrow, stream])
def write(request):
    return request.param


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_a_file_is_detected_by_its_first_bytes(write, pack):
    content = write({"fare": [1.5, 2], "target": ["bob", "007"], "source": ["7", "$'a'"]}, 1)
    assert edges_without_warning(pack(content), "rides.csv") == [(7, "bob"), ("$'a'", "007")]


@pytest.mark.parametrize(
    "kind",
    [
        *(pa.int8(), pa.uint64(), pa.float32(), pa.decimal128(30, 0), pa.decimal128(30, 2)),
        *(pa.string(), pa.large_string(), pa.string_view(), pa.binary()),
    ],
    ids=str,
)
@pytest.mark.parametrize("coded", [False, True])
def test_ids_of_any_type_are_the_same_vertices_next_to_a_null(write, kind, coded):
    ids = pa.array(["1", None, "3", "1"]).cast(kind)
    if coded and not (write is parquet and kind == pa.string_view()):
        ids = ids.dictionary_encode()
    content = write({"u": ids, "v": [5, 6, 7, 8]}, 3)
    assert "position 1 " in error_for(content) and "missing" in error_for(content)
    with pytest.warns(UserWarning, match="1 bad row"):
        assert edges_in(content, skip_bad=True) == [(1, 5), (3, 7), (1, 8)]


def test_large_integers_stay_exact_next_to_a_null(write):
    u = pa.array([BIG, 2**64 - 1], pa.uint64())
    found = updates_in(write({"op": ["add", "join"], "u": u, "v": [BIG + 2, None]}))
    assert found == [("add", BIG, BIG + 2), ("join", str(2**64 - 1), None)]


def test_runs_and_uuids_are_decoded():
    runs = pa.RunEndEncodedArray.from_arrays([2, 3], ["a", "b"])
    assert edges_in(arrow({"u": runs, "v": [1, 2, 3]}, 2)) == [("a", 1), ("a", 2), ("b", 3)]
    ids = pa.array([UUID(int=1).bytes], pa.uuid())
    assert edges_in(parquet({"u": ids, "v": [1]})) == [(str(UUID(int=1)), 1)]


@pytest.mark.parametrize("encoding", ["PLAIN", "DELTA_BYTE_ARRAY", "DELTA_LENGTH_BYTE_ARRAY"])
def test_text_reads_in_any_encoding_of_parquet(encoding):
    content = parquet({"u": ["a"], "v": ["b"]}, use_dictionary=False, column_encoding=encoding)
    assert edges_in(content) == [("a", "b")]


@pytest.mark.parametrize(
    ("value", "kind", "meant"),
    [
        *((NOON, pa.timestamp(unit), NOON) for unit in ("s", "ms", "us", "ns")),
        (NOON.astimezone(ZoneInfo("Asia/Tokyo")), pa.timestamp("ns", "Asia/Tokyo"), NOON),
        (date(2024, 3, 10), pa.date32(), NOON.replace(hour=0)),
        (date(2024, 3, 10), pa.date64(), NOON.replace(hour=0)),
        (timedelta(seconds=NOON.timestamp()), pa.duration("ms"), NOON),
        (int(NOON.timestamp()), pa.int64(), NOON),
        (Decimal("1710072000.5"), pa.decimal128(12, 1), NOON.replace(microsecond=500_000)),
        ("2024-03-10T13:00+01:00", pa.string(), NOON),
    ],
    ids=str,
)
def test_times_of_any_type(write, value, kind, meant):
    content = write({"u": [1, 2], "v": [3, 4], "time": pa.array([value, None], kind)})
    assert [update[3] for update in updates_in(content)] == [meant, None]


def test_a_date_and_a_time_of_day_join_and_a_time_beyond_dates_is_a_bad_row():
    ends = {"u": [1], "v": [2]}
    assert updates_in(parquet(ends | {"date": [NOON.date()], "time": [time(12)]}))[0][3] == NOON
    assert "9999" in error_for(arrow(ends | {"time": pa.array([2**62], pa.timestamp("s"))}))


@pytest.mark.parametrize("fares", [[1.25, 2.0], [Decimal("1.250"), Decimal(2)], ["1.25", "2"]])
def test_weights_are_read_when_asked_for(write, fares):
    columns = {"kind": ["add", "add", "remove"], "u": [1, 2, 1], "v": [3, 4, 3]}
    found = updates_in(write(columns | {"fare": [*fares, None]}), weight="fare")
    assert [(row[0], row[4]) for row in found] == [("add", 1.25), ("add", 2), ("remove", None)]


def test_a_log_keeps_its_order_weights_and_capacities(write):
    log = {
        "index": [1, 2, 3],
        "op": pa.array(["join", "add", "add"]).dictionary_encode(),
        "u": ["ann", "ann", "7"],
        "v": [None, "8", "8"],
        "time": [NOON, NOON - timedelta(1), None],
        "matched": [[], [["ann", "8"]], []],
        "unmatched": [[], [], []],
        "weight": [None, 1.5, None],
        "capacity": [3, None, None],
    }
    assert updates_in(write(log, 2)) == [
        ("join", "ann", None, NOON, 3),
        ("add", "ann", 8, NOON - timedelta(1), 1.5),
        ("add", 7, 8, None, None),
    ]


def test_columns_are_checked_like_those_of_text(write):
    rides = write({"ride_id": [1, 2, 3], "rider_id": [11, 12, 11], "cab_id": [21, 21, 22]}, 1)
    assert "number the rows" in warning_for(rides)
    paired = write({"ride_id": [1, 2, 3], "rider_id": [11, 12, 11], "driver_id": [21, 21, 22]}, 1)
    assert "number the rows" in error_for(paired)
    assert edges_without_warning(rides, source="rider_id", target="cab_id")[0] == (11, 21)
    assert edges_without_warning(rides, columns="_,v,u")[0] == (21, 11)
    assert "`sides=`" in warning_for(write({"user": [1, 2], "film": [2, 1]}))
    assert "too few columns" in error_for(write({"u": [1]}))
    assert "lists or records in 'v'" in error_for(write({"u": [1], "v": [[2, 3]]}))
    assert edges_in(write({"u": [], "v": [], "note": []})) == []


def test_the_index_that_pandas_stored_counts_where_it_contains_the_endpoints():
    frame = pd.DataFrame([["a", "b", 1, 2]], columns=["who", "whom", "fare", "tip"], index=[9])
    assert edges_without_warning(frame.groupby(["who", "whom"]).sum().to_parquet()) == [("a", "b")]
    assert read(io.BytesIO(frame.iloc[:, :2].to_parquet(index=True))).unused_numbers == ()


def test_a_format_that_contradicts_the_content_is_refused():
    content = arrow({"u": [1], "v": [2]})
    assert edges_in(content, format="feather") == [(1, 2)]
    assert "leave out `format=`" in error_for(content, format="csv")
    assert "leave out `format=`" in error_for("1 2\n", format="parquet")


def test_batches_come_before_the_file_is_read_to_its_end(write):
    ends = np.arange(200_000)
    content = write({"u": ends, "v": ends + 1}, 10_000)
    steps = []
    batches = Reader([io.BytesIO(content)], on_progress=steps.append).batches(10_000)
    assert len(next(batches)) == 10_000 and sum(steps) < len(content) / 4
    assert sum(map(len, batches)) == 190_000 and sum(steps) == len(content)


def test_a_file_reads_from_a_pipe(write):
    out, into = os.pipe()
    os.write(into, write({"u": [1], "v": [2]}))
    os.close(into)
    with open(out, "rb") as pipe:
        assert list(read(pipe)) == [("add", 1, 2)]


def test_a_stream_that_falls_silent_gives_the_rows_received_so_far():
    table = pa.table({"u": [1], "v": [2], "note": ["x"]})
    out, into = os.pipe()
    taken = threading.Event()

    def produce():
        with open(into, "wb", buffering=0) as sink, pa.ipc.new_stream(sink, table.schema) as writer:
            writer.write_table(table)
            taken.wait()
            writer.write_table(table)

    threading.Thread(target=produce, daemon=True).start()
    with open(out, "rb") as pipe:
        batches = Reader([pipe]).batches(1000)
        assert list(next(batches)) == [("add", 1, 2)]
        taken.set()
        assert list(map(len, batches)) == [1]


def test_joined_streams_are_read_and_a_missing_end_marker_is_a_warning():
    one = stream({"u": [1], "v": [2]})
    assert edges_without_warning(one + stream({"u": [3], "v": [4]})) == [(1, 2), (3, 4)]
    assert "different columns" in error_for(one + stream({"v": [3], "u": [4]}))
    assert "if it was truncated" in warning_for(one[:-8])


def test_a_truncated_or_damaged_file_gets_a_clear_error(write):
    content = write({"u": list(range(50)), "v": [f"n{i}" for i in range(50)], "x": [NOON] * 50})
    for size in (9, len(content) // 2, len(content) - 11):
        assert "is truncated, damaged" in error_for(content[:size])
    rng = random.Random(1)
    for _ in range(300):
        broken = bytearray(content)
        broken[rng.randrange(8, len(content))] = rng.randrange(256)
        try:
            with warnings.catch_warnings(action="ignore"):
                updates_in(bytes(broken))
        except InputError as error:
            assert "\n" not in str(error)


def test_rows_that_expand_hugely_are_refused(write):
    zeros = np.zeros(10_000_000 if write is parquet else 3_000_000, np.int64)
    content = write({"u": zeros, "v": zeros}, len(zeros), compression="zstd")
    assert "`max_expansion=`" in error_for(content)
    batches = Reader([io.BytesIO(content)], max_expansion=10**6).batches(5)
    assert len(next(batches)) == 5


def test_rows_that_take_no_bytes_or_share_a_long_text_are_refused():
    nothing = pa.Array.from_buffers(pa.null(), 2**31 - 1, [None])
    assert "`max_expansion=`" in error_for(stream({"u": nothing, "v": nothing}))
    long = pa.DictionaryArray.from_arrays(np.zeros(50_000, np.int32), ["x" * 10**6])
    for write in (parquet, arrow):
        assert "`max_expansion=`" in error_for(write({"u": long, "v": long}))


def test_reading_parquet_does_not_import_pandas(tmp_path):
    path = tmp_path / "a.parquet"
    path.write_bytes(parquet({"u": [1], "v": ["b"], "time": [NOON], "fare": [Decimal(1)]}))
    program = "import sys, matchstore; matchstore.read(sys.argv[1]); print('pandas' in sys.modules)"
    done = subprocess.run([sys.executable, "-c", program, path], capture_output=True, text=True)
    assert done.stdout == "False\n", done.stderr


def test_a_missing_pyarrow_is_named(write, monkeypatch):
    content = write({"u": [1], "v": [2]})
    monkeypatch.setitem(sys.modules, "pyarrow", None)
    with pytest.raises(MissingPackageError, match=r"`arrow`.*pip install pyarrow"):
        updates_in(content)
