"""Warns about ambiguities that only become visible while a table's rows are being read."""

import re
from collections.abc import Callable, Iterator, Sequence

from matchstore.formats.parsed import Rows
from matchstore.formats.tables import column_heuristics, headers
from matchstore.formats.text.cell_syntax import excerpt

_MAX_CHECKED_ROWS = 100_000  # rows
_WORD = re.compile(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])")


def names_two_kinds(header: Sequence[str], roles: dict[str, int]) -> bool:
    """Return whether the endpoint headings name different things, like `userId` and `movieId`."""
    if max(roles["u"], roles["v"]) >= len(header):
        return False
    titles = [header[roles["u"]], header[roles["v"]]]
    left, right = ({w.lower() for w in _WORD.findall(title) if len(w) > 2} for title in titles)
    return bool(left and right) and not (left & right or headers.names_one_kind(titles))


def check_shared_ids(
    row_batches: Iterator[Rows],
    header: Sequence[str],
    roles: dict[str, int],
    warn: Callable[[str], None],
) -> Iterator[Rows]:
    """Yield the batches, and warn once if a numeric id occurs in both endpoint columns."""
    seen: dict[str, set[str]] = {"u": set(), "v": set()}
    checked = 0
    for rows in row_batches:
        if rows.lines and checked < _MAX_CHECKED_ROWS:
            checked += len(rows.lines)
            for end, ids in seen.items():
                cells = rows.columns[end]
                distinct = set(cells if isinstance(cells, list) else cells.tolist())
                ids.update(filter(str.isdigit, map(str.strip, map(str, distinct))))
            if not any(seen.values()):
                checked = _MAX_CHECKED_ROWS
            elif not seen["u"].isdisjoint(seen["v"]):
                checked = _MAX_CHECKED_ROWS
                left, right = (excerpt(header[roles[end]]) for end in "uv")
                warn(
                    f"the columns {left} and {right} share ids, which were read as the same "
                    "vertices; if they number different things, keep them apart with `sides=`"
                )
        yield rows


def check_count_line(
    row_batches: Iterator[Rows], sample: Sequence[Sequence[str]], warn: Callable[[str], None]
) -> Iterator[Rows]:
    """Yield the batches, and warn if the first line looks like the vertex and edge counts."""
    found = 0
    for rows in row_batches:
        found += len(rows.lines) + len(rows.row_errors)
        yield rows
    counts = column_heuristics.integers(sample[0]) if sample else []
    ids = column_heuristics.integers([cell for row in sample[1:] for cell in row[:2]])
    if len(counts) == 2 and ids and counts[1] == found - 1 > 2:
        slack = counts[0] - max(ids)
        if slack in (0, 1) or (slack > 0 and found > 20):
            warn(
                "the first line was read as an edge and may contain the numbers of vertices and "
                "edges; `header=True` skips it"
            )
