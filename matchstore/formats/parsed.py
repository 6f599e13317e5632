"""What every format's parser is given, and what it hands on: columns of cells."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from matchstore.formats.options import Options
from matchstore.formats.text.cell_syntax import IdType
from matchstore.formats.text.lines import Block

Column: TypeAlias = list[Any] | NDArray[Any]  # an array: int64, float weights, datetime64[us]


@dataclass(frozen=True)
class Document:
    """A file being read: its start, to look at, and all of its blocks, that start included."""

    name: str
    head: Block
    complete: bool  # the head is the whole file
    blocks: Iterator[Block]
    options: Options
    note: Callable[[str], None]  # both take a clause that follows the file's name
    warn: Callable[[str], None]


@dataclass
class Rows:
    """A run of rows by column. No rows and no faults means that a pipe fell silent."""

    text_of: Callable[[int], str]  # a line's text by its number, for messages
    lines: Sequence[int] = ()  # each row's line
    columns: dict[str, Column] = field(default_factory=dict)  # by role, as in --columns
    row_errors: list[tuple[int, str]] = field(
        default_factory=list
    )  # lines that gave no row, and why
    keep_order: bool = False  # the rows are a log, whose order stands whatever its times
    unused_numbers: tuple[str, ...] = ()  # the columns of numbers that have no role


@dataclass(frozen=True)
class CellRules:
    """How the cells of one file are to be taken."""

    sides: tuple[str, str] | None = None
    escapes: bool = False  # $'…' is an escaped name
    ids: tuple[IdType, IdType] = ("names", "names")  # what the columns u and v hold
    date_heading: bool = False  # the heading of the times says "date"
    signed_ops: bool = False  # the op column is a weight, and below zero removes
    arcs: bool = False  # rows add and remove arcs, and an edge stays while either of its two does
    decimal_commas: bool = False  # 1,234 is a fraction, even if no other number shows it
    unit: str = "line"  # what messages count in


@dataclass(frozen=True)
class Parsed:
    description: str  # what the file was taken for
    cell_rules: CellRules
    row_batches: Iterator[Rows]


def whole_text(document: Document, kind: str) -> str:
    """Return all of a file that a library takes only at once."""
    texts, size = [], 0
    for block in document.blocks:
        texts.append(block.text)
        size += len(block.text)
        document.options.limits.check_document_size(size, document.name, kind)
    return "".join(texts)


def by_column(rows: Sequence[Sequence[object]], roles: Sequence[str]) -> dict[str, Column]:
    return {role: [row[i] for row in rows] for i, role in enumerate(roles)}


class Opaque:
    """Stands for a value that must not pass as the integer it equals, such as True."""

    def __init__(self, value: object) -> None:
        self.value = value


def cell(value: object) -> object:
    """Turn a value from JSON or a DataFrame into text, an integer or `Opaque`."""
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
