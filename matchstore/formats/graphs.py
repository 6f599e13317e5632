"""The graph formats that declare their own shape: KONECT, Matrix Market, METIS and DIMACS."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from matchstore.errors import InputError
from matchstore.formats.fields import SPACE, is_data
from matchstore.formats.layout import Layout, describe_roles, sample
from matchstore.formats.options import Options
from matchstore.formats.rows import Parsed, Rows, Style
from matchstore.formats.spelling import excerpt
from matchstore.formats.tables import Table
from matchstore.formats.text import Block

KONECT = re.compile(r"\s*% *(sym|asym|bip)(?:[ \t]+([\w \t-]*))?\n", re.IGNORECASE)
MATRIX_MARKET = re.compile(r"\s*%+ *MatrixMarket\b(.*)", re.IGNORECASE)
DIMACS_PROBLEM = re.compile(r"p(?: +[a-zA-Z]+ +[0-9]+ +[0-9]+|\t[a-z]+\t[0-9]+\t[0-9]+)\s*")

_SIDES = ("left", "right")
_COUNT = re.compile(r"[0-9]{1,18}")


@dataclass(frozen=True)
class Document:
    """A file being read: its start, to look at, and all of its blocks, that start included."""

    name: str
    head: Block
    complete: bool  # the head is the whole file
    blocks: Iterator[Block]
    options: Options
    note: Callable[[str], None]


def konect(document: Document) -> Parsed:
    declared = KONECT.match(document.head.text)
    words = declared[0].lower().strip("% \n").split() if declared else []
    widths = [len(row) for row in sample(document.head, SPACE).values()] or [2]
    width = max(sorted(set(widths)), key=widths.count)
    roles = {"u": 0, "v": 1}
    if "dynamic" in words and width > 2:
        roles["op"] = 2
    if width > 3:
        roles["time"] = 3
    roles = document.options.positions or roles
    layout = Layout(SPACE, 1, roles, max(width, max(roles.values()) + 1))
    return Parsed(
        f"KONECT; {describe_roles(roles, (), width)}",
        Style(_SIDES if "bip" in words else None, ids=("floats", "floats"), signed_ops=True),
        Table(layout, document.note).runs(document.blocks),
    )


def matrix_market(document: Document) -> Parsed:
    banner = MATRIX_MARKET.match(document.head.text)
    if banner and "array" in banner[1].lower():
        raise InputError(
            f"{document.name} is a dense Matrix Market array; save it in coordinate form."
        )
    records = sample(document.head, SPACE)
    line, size = next(iter(records.items()), (0, []))
    if len(size) != 3 or not all(map(_COUNT.fullmatch, size)):
        raise InputError(
            f"{document.name} lacks Matrix Market's size line (rows, columns, entries) before "
            "its first entry; add it, or name the right --format."
        )
    height, breadth, entries = map(int, size)
    width = max(2, min(map(len, list(records.values())[1:]), default=2))
    table = Table(Layout(SPACE, line + 1, {"u": 0, "v": 1}, width), document.note)

    def runs() -> Iterator[Rows]:
        found = 0
        for rows in table.runs(document.blocks):
            found += len(rows.lines) + len(rows.faults)
            yield _inside(rows, height, breadth)
        if found < entries:
            _incomplete(document, f"it declares {entries:,} entries and holds {found:,}")
        elif found > entries:
            document.note(f"declares {entries:,} entries and holds {found:,}")

    return Parsed(
        f"a {height:,} × {breadth:,} Matrix Market matrix",
        Style(_SIDES if height != breadth else None),
        runs(),
    )


def _inside(rows: Rows, height: int, breadth: int) -> Rows:
    """Keep the entries that lie within the matrix, as integers; the others are faults."""
    if not rows.lines:
        return rows
    u, v = (
        np.array([int(c) if _COUNT.fullmatch(c) else 0 for c in column], np.int64)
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
    rows.columns = {"u": u[good], "v": v[good]}
    return rows


def _incomplete(document: Document, evidence: str) -> None:
    if not document.options.skip_bad:
        raise InputError(
            f"{document.name} looks truncated, as {evidence}; fetch it again, "
            "or take what it holds with --skip-bad."
        )
    document.note(f"looks truncated, as {evidence}")


@dataclass(frozen=True)
class MetisHeader:
    vertices: int
    edges: int
    leading: int  # numbers before the neighbours: the vertex's size and weights
    stride: int  # 2 where a weight follows each neighbour

    @classmethod
    def parse(cls, line: str) -> "MetisHeader | None":
        fields = line.split()
        if not 2 <= len(fields) <= 4 or not all(map(_COUNT.fullmatch, fields)):
            return None
        fmt = (fields[2] if len(fields) > 2 else "0").zfill(3)
        if not re.fullmatch("[01]{3}", fmt):
            return None
        weights = max(1, int(fields[3])) if len(fields) > 3 else 1
        leading = int(fmt[0]) + int(fmt[1]) * weights
        return cls(int(fields[0]), int(fields[1]), leading, 1 + int(fmt[2]))

    def neighbours(self, line: str) -> list[int] | None:
        """Return the neighbours that a vertex's line lists, or None if it is malformed."""
        fields = line.split()
        if fields and (len(fields) < self.leading or (len(fields) - self.leading) % self.stride):
            return None
        listed = fields[self.leading :: self.stride]
        if not all(map(_COUNT.fullmatch, listed)):
            return None
        found = list(map(int, listed))
        return None if found and not 1 <= min(found) <= max(found) <= self.vertices else found


