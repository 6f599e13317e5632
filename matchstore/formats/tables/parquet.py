"""Reads the needed columns of a Parquet file, part of a row group at a time."""

from collections import Counter
from collections.abc import Iterator
from typing import IO, Any

import pyarrow.parquet as pq

from matchstore.errors import InputError
from matchstore.formats.libraries import damaged, library_errors_as_damage
from matchstore.formats.limits import ROW_BYTES, ExpansionBudget, Limits
from matchstore.formats.tables.arrow_arrays import is_text, plain_type, shared_bytes
from matchstore.formats.tables.arrow_tables import Arrays, Batches
from matchstore.formats.tables.layout import SAMPLE_ROWS
from matchstore.formats.tables.typed import ROWS_PER_BATCH
from matchstore.formats.text.cell_syntax import excerpt


def parquet_batches(file: IO[bytes], name: str, limits: Limits) -> Batches:
    budget = ExpansionBudget(limits, f"The Parquet data in {name}", file.seek(0, 2))
    settings = {"buffer_size": 1 << 20, "pre_buffer": False, "page_checksum_verification": True}
    with library_errors_as_damage(name, "Parquet"):
        plain = pq.ParquetFile(file, **settings)
        metadata, schema = plain.metadata, plain.schema_arrow
        # Avoid the per-column metadata: if it is damaged, pyarrow aborts the process.
        groups = [metadata.row_group(i) for i in range(metadata.num_row_groups)]
        for group in groups:
            budget.charge(max(group.total_byte_size, ROW_BYTES * group.num_rows, 0))
        texts = [field.name for field in schema if is_text(plain_type(field.type))]
        coded = pq.ParquetFile(file, metadata=metadata, read_dictionary=texts, **settings)
    if twice := [title for title, count in Counter(schema.names).items() if count > 1]:
        raise InputError(f"{name} has two columns named {excerpt(twice[0])}; rename one.")

    def in_group(number: int, titles: list[str], rows: int) -> Iterator[Any]:
        """Yield a row group, with text dictionary-encoded if possible so that repeats are free."""
        done = 0
        try:
            for batch in coded.iter_batches(rows, [number], titles, use_threads=False):
                done += len(batch)
                yield batch
        except (OSError, NotImplementedError):
            # Each value may repeat a long prefix, so the size is only known after reading.
            for batch in plain.iter_batches(min(rows, 1024), [number], titles, use_threads=False):
                budget.charge(sum(map(shared_bytes, batch.columns)))
                yield batch.slice(min(done, len(batch)))
                done = max(0, done - len(batch))

    def read(columns: list[int], rows: int = ROWS_PER_BATCH) -> Iterator[Arrays]:
        titles = [schema.field(column).name for column in columns]
        with library_errors_as_damage(name, "Parquet"):
            for number, group in enumerate(groups):
                found = 0
                for batch in in_group(number, titles, rows):
                    found += len(batch)
                    yield _checked(batch, columns, titles)
                if found != group.num_rows:
                    raise damaged(name, "Parquet", f"{found:,} of {group.num_rows:,} rows")

    return Batches("Parquet", schema, lambda columns: read(columns, SAMPLE_ROWS), read, budget)


def _checked(batch: Any, columns: list[int], titles: list[str]) -> Arrays:
    batch.validate(full=True)
    return {column: batch.column(title) for column, title in zip(columns, titles, strict=True)}
