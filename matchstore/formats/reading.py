"""Reads files as updates: `read` for one file, and `Reader` for several files or a stream."""

import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import replace
from datetime import timedelta
from typing import Any, Unpack

import numpy as np

from matchstore import errors
from matchstore.errors import InputError, InputTypeError
from matchstore.formats.arcs import Arcs
from matchstore.formats.columns.packer import Packer
from matchstore.formats.columns.vertex_codes import Labels
from matchstore.formats.containers import Source, identify, parse_container
from matchstore.formats.detection import parse
from matchstore.formats.graphs.array_matrix import ARRAY_NAME, is_array, parse_array
from matchstore.formats.options import Keywords, check_options
from matchstore.formats.parsed import Parsed
from matchstore.formats.tables.choices import latest_answers
from matchstore.formats.tables.frames import FRAME_NAME, is_frame, parse_frame
from matchstore.formats.text import streams
from matchstore.formats.text.compression import decompressed
from matchstore.formats.text.lines import decode
from matchstore.formats.time_order import in_time_order
from matchstore.formats.window import InputWindow
from matchstore.model.modes import ModeFeatures
from matchstore.model.updates import Updates, concatenate


def read(
    file: object,
    /,
    *,
    format: str | None = None,
    sheet: str | int | None = None,
    encoding: str | None = None,
    delimiter: str | None = None,
    columns: str | Sequence[str] | None = None,
    source: str | None = None,
    target: str | None = None,
    time: str | None = None,
    op: str | None = None,
    ignore: str | Sequence[str] | None = None,
    action: str | None = None,
    weight: str | bool | None = None,
    weight_map: str | Mapping[Any, str | float] | None = None,
    split: str | None = None,
    header: bool | None = None,
    sides: str | Sequence[str] | None = None,
    side: str | None = None,
    time_unit: str | None = None,
    time_format: str | None = None,
    window: str | float | timedelta | None = None,
    skip_bad: bool = False,
    max_expansion: int | None = None,
    max_json_size: int | None = None,
    max_nesting: int | None = None,
) -> Updates:
    """Read a file or a table as updates that can be passed to `append`.

    The format, compression, delimiter and header are detected from the content. Input that has a
    likely but uncertain interpretation is read with a warning. The keywords correspond to the flags
    of `matchstore append`.

    Args:
        file: A path, "-" for standard input, an open file, a DataFrame or an Arrow table. With
            `format="matrix"` it may be a numpy array or a scipy sparse matrix.
        format: The format, such as "csv", "matrix", "choices" or "vertices". It overrides
            detection.
        sheet: The name of a workbook's sheet, or its number counted from 1.
        encoding: The text encoding, if it is not UTF-8, UTF-16 or UTF-32.
        delimiter: The field delimiter: one punctuation mark, "::", "tab" or "space".
        columns: The role of each column by position, such as "u,v,_,time". The roles are u, v, op,
            time, weight, capacity and minimum, and "_" ignores a column.
        source: The column or JSON key that contains the first endpoint, or who chooses.
        target: The column or JSON key that contains the second endpoint.
        time: The column, JSON key or edge attribute that contains the time.
        op: The column, JSON key or edge attribute that contains the operation.
        ignore: The headings of columns to leave out, such as "slots,notes". In a matrix they may
            also be the labels of rows.
        action: The op to apply to every row: "remove", "hold", "release", "forbid" or "allow".
            Weights are then ignored, and a row with another op of its own is refused. The default,
            "add", applies only to rows without an op.
        weight: The column, JSON key or edge attribute that contains the weight, or True for the
            format's own weights. Otherwise weights come only from a log or from `columns`.
        weight_map: What the cells of the weight column stand for: a number, "forbid", "hold" or
            "skip". It is a dict, or text such as "yes=2,maybe=1,conflict=forbid".
        split: The mark, such as ",", at which the second endpoint's cell lists several vertices.
        header: Whether the table has a header. By default this is detected.
        sides: Two names, such as "rider,driver", with which to prefix the two endpoints.
        side: The prefix of the names in a list of vertices. It implies `format="vertices"`.
        time_unit: The unit of numeric times: "s" (the default), "ms", "us", "ns" or "excel".
        time_format: A `strptime` pattern for dates.
        window: A duration such as "7d", or a number of seconds. An edge that does not recur in the
            input within this time is removed.
        skip_bad: Skip bad rows and report their number in a warning, instead of raising an error.
        max_expansion: The largest ratio of decompressed to compressed size. The default is 200.
        max_json_size: The largest JSON document or graph file, in MiB. The default is 256.
        max_nesting: The deepest nesting of JSON, XML or GML. The default is 100.

    Returns:
        The updates in time order, or in file order if they have no times or come from a log.

    Raises:
        InputError: An option or a row is invalid, the input is ambiguous or damaged, or it exceeds
            a limit. The message names the keyword that resolves it, if there is one.
        NotFoundError: The path does not exist.
        ImportError: The format needs a library that is not installed.
        StorageError: The operating system could not read the file.
    """
    warnings: list[str] = []
    reader = Reader(
        [file],
        on_warning=warnings.append,
        format=format,
        sheet=sheet,
        encoding=encoding,
        delimiter=delimiter,
        columns=columns,
        source=source,
        target=target,
        time=time,
        op=op,
        ignore=ignore,
        action=action,
        weight=weight,
        weight_map=weight_map,
        split=split,
        header=header,
        sides=sides,
        side=side,
        time_unit=time_unit,
        time_format=time_format,
        window=window,
        skip_bad=skip_bad,
        max_expansion=max_expansion,
        max_json_size=max_json_size,
        max_nesting=max_nesting,
    )
    updates = reader.read_all()
    for warning in warnings:
        errors.warn(warning)
    if reader.bad_rows:
        errors.warn(f"{_skipped_summary(reader.bad_rows)}: {reader.first_bad_row}")
    return _read_only(updates)