def metis(document: Document) -> Parsed:
    lines = document.head.lines
    top = next(i for i, line in enumerate(lines) if is_data(line))
    header = MetisHeader.parse(lines[top])
    if header is None:
        raise InputError(
            f"{document.name} starts with {excerpt(lines[top])}, not with METIS's counts of "
            "vertices and edges; name the right --format."
        )
    runs = _metis_runs(document, header, document.head.first + top + 1)
    return Parsed(f"a METIS graph of {header.vertices:,} vertices", Style(), runs)


def _metis_runs(document: Document, header: MetisHeader, start: int) -> Iterator[Rows]:
    """Yield each edge once, from the line of its lower end."""
    u = listed = 0
    balance = 0  # an edge adds its hash at one end and takes it away at the other
    for block in document.blocks:
        if not block.text:
            yield Rows(block.line)
        block = block.since(start)
        numbers: list[int] = []
        sources: list[int] = []
        targets: list[int] = []
        faults = []
        for number, line in enumerate(block.lines, block.first):
            if line.lstrip().startswith(("%", "#")):
                continue
            u += 1
            neighbours = header.neighbours(line)
            if neighbours is None or (neighbours and u > header.vertices):
                reason = (
                    f"The line is no list of neighbours of vertex {u} in a METIS graph of "
                    f"{header.vertices} vertices; check the first line, or --format."
                )
                faults.append((number, reason))
                continue
            higher = [v for v in neighbours if v >= u]
            balance += sum(hash((u, v)) for v in higher if v != u)
            balance -= sum(hash((v, u)) for v in neighbours if v < u)
            numbers += [number] * len(higher)
            sources += [u] * len(higher)
            targets += higher
        listed += len(numbers)
        if numbers or faults:
            ends = np.array([sources, targets], np.int64)
            yield Rows(block.line, numbers, {"u": ends[0], "v": ends[1]}, faults)
    if balance:
        _incomplete(document, "METIS lists each edge at both of its ends and it does not")
    elif listed != header.edges:
        document.note(f"declares {header.edges:,} edges and holds {listed:,}")


def dimacs(document: Document) -> Parsed:
    return Parsed("a DIMACS graph", Style(), _dimacs_runs(document))


def _dimacs_runs(document: Document) -> Iterator[Rows]:
    declared = found = 0
    for block in document.blocks:
        numbers: list[int] = []
        ends: list[str] = []
        faults = []
        for number, line in enumerate(block.lines, block.first):
            fields = line.split()
            if not is_data(line) or fields[0][0] == "c" or fields[0] == "n":
                continue
            if fields[0] == "p" and _COUNT.fullmatch(fields[-1]):
                declared = int(fields[-1])
            elif fields[0] in ("e", "a") and len(fields) > 2:
                numbers.append(number)
                ends += fields[1:3]
            else:
                faults.append((number, "The line is not DIMACS's 'e u v'; mend it."))
        found += len(numbers)
        if numbers or faults or not block.text:
            yield Rows(block.line, numbers, {"u": ends[::2], "v": ends[1::2]}, faults)
    if declared not in (0, found, 2 * found) and 2 * declared != found:
        document.note(f"declares {declared:,} edges and holds {found:,}")
