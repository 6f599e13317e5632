"""Packs columns of cells into updates, and reports or counts every bad row."""

import re
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from matchstore.errors import InputError
from matchstore.formats.columns.lists import split_targets
from matchstore.formats.columns.numbers import WeightParser, capacity
from matchstore.formats.columns.times import ColumnError, TimeParser
from matchstore.formats.columns.vertex_codes import Codes, Labels
from matchstore.formats.columns.weight_map import map_weights
from matchstore.formats.options import Options
from matchstore.formats.parsed import CellRules, Column, Opaque, Rows
from matchstore.formats.tables.headers import ADD_WORDS, REMOVE_WORDS, names_costs
from matchstore.formats.text.cell_syntax import (
    MISSING,
    SHEET_ERRORS,
    excerpt,
    integer_id,
    is_escaped,
    is_mark,
    is_number,
    unescape,
)
from matchstore.formats.text.streams import FlushTimer
from matchstore.model import bounds
from matchstore.model.ops import (
    ADD,
    FORBID,
    GRAPH_OPS,
    INERTIA,
    JOIN,
    NO_VALUE,
    OP_NAMES,
    REMOVE,
    VERTEX_OPS,
    WEIGH,
)
from matchstore.model.times import NO_TIME
from matchstore.model.updates import Origin, TentativeWeights, Updates, concatenate
from matchstore.model.values import ROUNDS_TO_ZERO
from matchstore.model.vertices import vertex

_ODD_SPACE = re.compile("[\u00a0\u2000-\u200a\u202f\u205f\u3000]")
_MAX_TRACKED_NAMES = 2000  # names with unusual spaces that are checked for lookalikes
_MAX_BUFFERED_ROWS = 1 << 20  # rows that a stream may buffer while its dates are ambiguous
OPS = dict.fromkeys([*ADD_WORDS, "1", "1.0"], ADD)
OPS |= dict.fromkeys([*REMOVE_WORDS, "0", "0.0", "-1"], REMOVE)
OPS |= {word: op for op, word in enumerate(OP_NAMES)}


