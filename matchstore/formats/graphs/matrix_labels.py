"""The rules for a matrix's labels, whether it comes as text or as a typed table."""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence

from matchstore.errors import InputError
from matchstore.formats.graphs.declarations import SIDES
from matchstore.formats.options import Options
from matchstore.formats.parsed import Rows
from matchstore.formats.tables import headers
from matchstore.formats.tables.ambiguity import warn_if_total
from matchstore.formats.tables.selection import ignored_places, ignored_titles
from matchstore.formats.text.cell_syntax import excerpt

_LOAD = re.compile(r"capacity|slots|seats|quota|(?:(?:max|min)(?:imum)?[_ ])?(?:load|size)", re.I)


class MatrixLabels:
    """Picks the column of row labels and the columns of cells, and checks each row's label."""

    def __init__(
        self, header: Sequence[str], options: Options, name: str, warn: Callable[[str], None]
    ) -> None:
        if options.positions or options.names.keys() - {"u"}:
            raise InputError(
                f"{name} is in the matrix format, which fixes its own columns; leave out the "
                'options that select columns, or add `format="edges"`.',
                code="invalid_option",
            )
        self._header, self._options, self._name, self._warn = header, options, name, warn
        self._ignored = ignored_titles(header, options)
        self._seen: dict[str, None] = {}
        kept = [c for c, title in enumerate(header) if title.casefold() not in self._ignored]
        chosen = headers.chosen_columns(header, options.names, name)
        self.label_column = chosen.get("u", kept[0] if kept else 0)
        self.columns = {c: header[c] for c in kept if c != self.label_column}

    def check_columns(self, where: str) -> None:
        """Raise `InputError` unless each column has a label. Warn of one that is no vertex."""
        titles = list(self.columns.values())
        if not titles or not all(titles) or len(set(titles)) < len(titles):
            raise InputError(
                f"{where} does not give each column a label of its own; fix it, or add "
                "`header=False` if the matrix has no labels."
            )
        warn_if_total(titles[-1], self._warn, can_ignore=True)
        for title in filter(_LOAD.fullmatch, titles):
            self._warn(
                f"the column {excerpt(title)} was read as a vertex; if it is not one, add "
                f"`ignore={title!r}`"
            )

    def keeps_row(self, label: str) -> bool:
        is_repeat, self._seen[label] = label in self._seen, None
        if label.casefold() in self._ignored:
            return False
        warn_if_total(label, self._warn, can_ignore=True)
        if is_repeat and label:
            self._warn(
                f"several rows have the label {excerpt(label)}, and were read as one vertex; if "
                "another column has the labels, name it with `source=`"
            )
        return True

    def checked(self, row_batches: Iterator[Rows]) -> Iterator[Rows]:
        """Yield the batches, and then raise `InputError` if `ignore` named no column or row."""
        yield from row_batches
        ignored_places([*self._header, *self._seen], self._options, self._name)

    def sides(self, labels: Iterable[str], complete: bool) -> tuple[str, str] | None:
        """Return the sides that keep numbered rows apart from numbered columns, if they differ."""
        rows = {label for label in labels if label.casefold() not in self._ignored}
        columns = set(self.columns.values())
        same = rows == columns if complete else rows <= columns
        numbered = any(map(str.isdigit, rows)) and any(map(str.isdigit, columns))
        return SIDES if numbered and not same else None
