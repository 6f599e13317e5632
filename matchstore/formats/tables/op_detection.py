"""Decides whether cells that look like ops are ops, where no heading says so."""

from collections.abc import Sequence

from matchstore.formats.options import Options
from matchstore.formats.tables.headers import (
    ALL_OP_WORDS,
    GRAPH_OP_WORDS,
    OP_WORDS,
    POLICY_OP_WORDS,
    VERTEX_OP_WORDS,
)
from matchstore.formats.tables.short_forms import (
    is_short_inertia,
    is_short_join,
    starts_with_op_u_v,
)
from matchstore.formats.text.cell_syntax import is_number
from matchstore.model.ops import OP_NAMES


def is_op_column(rows: Sequence[Sequence[str]], column: int, roles: dict[str, int]) -> bool:
    """Return whether a column's cells are all ops, and could not be a table's own verdicts.

    A column of `allow`, `forbid` and `remove` may describe the edges, as in a list of rules.
    """
    words = ["".join(row[column : column + 1]).strip().lower() for row in rows]
    found = set(words) - {""}
    if not found <= set(OP_NAMES):
        return False
    if not found & POLICY_OP_WORDS:
        return True
    endless = (row for row, word in zip(rows, words, strict=True) if word in GRAPH_OP_WORDS)
    if "" in words or any(any(row[roles[end] :][:1]) for row in endless for end in "uv"):
        return False
    return "add" in found and not found <= {"add", "remove", "allow"}


def are_updates(rows: Sequence[Sequence[str]]) -> bool:
    """Return whether every row starts with an op, in a way that an edge list would not."""
    if not all(map(starts_with_op, rows)):
        return False
    edges = [row for row in rows if any(row[2:3]) and row[0].lower() not in VERTEX_OP_WORDS]
    if any(row[0].lower() in OP_WORDS for row in edges) or _allows_a_forbidden_pair(edges):
        return True
    if any(map(is_short_inertia, rows)) and any(any(row[2:3]) for row in rows):
        return True
    # Otherwise require a vertex that joins or leaves in one row and is an endpoint in another.
    ends = {end for row in edges for end in row[1:3]}
    vertex_rows = (row for row in rows if row[0].lower() in VERTEX_OP_WORDS)
    return any(
        name in ends
        for row in vertex_rows
        if not any(row[2:]) or (is_short_join(row) and len(set(map(len, rows))) > 1)
        for name in row[1:2]
    )


def is_bare_update_list(rows: list[list[str]], options: Options) -> bool:
    """Return whether these are updates whose first row could pass for a row of headings.

    `add ann bob` above `join cy 4` has a word above a number, as a header does.
    """
    if options.header or options.names or not all(map(starts_with_op, rows)):
        return False
    unusual = any(row[0].lower() in POLICY_OP_WORDS or is_short_join(row) for row in rows)
    stated = options.format == "updates" or starts_with_op_u_v(options.positions)
    return unusual and (stated or (options.format != "edges" and are_updates(rows)))


def starts_with_op(row: Sequence[str]) -> bool:
    """Return whether the first cell is an op. A policy op also needs the cells that it takes."""
    word = row[0].lower() if row else ""
    if word in GRAPH_OP_WORDS:
        return is_short_inertia(row) or not any(row[1:3])
    return any(row[2:3]) if word in POLICY_OP_WORDS else word in ALL_OP_WORDS


def _allows_a_forbidden_pair(rows: Sequence[Sequence[str]]) -> bool:
    forbidden = set()
    for row in rows:
        word, pair = row[0].lower(), frozenset(row[1:3])
        if word == "forbid" and not is_number(row[2]):  # a number may be an edge's weight
            forbidden.add(pair)
        elif word == "allow" and pair in forbidden:
            return True
    return False
