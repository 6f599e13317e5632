"""Matrix Market: the entries of a sparse matrix, below its size."""

import re
from collections.abc import Iterator
from itertools import compress

import numpy as np

from matchstore.errors import InputError
from matchstore.formats.graphs.declarations import (
    COUNT,
    OWN_WEIGHTS,
    SIDES,
    incomplete,
    takes_weights,
)
from matchstore.formats.parsed import Document, Parsed, Rows, Style
from matchstore.formats.tables.delimiters import SPACE
from matchstore.formats.tables.layout import Layout, sample
from matchstore.formats.tables.parser import Table

MATRIX_MARKET = re.compile(r"\s*%+ *MatrixMarket\b(.*)", re.IGNORECASE)


def matrix_market(document: Document) -> Parsed:
    banner = MATRIX_MARKET.match(document.head.text)
    if banner and "array" in banner[1].lower():
        raise InputError(
            f"{document.name} is a dense Matrix Market array; save it in coordinate form."
        )
    records = sample(document.head, SPACE)
    line, size = next(iter(records.items()), (0, []))
    if len(size) != 3 or not all(map(COUNT.fullmatch, size)):
        raise InputError(
            f"{document.name} lacks Matrix Market's size line (rows, columns, entries) before "
            "its first entry; add it, or name the right --format."
        )
    height, breadth, entries = map(int, size)
    width = max(2, min(map(len, list(records.values())[1:]), default=2))
    kind = banner[1].lower() if banner else ""
    weighted = "real" in kind or "integer" in kind or (width == 3 and "complex" not in kind)
    roles = {"u": 0, "v": 1} | ({"weight": 2} if takes_weights(document, weighted) else {})
    unused = OWN_WEIGHTS if weighted and "weight" not in roles else ()
    layout = Layout(SPACE, line + 1, roles, max(width, len(roles)), unused_numbers=unused)
    table = Table(layout, document.note)

    # With sides, the triangle that a symmetric file leaves out holds other edges.
    halved = bool(document.options.sides) and ("symmetric" in kind or "hermitian" in kind)
    if halved and "skew" in kind and "weight" in roles:
        raise InputError(f"{document.name} is skew-symmetric; for --sides, save it as general.")

    def runs() -> Iterator[Rows]:
        found = 0
        for rows in table.runs(document.blocks):
            found += len(rows.lines) + len(rows.faults)
            rows = _inside(rows, height, breadth)
            yield _mirrored(rows) if halved and rows.lines else rows
        if found < entries:
            incomplete(document, f"it declares {entries:,} entries and holds {found:,}")
        elif found > entries:
            document.note(f"declares {entries:,} entries and holds {found:,}")

    return Parsed(
        f"a {height:,} × {breadth:,} Matrix Market matrix",
        Style(SIDES if height != breadth else None),
        runs(),
    )


def _inside(rows: Rows, height: int, breadth: int) -> Rows:
    """Keep the entries that lie within the matrix, as integers; the others are faults."""
    if not rows.lines:
        return rows
    u, v = (
        np.array([int(c) if COUNT.fullmatch(c) else 0 for c in column], np.int64)
        if isinstance(column, list)
        else column
        for column in (rows.columns["u"], rows.columns["v"])
    )
    good = (u >= 1) & (u <= height) & (v >= 1) & (v <= breadth)
    if not good.all():
        lines = np.array(rows.lines)
        reason = f"The entry lies outside the {height} × {breadth} matrix; count from 1."
        rows.faults += [(line, reason) for line in lines[~good].tolist()]
        rows.lines = lines[good].tolist()
        if "weight" in rows.columns:
            rows.columns["weight"] = list(compress(rows.columns["weight"], good))
    rows.columns |= {"u": u[good], "v": v[good]}
    return rows


def _mirrored(rows: Rows) -> Rows:
    u, v = np.asarray(rows.columns["u"]), np.asarray(rows.columns["v"])
    source = np.repeat(np.arange(len(u)), 1 + (u != v))
    again = np.diff(source, prepend=-1) == 0
    u, v, places = u[source], v[source], source.tolist()
    rows.lines = [rows.lines[i] for i in places]
    if "weight" in rows.columns:
        rows.columns["weight"] = [rows.columns["weight"][i] for i in places]
    rows.columns |= {"u": np.where(again, v, u), "v": np.where(again, u, v)}
    return rows
