"""Handles cells that list several vertices, as a form's checkboxes do."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from matchstore.formats.parsed import Rows, as_list


def split_cell(cell: object, separator: str) -> list[object]:
    if not isinstance(cell, str):
        return [cell]
    return [name for part in cell.split(separator) if (name := part.strip())]


def split_targets(rows: Rows, separator: str, is_edge: Sequence[bool]) -> Rows:
    """Return a row for each name in the column v. An edge's row with an empty cell has none."""
    cells = zip(as_list(rows.columns["v"]), is_edge, strict=True)
    lists = [split_cell(cell, separator) if edge else [cell] for cell, edge in cells]
    split = rows.take(np.repeat(np.arange(len(lists)), list(map(len, lists))))
    split.columns["v"] = [name for names in lists for name in names]
    return split


def likely_separator(cells: Sequence[str]) -> str | None:
    """Return the mark at which these cells seem to list several names, or None.

    An item of a list also occurs alone or at another place, unlike the parts of `Ash, Ann`.
    """
    for separator in ",;|":
        lists = [split_cell(cell, separator) for cell in set(cells)]
        places = defaultdict(set)
        for names in lists:
            for place, name in enumerate(names):
                places[name].add(place if len(names) > 1 else -1)
        evidence = [any(len(places[n]) > 1 for n in names) for names in lists if len(names) > 1]
        if evidence and 2 * sum(evidence) >= len(evidence):
            return separator
    return None