def _read_only(updates: Updates) -> Updates:
    for column in (updates.ops, updates.ends, updates.times, updates.values):
        if column is not None:
            column.flags.writeable = False  # `append` does not validate them again
    return updates


def _skipped_summary(count: int) -> str:
    return "Skipped 1 bad row" if count == 1 else f"Skipped {count:,} bad rows, the first"


class Reader:
    """Reads several files in order, with the options of `read`.

    Args:
        files: The paths, open files or tables to read.
        on_note: Receives sentences that describe how each file was interpreted.
        on_warning: Receives the warnings. By default they go to `on_note`.
        on_progress: Receives the number of raw bytes consumed since its previous call.
        mode: The session's mode, if it is known. A bipartite session rejects a vertex that is on
            both sides, so the reader does not warn about it. In a session with weights, the role
            `weight` in `columns` is enough to request weights. In any other, choices have none.
    """

    def __init__(
        self,
        files: Sequence[object],
        *,
        on_note: Callable[[str], None] | None = None,
        on_warning: Callable[[str], None] | None = None,
        on_progress: Callable[[int], None] | None = None,
        mode: ModeFeatures | None = None,
        **options: Unpack[Keywords],
    ) -> None:
        if isinstance(files, str | bytes | os.PathLike):
            raise InputTypeError("Reader takes a list of files; put the path in a list.")
        self._files = list(files)
        self._options = check_options(options, mode)
        self._on_note = on_note or (lambda sentence: None)
        self._on_warning = on_warning or (lambda sentence: self._on_note(f"Warning: {sentence}"))
        self._on_progress = on_progress or (lambda count: None)
        self._was_log = False  # whether the most recently read file was a log
        # If the files are sheets of choices, the goal that favours first choices.
        self.choices_goal: str | None = None
        self._has_other_files = False
        self._has_sides = self._options.sides is not None  # sides that no file declares
        self.bad_rows = 0
        self.first_bad_row: str | None = None  # its location and the reason

    def read_all(self) -> Updates:
        """Return all the files as one batch, in time order."""
        self._check_paths()
        labels = Labels()
        parts: list[Updates] = []
        logs = []
        end = 0
        for file in self._files:
            found = [part for part in self._read(file, labels) if part]
            parts += found
            start, end = end, end + sum(map(len, found))
            if self._was_log:
                logs.append(slice(start, end))
        updates = labels.join(parts)
        del parts[:]
        updates = in_time_order(updates, logs)
        if self.choices_goal:
            updates = latest_answers(updates, self._on_note)
        if window := self._options.window:
            updates = replace(InputWindow(window).apply(updates), are_answers=False)
        return self._marked(updates)

    def _marked(self, updates: Updates) -> Updates:
        return replace(updates, read_with_sides=True) if self._has_sides else updates

    def batches(self, size: int) -> Iterator[Updates]:
        """Yield the updates in file order, in batches of `size`.

        A batch is cut short before a pipe is opened, when the pipe has no more input, and after
        about a second of reading from it. Regular files give the same batches on every run.
        """
        if size < 1:
            raise InputError(
                f"The batch size cannot be {size}; give a positive number of updates.",
                code="invalid_option",
            )
        self._check_paths()
        return (self._marked(batch) for batch in self._batches(size))

    def _batches(self, size: int) -> Iterator[Updates]:
        window = InputWindow(self._options.window) if self._options.window else None
        pending: list[Updates] = []
        remaining = size
        for file in self._files:
            if pending and streams.may_block(file):
                yield concatenate(pending)
                pending, remaining = [], size
            timer = streams.FlushTimer()
            for part in self._read(file, None, timer):
                if window and part:
                    part = window.apply(part)
                while part:
                    pending.append(_compact_labels(part.take(slice(remaining))))
                    part, remaining = (
                        part.take(slice(remaining, None)),
                        remaining - len(pending[-1]),
                    )
                    if not remaining:
                        yield concatenate(pending)
                        pending, remaining = [], size
                        timer.restart()
                if part is None and pending:
                    yield concatenate(pending)
                    pending, remaining = [], size
        if pending:
            yield concatenate(pending)

    def _check_paths(self) -> None:
        """Report a missing path now, before any earlier file has been read or committed."""
        for file in self._files:
            if isinstance(file, str | os.PathLike) and file != "-" and not os.path.exists(file):
                with streams.opened(file):
                    pass

    def _read(
        self, file: object, labels: Labels | None, timer: streams.FlushTimer | None = None
    ) -> Iterator[Updates | None]:
        """Yield the updates of one file, and None at each pause.

        With `labels`, all the batches share that numbering of vertices.
        """
        name = FRAME_NAME if is_frame(file) else ARRAY_NAME if is_array(file) else None
        name = name or streams.name_of(file)
        warn = _reporter(self._on_warning, name)
        with ExitStack() as stack:
            if is_frame(file):
                parsed, compression = parse_frame(file, self._options, warn), None
            elif is_array(file):
                parsed, compression = parse_array(file, self._options), None
            else:
                parsed, compression = self._parse(file, name, stack, warn, timer)
            if self._options.ignore and not parsed.has_headings:
                raise InputError(
                    f"{name} has no columns to ignore; leave out `ignore=`.", code="invalid_option"
                )
            sides = self._options.sides or parsed.cell_rules.sides
            self._has_sides |= parsed.cell_rules.sides_assumed
            compression_note = f" ({compression})" if compression else ""
            sides_note = f"; the sides are {sides[0]} and {sides[1]}" if sides else ""
            if sides and self._options.vertices:
                sides_note = f"; the side is {sides[0]}"
            self._on_note(f"Reading {name}{compression_note} as {parsed.description}{sides_note}.")
            packer = Packer(name, parsed.cell_rules, self._options, labels, warn)
            before = self.bad_rows
            parts = packer.batches(parsed.row_batches, timer)
            self._check_choices(parsed, name, whole=labels is not None)
            if parsed.cell_rules.arcs:
                parts = _as_edges(parts, labels)
            for part in parts:
                self.bad_rows = before + packer.bad_rows
                yield part
        self._was_log = packer.keep_order
        if packer.bad_rows:
            self.first_bad_row = self.first_bad_row or packer.first_error
            self._on_note(f"{_skipped_summary(packer.bad_rows)}: {packer.first_error}")

    def _check_choices(self, parsed: Parsed, name: str, whole: bool) -> None:
        """Refuse to stream choices or mix them with edges: any row may replace an earlier one."""
        self.choices_goal = parsed.choices_goal or self.choices_goal
        self._has_other_files |= not parsed.choices_goal
        if self.choices_goal and not whole:
            raise InputError(
                f"{name} is a sheet of choices, which has no batches; append it as one commit.",
                code="invalid_option",
            )
        if self.choices_goal and self._has_other_files:
            raise InputError(
                f"Only some of the files up to {name} are sheets of choices; append the others "
                "separately.",
                code="invalid_option",
            )

    def _parse(
        self,
        file: object,
        name: str,
        stack: ExitStack,
        warn: Callable[[str], None],
        timer: streams.FlushTimer | None,
    ) -> tuple[Parsed, str | None]:
        """Open a file and start its parser. Return the parser and the compression's name."""
        note = _reporter(self._on_note, name)
        stream = stack.enter_context(streams.opened(file))
        encoding = "utf-8" if streams.is_text(stream) else self._options.encoding
        whole = streams.is_whole_file(stream)
        progress = _Progress(self._on_progress)
        options, limits = self._options, self._options.limits
        compression, content = decompressed(
            streams.chunks(stream, timer, progress.add), name, limits
        )
        kind, content = identify(content, name, options)
        if not kind:
            blocks = decode(content, encoding, name, limits)
            return parse(blocks, name, options, note, warn), compression
        source = Source(
            name=name,
            chunks=content,
            file=stream if whole and not compression else None,
            stack=stack,
            options=replace(options, encoding=encoding),
            note=note,
            warn=warn,
            reached=progress.reach,
        )
        return parse_container(kind, source), compression


