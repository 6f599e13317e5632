"""Defines the input and the output that all parsers have in common."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from matchstore.formats.options import Options
from matchstore.formats.text.cell_syntax import IdType
from matchstore.formats.text.lines import Block

Column: TypeAlias = list[Any] | NDArray[Any]  # an array is int64, float (weights) or datetime64


@dataclass(frozen=True)
class Document:
    """A text file that is being read.

    `head` is its start, on which detection is based. `blocks` yields the whole file, including the
    head.
    """

    name: str
    head: Block
    complete: bool  # whether the head is the whole file
    blocks: Iterator[Block]
    options: Options
    note: Callable[[str], None]  # `note` and `warn` take a clause to follow the file's name
    warn: Callable[[str], None]


@dataclass
class Rows:
    """A batch of rows, stored by column. A batch without rows or errors signals a pause."""

    text_of: Callable[[int], str]  # returns the text of a line by its number, for messages
    lines: Sequence[int] = ()  # the line number of each row
    columns: dict[str, Column] = field(default_factory=dict)  # by role
    row_errors: list[tuple[int, str]] = field(default_factory=list)  # (line, reason) pairs
    keep_order: bool = False  # true for a log, which is not sorted by time
    unused_numbers: tuple[str, ...] = ()  # the names of the numeric columns that have no role
    without_weight: Sequence[int] | NDArray[np.intp] = ()  # the adds whose weight cell is not read

    def take(self, rows: NDArray[np.intp]) -> "Rows":
        """Return the selected rows, with all the errors of this batch."""

        def taken(column: Column) -> Column:
            if isinstance(column, np.ndarray):
                return column[rows]
            return list(map(column.__getitem__, rows.tolist()))

        columns = {role: taken(column) for role, column in self.columns.items()}
        return replace(self, lines=np.asarray(self.lines)[rows].tolist(), columns=columns)


@dataclass(frozen=True)
class CellRules:
    """How the cells of one file are interpreted."""

    sides: tuple[str, str] | None = None
    sides_assumed: bool = False  # rows and columns are sides, though they may be the same vertices
    escapes: bool = False  # whether $'…' is an escaped name
    ids: tuple[IdType, IdType] = ("names", "names")  # the types of the columns u and v
    date_heading: bool = False  # whether the time column's heading contains "date"
    signed_ops: bool = False  # the op column is a weight, and a negative one removes
    conflict_ops: bool = False  # the op column marks the pairs to forbid, and the rest are adds
    arcs: bool = False  # rows add and remove arcs, and an edge exists while either arc does
    decimal_commas: bool = False  # 1,234 is a decimal, even without other evidence
    weight_heading: str | None = None
    side_names: frozenset[str] | None = None  # see `Updates`
    several_edges: bool = False  # a line has all the edges of a vertex, so skipping it loses that
    unit: str = "line"  # what messages call a position in the file


@dataclass(frozen=True)
class Parsed:
    """A parser's result, whose rows are produced lazily."""

    description: str  # how the file was interpreted, for the note to the user
    cell_rules: CellRules
    row_batches: Iterator[Rows]
    has_headings: bool = False  # whether the format has columns that `ignore` can name
    choices_goal: str | None = None  # for a sheet of choices, the goal that favours first choices


def whole_text(document: Document, kind: str) -> str:
    """Return the whole file, within the size limit, for a library that cannot stream."""
    texts, size = [], 0
    for block in document.blocks:
        texts.append(block.text)
        size += len(block.text)
        document.options.limits.check_document_size(size, document.name, kind)
    return "".join(texts)


def as_list(column: Column) -> list[Any]:
    return column if isinstance(column, list) else column.tolist()


def by_column(rows: Sequence[Sequence[object]], roles: Sequence[str]) -> dict[str, Column]:
    return {role: [row[i] for row in rows] for i, role in enumerate(roles)}


class Opaque:
    """Wraps a value that must not be mistaken for an equal integer, such as True."""

    def __init__(self, value: object) -> None:
        self.value = value

    def __str__(self) -> str:
        return str(self.value)


def cell(value: object) -> object:
    """Convert a value from JSON or a DataFrame to text, an integer or `Opaque`. A null is ""."""
    if type(value) is str or type(value) is int:
        return value
    if isinstance(value, float | np.floating):
        if value != value:
            return ""
        if abs(float(value)) < 2**53 and float(value).is_integer():
            return int(value)
    if value is None or type(value).__name__ in ("NAType", "NaTType"):
        return ""
    return Opaque(value)


def cell_text(value: object) -> str:
    """Return a value from a DataFrame as a text file would have it."""
    return str(cell(value))
