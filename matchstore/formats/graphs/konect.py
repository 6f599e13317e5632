"""Parses KONECT files: edge lists whose first line declares the kind of network."""

import re
from collections.abc import Iterator

from matchstore.formats.graphs.declarations import (
    SIDES,
    UNUSED_WEIGHTS,
    compare_counts,
    reads_weights,
)
from matchstore.formats.parsed import CellRules, Document, Parsed, Rows
from matchstore.formats.tables.delimiters import SPACE
from matchstore.formats.tables.layout import Layout, describe_roles, sample
from matchstore.formats.tables.parser import TableParser
from matchstore.formats.tables.value_columns import (
    needed_width,
)

KONECT = re.compile(r"\s*% *(sym|asym|bip)(?:[ \t]+([\w \t-]*))?\n", re.IGNORECASE)
_SIZES = re.compile(r"\s*%.*\n% *([0-9]{1,18})(?:[ \t]+[0-9]+){2}[ \t]*\n")  # edges, then vertices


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
    weighted = width > 2 and "op" not in roles
    roles = dict(document.options.positions) or roles
    weighted = weighted and 2 not in roles.values()
    if "weight" not in roles and reads_weights(document, weighted):
        roles["weight"] = 2
    unused = weighted and "weight" not in roles and document.options.placed_columns < 3
    layout = Layout(
        SPACE,
        1,
        roles,
        max(width, needed_width(roles)),
        unused_numbers=UNUSED_WEIGHTS if unused and "unweighted" not in words else (),
    )
    return Parsed(
        f"KONECT; {describe_roles(roles, (), width)}",
        CellRules(
            SIDES if "bip" in words else None,
            ids=("floats", "floats"),
            signed_ops=True,
            arcs="asym" in words and "op" in roles,
        ),
        _counted(TableParser(layout, document.note).row_batches(document.blocks), document),
    )


def _counted(row_batches: Iterator[Rows], document: Document) -> Iterator[Rows]:
    found = 0
    for rows in row_batches:
        found += len(rows.lines) + len(rows.row_errors)
        yield rows
    if sizes := _SIZES.match(document.head.text):
        compare_counts(document, int(sizes[1]), found, "edges")
