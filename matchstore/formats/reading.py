"""Reading files into updates: `read` for one file, `Reader` for several or for a stream."""

import os
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack
from dataclasses import replace
from datetime import timedelta
from typing import Unpack

import numpy as np

from matchstore import errors
from matchstore.errors import InputError, InputTypeError
from matchstore.formats.arcs import Arcs
from matchstore.formats.columns.packer import Packer
from matchstore.formats.columns.vertex_codes import Labels
from matchstore.formats.containers import Source, identify, parse_container
from matchstore.formats.detection import parse
from matchstore.formats.options import Keywords, check_options
from matchstore.formats.parsed import Parsed
from matchstore.formats.tables.frames import FRAME_NAME, is_frame, parse_frame
from matchstore.formats.text import streams
from matchstore.formats.text.compression import decompressed
from matchstore.formats.text.lines import decode
from matchstore.formats.time_order import in_time_order
from matchstore.formats.window import Window
from matchstore.model.modes import DEFAULT_MODE, MODES, Mode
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
    weight: str | bool | None = None,
    header: bool | None = None,
    sides: str | Sequence[str] | None = None,
    time_unit: str | None = None,
    time_format: str | None = None,
    window: str | float | timedelta | None = None,
    skip_bad: bool = False,
    max_expansion: int | None = None,
    max_json_size: int | None = None,
    max_nesting: int | None = None,
) -> Updates:
    """Read a path, "-" for standard input, an open file or a table, ready for `append`.

    The keywords are the flags of `matchstore append`. Format, compression, delimiter and
    header are told from the content; where that is ambiguous, `InputError` names the option
    that settles it. Mere doubts are warnings, as is the count of rows that `skip_bad` skips.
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
        weight=weight,
        header=header,
        sides=sides,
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
            column.flags.writeable = False  # `append` takes them as validated
    return updates


def _skipped_summary(count: int) -> str:
    return "Skipped 1 bad row" if count == 1 else f"Skipped {count:,} bad rows, the first"


class Reader:
    """Reads files, in order, with the options of `read`.

    `on_note` gets sentences on how each file was taken, `on_warning` those on doubts (they are
    notes by default), and `on_progress` the number of raw bytes newly consumed.

    `mode` is that of the session. A bipartite one refuses a vertex on both sides itself, so that
    needs no warning; in a weighted one, the role `weight` in `columns` counts at once.
    `vertices` says that the files list vertices: a name and an optional capacity a row.
    """

    def __init__(
        self,
        files: Sequence[object],
        *,
        on_note: Callable[[str], None] | None = None,
        on_warning: Callable[[str], None] | None = None,
        on_progress: Callable[[int], None] | None = None,
        mode: Mode = MODES[DEFAULT_MODE],
        vertices: bool = False,
        **options: Unpack[Keywords],
    ) -> None:
        if isinstance(files, str | bytes | os.PathLike):
            raise InputTypeError("Reader takes a list of files; put the path in a list.")
        self._files = list(files)
        self._options = check_options(options, mode)
        self._vertices = vertices
        self._on_note = on_note or (lambda sentence: None)
        self._on_warning = on_warning or (lambda sentence: self._on_note(f"Warning: {sentence}"))
        self._on_progress = on_progress or (lambda count: None)
        self._was_log = False  # of the file read last
        self.bad_rows = 0
        self.first_bad_row: str | None = None  # where it is, and what is wrong with it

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
        return Window(self._options.window).apply(updates) if self._options.window else updates

    def batches(self, size: int) -> Iterator[Updates]:
        """Yield rows as they come, in batches of `size` updates.

        A shorter batch ends where a pipe starts or falls silent, and after about a second of
        reading one. Regular files give the same batches on every run.
        """
        if size < 1:
            raise InputError(
                f"The batch size cannot be {size}; give a positive number of updates.",
                code="invalid_option",
            )
        self._check_paths()
        return self._batches(size)

    def _batches(self, size: int) -> Iterator[Updates]:
        window = Window(self._options.window) if self._options.window else None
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
        """Report a mistyped last name before any time or commit is spent on the first."""
        for file in self._files:
            if isinstance(file, str | os.PathLike) and file != "-" and not os.path.exists(file):
                with streams.opened(file):
                    pass

    def _read(
        self, file: object, labels: Labels | None, timer: streams.FlushTimer | None = None
    ) -> Iterator[Updates | None]:
        name = FRAME_NAME if is_frame(file) else streams.name_of(file)
        warn = _reporter(self._on_warning, name)
        with ExitStack() as stack:
            if is_frame(file):
                parsed, compression = parse_frame(file, self._options, warn), None
            else:
                parsed, compression = self._parse(file, name, stack, warn, timer)
            sides = self._options.sides or parsed.cell_rules.sides
            compression_note = f" ({compression})" if compression else ""
            sides_note = f"; the sides are {sides[0]} and {sides[1]}" if sides else ""
            self._on_note(f"Reading {name}{compression_note} as {parsed.description}{sides_note}.")
            packer = Packer(
                name, parsed.cell_rules, self._options, labels, warn, skippable=not self._vertices
            )
            before = self.bad_rows
            parts = packer.batches(parsed.row_batches, timer)
            if parsed.cell_rules.arcs:
                parts = _as_edges(parts, labels)
            for part in parts:
                self.bad_rows = before + packer.bad_rows
                yield part
        self._was_log = packer.keep_order
        if packer.bad_rows:
            self.first_bad_row = self.first_bad_row or packer.first_error
            self._on_note(f"{_skipped_summary(packer.bad_rows)}: {packer.first_error}")

    def _parse(
        self,
        file: object,
        name: str,
        stack: ExitStack,
        warn: Callable[[str], None],
        timer: streams.FlushTimer | None,
    ) -> tuple[Parsed, str | None]:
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
            return parse(blocks, name, options, note, warn, self._vertices), compression
        source = Source(
            name=name,
            chunks=content,
            file=stream if whole and not compression else None,
            stack=stack,
            options=replace(options, encoding=encoding),
            vertices=self._vertices,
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
    """Follow a file's arcs in the order in which they will be applied."""
    arcs = Arcs()
    if labels is not None:
        parts = iter([in_time_order(labels.join([part for part in parts if part]))])
    return (part and arcs.apply(part) for part in parts)


def _reporter(report: Callable[[str], None], name: str) -> Callable[[str], None]:
    """Make sentences of remarks on a file, without repeating any."""
    reported = set()

    def report_once(clause: str) -> None:
        if clause not in reported:
            reported.add(clause)
            report(f"{name}: {clause}.")

    return report_once


def _compact_labels(updates: Updates) -> Updates:
    """Drop the labels that a slice does not use, so that a small batch costs little."""
    if updates.labels is None:
        return updates
    used, positions = np.unique(updates.ends, return_inverse=True)
    labels = [updates.labels[code] for code in used.tolist()]
    return replace(updates, ends=positions.reshape(-1, 2).astype(np.int64), labels=labels)
