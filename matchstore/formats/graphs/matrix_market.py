"""Parses Matrix Market coordinate files: a size line, followed by the entries."""

import re
from collections.abc import Iterator
from itertools import compress

import numpy as np

from matchstore.errors import InputError
from matchstore.formats.graphs.declarations import (
    COUNT,
    SIDES,
    UNUSED_WEIGHTS,
    reads_weights,
    report_truncation,
)
from matchstore.formats.parsed import CellRules, Document, Parsed, Rows
from matchstore.formats.tables.delimiters import SPACE
from matchstore.formats.tables.layout import Layout, sample
from matchstore.formats.tables.parser import TableParser

MATRIX_MARKET = re.compile(r"\s*%+ *MatrixMarket\b(.*)", re.IGNORECASE)


def matrix_market(document: Document) -> Parsed:
    banner = MATRIX_MARKET.match(document.head.text)
    if banner and "array" in banner[1].lower():
        raise InputError(
            f"{document.name} is a dense Matrix Market array; save it in coordinate form.",
            code="unsupported_format",
        )
    records = sample(document.head, SPACE)
    line, size = next(iter(records.items()), (0, []))
    if len(size) != 3 or not all(map(COUNT.fullmatch, size)):
        raise InputError(
            f"{document.name} lacks Matrix Market's size line (rows, columns, entries) before its "
            "first entry; add it, or name the right `format=`."
        )
    row_count, column_count, entries = map(int, size)
    width = max(2, min(map(len, list(records.values())[1:]), default=2))
    kind = banner[1].lower() if banner else ""
    weighted = "real" in kind or "integer" in kind or (width == 3 and "complex" not in kind)
    roles = {"u": 0, "v": 1} | ({"weight": 2} if reads_weights(document, weighted) else {})
    unused = UNUSED_WEIGHTS if weighted and "weight" not in roles else ()
    layout = Layout(SPACE, line + 1, roles, max(width, len(roles)), unused_numbers=unused)
    table = TableParser(layout, document.note)

    # With sides, (i, j) and (j, i) are different edges, so the omitted triangle is needed.
    needs_mirroring = bool(document.options.sides) and ("symmetric" in kind or "hermitian" in kind)
    if needs_mirroring and "skew" in kind and "weight" in roles:
        raise InputError(
            f"{document.name} is skew-symmetric; for `sides=`, save it as general.",
            code="invalid_option",
        )

    def row_batches() -> Iterator[Rows]:
        found = 0
        for rows in table.row_batches(document.blocks):
            found += len(rows.lines) + len(rows.row_errors)
            rows = _inside(rows, row_count, column_count)
            yield _mirrored(rows) if needs_mirroring and rows.lines else rows
        if found < entries:
            report_truncation(document, f"it declares {entries:,} entries but contains {found:,}")
        elif found > entries:
            document.note(f"declares {entries:,} entries but contains {found:,}")

    return Parsed(
        f"a {row_count:,} × {column_count:,} Matrix Market matrix",
        CellRules(SIDES if row_count != column_count else None),
        row_batches(),
    )


def _inside(rows: Rows, row_count: int, column_count: int) -> Rows:
    """Keep the entries within the matrix, as integers, and report the others as bad rows."""
    if not rows.lines:
        return rows
    u, v = (
        np.array([int(c) if COUNT.fullmatch(c) else 0 for c in column], np.int64)
        if isinstance(column, list)
        else column
        for column in (rows.columns["u"], rows.columns["v"])
    )
    good = (u >= 1) & (u <= row_count) & (v >= 1) & (v <= column_count)
    if not good.all():
        lines = np.array(rows.lines)
        reason = f"The entry lies outside the {row_count} × {column_count} matrix; count from 1."
        rows.row_errors += [(line, reason) for line in lines[~good].tolist()]
        rows.lines = lines[good].tolist()
        if "weight" in rows.columns:
            rows.columns["weight"] = list(compress(rows.columns["weight"], good))
    rows.columns |= {"u": u[good], "v": v[good]}
    return rows


def _mirrored(rows: Rows) -> Rows:
    """Follow each off-diagonal entry with its transpose."""
    u, v = np.asarray(rows.columns["u"]), np.asarray(rows.columns["v"])
    source = np.repeat(np.arange(len(u)), 1 + (u != v))
    again = np.diff(source, prepend=-1) == 0
    u, v, places = u[source], v[source], source.tolist()
    rows.lines = [rows.lines[i] for i in places]
    if "weight" in rows.columns:
        rows.columns["weight"] = [rows.columns["weight"][i] for i in places]
    rows.columns |= {"u": np.where(again, v, u), "v": np.where(again, u, v)}
    return rows