class _Progress:
    """Reports each byte of a file once, whether it is read in order or by seeking."""

    def __init__(self, report: Callable[[int], None]) -> None:
        self._report = report
        self._done = 0

    def add(self, count: int) -> None:
        self._done += count
        self._report(count)

    def reach(self, position: int) -> None:
        self.add(max(0, position - self._done))


def _as_edges(parts: Iterator[Updates | None], labels: Labels | None) -> Iterator[Updates | None]:
    """Convert arc updates to edge updates, in the order in which they will be applied."""
    arcs = Arcs()
    if labels is not None:
        parts = iter([in_time_order(labels.join([part for part in parts if part]))])
    return (part and arcs.apply(part) for part in parts)


def _reporter(report: Callable[[str], None], name: str) -> Callable[[str], None]:
    """Return a callback that turns a clause about a file into a sentence, and reports it once."""
    reported = set()

    def report_once(clause: str) -> None:
        if clause not in reported:
            reported.add(clause)
            report(f"{name}: {clause}.")

    return report_once


def _compact_labels(updates: Updates) -> Updates:
    """Drop the labels that a slice does not use, so that a small batch is cheap to process."""
    if updates.labels is None:
        return updates
    used, positions = np.unique(updates.ends, return_inverse=True)
    labels = [updates.labels[code] for code in used.tolist()]
    return replace(updates, ends=positions.reshape(-1, 2).astype(np.int64), labels=labels)
