"""Writes Arrow tables as Parquet or Arrow files, one row group at a time."""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import Any, BinaryIO

from matchstore.formats.output.arrow_tables import Batches

# isort: split
import pyarrow as pa  # after arrow_tables, which explains how to install it

_GROUP_ROWS = 1 << 17
_GROUP_BYTES = 32 << 20


def write_arrow(file: BinaryIO, table: Batches) -> None:
    _write(pa.ipc.new_file(file, table.schema), table)


def write_parquet(file: BinaryIO, table: Batches) -> None:
    from pyarrow import parquet

    # Dictionary-encoding the vertices would dominate the time, and saves little on top of zstd.
    writer = parquet.ParquetWriter(
        file, table.schema, compression="zstd", use_dictionary=["op", "change", "committed_at"]
    )
    _write(writer, table)


def _write(writer: Any, table: Batches) -> None:
    """Encode each group in a thread, without the GIL, while the next group is built."""
    with writer, ThreadPoolExecutor(1) as thread:
        writing = None
        for group in _groups(table.batches):
            if writing is not None:
                writing.result()
            writing = thread.submit(writer.write_table, group)
        if writing is not None:
            writing.result()


def _groups(batches: Iterator[Any]) -> Iterator[Any]:
    group, rows, size = [], 0, 0
    for batch in batches:
        group.append(batch)
        rows, size = rows + len(batch), size + batch.get_total_buffer_size()
        if rows >= _GROUP_ROWS or size >= _GROUP_BYTES:
            yield pa.Table.from_batches(group)
            group, rows, size = [], 0, 0
    if group:
        yield pa.Table.from_batches(group)