class Packer:
    """Packs the rows of one file.

    With `labels`, all its batches share that numbering of vertices. Otherwise each batch has its
    own, and memory does not grow with the file. `skippable` says whether the caller can pass
    `skip_bad`, and so whether errors suggest it.
    """

    def __init__(
        self,
        name: str,
        cell_rules: CellRules,
        options: Options,
        labels: Labels | None,
        warn: Callable[[str], None],
        skippable: bool = True,
    ) -> None:
        skippable = skippable and not (cell_rules.several_edges or options.vertices)
        self._hint = (" With `skip_bad=True` such rows are skipped.") if skippable else ""
        title = cell_rules.weight_heading or options.weight
        self._costs = None  # the heading of weights of which less is better
        if isinstance(title, str) and names_costs(title) and not options.weight_map:
            self._costs = title
        self._name = name
        self._warn = warn
        self._odd_space_names: dict[str, str] = {}  # keyed by the name with plain spaces
        self._cell_rules = cell_rules
        self._options = options
        self._sides = options.sides or cell_rules.sides
        self._time_parser = TimeParser(options, cell_rules.date_heading)
        self._weight_parser = WeightParser(cell_rules.decimal_commas)
        self._shared = labels is not None
        self._use_labels(Labels() if labels is None else labels)
        self.bad_rows = 0
        self.first_error: str | None = None
        self.keep_order = False

    def _use_labels(self, labels: Labels) -> None:
        self._labels = labels
        same_rules = not self._sides and len(set(self._cell_rules.ids)) == 1
        self._u = self._codes(0)
        self._v = self._u if same_rules else self._codes(1)

    def _codes(self, end: int) -> Codes:
        """Return the converter from cells to vertex numbers for endpoint `end` (0 or 1)."""
        labels, escapes, ids = self._labels, self._cell_rules.escapes, self._cell_rules.ids[end]
        side = self._sides[end] if self._sides else None

        def convert(cell: Any) -> int:
            if type(cell) is str:
                cell = cell.strip()
                if not cell:
                    raise InputError("An endpoint is empty or missing; fill it in.")
                if escapes and cell[0] == "$" and is_escaped(cell):
                    cell = unescape(cell)
                elif ids != "names" and not cell.isdigit():
                    cell = integer_id(cell, ids)
            elif isinstance(cell, Opaque):
                cell = cell.value
            elif cell.bit_length() > 63:
                cell = str(cell)  # as in a text file, a longer run of digits is a name
            label = vertex(cell)
            if side:
                label = vertex(f"{side}:{label}")
            if type(label) is str and not label.isascii():
                self._track_spaces(label)
            return labels[label]

        return Codes(convert, labels if ids == "names" and not side else None)

    def _track_spaces(self, name: str) -> None:
        plain = _ODD_SPACE.sub(" ", name)
        tracked = plain != name and len(self._odd_space_names) < _MAX_TRACKED_NAMES
        if tracked and self._odd_space_names.setdefault(plain, name) != name:
            self._warn_about_spaces(plain)

    def _warn_about_spaces(self, plain: str) -> None:
        self._warn(
            f"two names that look like {excerpt(plain)} differ only in their kind of space, and "
            "are two vertices; if they are one, replace the no-break spaces in the file"
        )

    def _report_warnings(self) -> None:
        if self._time_parser.looks_like_years:
            self._warn(
                "its times look like years and were read as seconds since 1970; specify "
                '`time_format="%Y"` or `time_unit="s"`'
            )
        if self._weight_parser.rounded:
            self._warn(ROUNDS_TO_ZERO[0].lower() + ROUNDS_TO_ZERO[1:-1])
        if lookalike := next(
            (name for name in self._odd_space_names if name in self._labels), None
        ):
            self._warn_about_spaces(lookalike)

    def batches(
        self, row_batches: Iterator[Rows], timer: FlushTimer | None = None
    ) -> Iterator[Updates | None]:
        """Yield updates in file order, and None at each pause.

        Rows are buffered while their dates are ambiguous. Raises `InputError` if they remain so,
        and at the first bad row unless `skip_bad` is set.
        """
        buffered: list[tuple[Updates, NDArray[np.intp] | None]] = []
        for rows in row_batches:
            flush = not rows.lines and not rows.row_errors
            # The timer does not end the wait for the date order, because a busy pipe may still
            # deliver a date that decides it.
            silent = flush and not (timer and timer.fired)
            self.keep_order |= rows.keep_order
            rows = self._expanded(rows)
            updates, row_errors = self._pack(rows)
            self._report_warnings()
            buffered.append((updates, self._good_rows(rows, row_errors)))
            if not self._time_parser.ambiguous_date:
                for updates, good in buffered:
                    yield updates if good is None else updates.take(good)
                buffered.clear()
            elif not self._shared and (
                silent or sum(len(u) for u, _ in buffered) > _MAX_BUFFERED_ROWS
            ):
                break
            if self.first_error and not self._options.skip_bad:
                raise InputError(f"{self.first_error}{self._hint}", code="bad_row")
            if flush:
                yield None
        if self._time_parser.ambiguous_date:
            raise InputError(
                f"{self._name} has dates such as {excerpt(self._time_parser.ambiguous_date)} that "
                "may put the day or the month first; specify a format, such as "
                '`time_format="%d/%m/%Y"` or `time_format="%m/%d/%Y"`.',
                code="ambiguous_input",
            )

    def _expanded(self, rows: Rows) -> Rows:
        """Apply the options that turn one row into several, or into none."""

        def own_ops() -> NDArray[np.uint8]:
            return self._ops(rows.columns.get("op"), len(rows.lines), {})

        if rows.lines and (separator := self._options.split):
            is_edge = ~np.isin(own_ops(), VERTEX_OPS + GRAPH_OPS)
            rows = split_targets(rows, separator, is_edge.tolist())
        if rows.lines and self._options.weight_map and "weight" in rows.columns:
            rows = map_weights(rows, own_ops(), self._options.weight_map)
        return rows

    def _good_rows(self, rows: Rows, row_errors: dict[int, str]) -> NDArray[np.intp] | None:
        """Record the bad lines. Return the indexes of the rows to keep, or None to keep all."""
        by_line = dict(rows.row_errors) | {
            rows.lines[row]: reason for row, reason in row_errors.items()
        }
        if not by_line:
            return None
        first = min(by_line)
        self.first_error = self.first_error or self._locate(rows, first, by_line[first])
        lines = np.array(rows.lines, np.int64)
        if not self._options.skip_bad:
            return np.flatnonzero(lines < first)
        self.bad_rows += len(by_line)
        return np.flatnonzero(~np.isin(lines, list(by_line)))

    def _locate(self, rows: Rows, line: int, reason: str) -> str:
        return (
            f"{self._name}, {self._cell_rules.unit} {line} ({excerpt(rows.text_of(line))}): "
            f"{reason}"
        )

    def _pack(self, rows: Rows) -> tuple[Updates, dict[int, str]]:
        """Return the updates, including the bad rows, and an error message for each bad row."""
        row_errors: dict[int, str] = {}
        if not rows.lines:
            return concatenate([]), row_errors
        u, v = rows.columns["u"], rows.columns["v"]
        op_errors: dict[int, str] = {}
        ops = self._ops(rows.columns.get("op"), len(u), op_errors)
        applies_action = self._options.action != ADD
        if applies_action:
            self._refuse_other_ops(rows, ops, op_errors)
        no_edge: list[int] = []  # the rows that name one vertex or none
        if ops.max() > ADD:
            no_edge = np.flatnonzero(np.isin(ops, VERTEX_OPS + GRAPH_OPS)).tolist()
        if no_edge:
            u, v, in_v = _fill_unused_endpoints(u, v, ops, no_edge, row_errors)
        labels = None
        if self._sides or isinstance(u, list) or isinstance(v, list):
            if not self._shared:
                self._use_labels(Labels())
            u, v, labels = self._u.of(u, row_errors), self._v.of(v, row_errors), self._labels.listed
        ends = np.column_stack((u, v))
        if no_edge:
            ends[no_edge] = ends[no_edge, in_v][:, None]
        row_errors.update(op_errors)  # report a mistyped "join" rather than its empty endpoint
        values, tentative = (None, None) if applies_action else self._values(rows, ops, row_errors)
        updates = Updates(
            ops=ops,
            ends=ends,
            labels=labels,
            times=self._times(rows, row_errors),
            nanoseconds=self._nanoseconds(rows),
            values=values,
            unused_numbers=() if applies_action else rows.unused_numbers,
            origin=self._origin(rows.lines),
            tentative=tentative,
            side_names=self._cell_rules.side_names,
            costs=None if values is None else self._costs,
        )
        return updates, row_errors

    def _refuse_other_ops(
        self, rows: Rows, ops: NDArray[np.uint8], unknown: dict[int, str]
    ) -> None:
        """Raise `InputError` if a row's own op contradicts `action`, even under `skip_bad`."""
        action = self._options.action
        others = (row for row in np.flatnonzero(ops != action).tolist() if row not in unknown)
        if (row := next(others, None)) is not None:
            reason = (
                f"The row has its own op, {OP_NAMES[ops[row]]}, which contradicts "
                f'`action="{OP_NAMES[action]}"`; leave out `action=`, or select the endpoints '
                "alone with `columns=`."
            )
            raise InputError(self._locate(rows, rows.lines[row], reason), code="invalid_option")

    def _values(
        self, rows: Rows, ops: NDArray[np.uint8], row_errors: dict[int, str]
    ) -> tuple[NDArray[np.int64] | None, TentativeWeights | None]:
        """Return the stored value of each row, and add the failures to `row_errors`.

        Weights that only `columns` requested are tentative: their errors are deferred, because they
        matter only if the session is weighted.
        """
        weights = rows.columns.get("weight")
        if weights is None and ops.max() <= ADD:
            return None, None
        values, tentative = np.full(len(ops), NO_VALUE), None
        if weights is None:
            for row in np.flatnonzero(ops == WEIGH).tolist():
                row_errors.setdefault(
                    row, "The op weigh needs a weight; name its column with `weight=`."
                )
        else:
            takes_weight = (ops == ADD) | (ops == WEIGH)
            takes_weight[np.asarray(rows.without_weight, np.intp)] = False
            weighed = np.flatnonzero(takes_weight)
            optional = (ops[weighed] == ADD) & rows.keep_order
            values[weighed], bad = self._weight_parser.read(weights, weighed, optional)
            if not self._options.weight and "weight" in self._options.positions:
                deferred = {row: bad.pop(row) for row in list(bad) if ops[row] == ADD}
                tentative = self._tentative(rows, deferred, row_errors)
            row_errors.update(bad | row_errors)
        has_bounds = not rows.columns.keys().isdisjoint(("capacity", "minimum"))
        for row in np.flatnonzero((ops == INERTIA) | ((ops == JOIN) & has_bounds)).tolist():
            try:
                values[row] = (
                    self._inertia(rows, row) if ops[row] == INERTIA else _bounds(rows, row)
                )
            except InputError as error:
                row_errors.setdefault(row, str(error))
        return (values if tentative or (values != NO_VALUE).any() else None), tentative

    def _inertia(self, rows: Rows, row: int) -> int:
        cells = [rows.columns[role][row] for role in ("inertia", "weight") if role in rows.columns]
        return self._weight_parser.read_inertia(cells)

    def _tentative(
        self, rows: Rows, bad: dict[int, str], skipped: dict[int, str]
    ) -> TentativeWeights:
        row = min(bad.keys() - skipped.keys(), default=None)
        message = None if row is None else self._locate(rows, rows.lines[row], bad[row])
        rounded, self._weight_parser.rounded = self._weight_parser.rounded, False
        return TentativeWeights(message, rounded)

    def _origin(self, lines: Sequence[int]) -> Origin:
        positions = lines if isinstance(lines, range) else np.array(lines, np.intp)
        return Origin(f"{self._name}, {self._cell_rules.unit}", positions)

    def _ops(
        self, column: Column | None, count: int, row_errors: dict[int, str]
    ) -> NDArray[np.uint8]:
        if column is None:
            return np.full(count, self._options.action, np.uint8)
        if self._cell_rules.conflict_ops:
            return Codes(_conflict_op).of(column, row_errors).astype(np.uint8)
        signed = self._cell_rules.signed_ops
        if isinstance(column, np.ndarray) and (signed or -1 <= column.min() <= column.max() <= 1):
            return np.where(column >= (0 if signed else 1), ADD, REMOVE).astype(np.uint8)
        return Codes(_signed_op if signed else _op).of(column, row_errors).astype(np.uint8)

    def _nanoseconds(self, rows: Rows) -> NDArray[np.int64] | None:
        is_sorted = self._shared and "time" in rows.columns and not rows.keep_order
        return self._time_parser.nanoseconds(rows.columns["time"]) if is_sorted else None

    def _times(self, rows: Rows, row_errors: dict[int, str]) -> NDArray[np.int64] | None:
        times = None
        if "time" in rows.columns:
            try:
                times, unreadable = self._time_parser.read(rows.columns["time"])
            except ColumnError as error:
                message = self._locate(rows, rows.lines[error.row], str(error))
                raise InputError(message, code=error.code) from None
            row_errors.update(unreadable | row_errors)
        if self._options.window:
            if times is None:
                raise InputError(
                    f"`window=` needs times, and {self._name} has no time column; select one with "
                    "`time=` or `columns=`.",
                    code="invalid_option",
                )
            for row in np.flatnonzero(times == NO_TIME).tolist():
                row_errors.setdefault(
                    row, "The row has no time, which `window=` needs; fill it in."
                )
        return None if times is None or (times == NO_TIME).all() else times


def _bounds(rows: Rows, row: int) -> int:
    """Return the capacity and the minimum of a join, packed into its value."""
    given = (
        capacity(rows.columns[role][row], role) if role in rows.columns else NO_VALUE
        for role in ("capacity", "minimum")
    )
    return bounds.pack(*given)


def _fill_unused_endpoints(
    u: Column, v: Column, ops: NDArray[np.uint8], rows: list[int], row_errors: dict[int, str]
) -> tuple[Column, Column, list[int]]:
    """Put a placeholder in the empty endpoints of each row that names no edge.

    Returns the two columns and, for each of `rows`, the column (0 or 1) of its vertex.
    """
    us, vs = (list(cells) if isinstance(cells, list) else cells.tolist() for cells in (u, v))
    in_v = []
    for row, op in zip(rows, ops[rows].tolist(), strict=True):
        left, right = str(us[row]).strip(), str(vs[row]).strip()
        if op in GRAPH_OPS:
            if {left, right} - MISSING - {""}:
                row_errors[row] = (
                    "An inertia takes one number and no vertex; write it as in 'inertia 0.5', or "
                    "leave both endpoints empty and put the number under 'weight'."
                    if op == INERTIA
                    else "A prune takes no vertex; leave both endpoints empty."
                )
            us[row], left, right = "0", "0", ""
        if left and right and left != right and right not in MISSING:
            row_errors[row] = "A join or a leave takes one vertex; leave the other endpoint empty."
        in_v.append(int(not left))
        (vs if left else us)[row] = "0"
    return us, vs, in_v


def _op(cell: object) -> int:
    word = str(cell).strip()
    if (op := OPS.get(word.lower())) is None:
        raise InputError(
            f"The op {excerpt(word)} is unknown; write add or remove, + or -, 1 or 0, or one of "
            f"{', '.join(OP_NAMES[2:])}, place the columns with `columns=`, or leave this one out "
            "with `ignore=`."
        )
    return op


def _conflict_op(cell: object) -> int:
    word = str(cell).strip()
    if word in SHEET_ERRORS or word.lower() in OP_NAMES:
        return _op(word)
    return FORBID if is_mark(word) else ADD


def _signed_op(cell: object) -> int:
    text = str(cell)
    if not is_number(text):
        return _op(cell)
    return REMOVE if float(text.replace(",", ".")) < 0 else ADD
