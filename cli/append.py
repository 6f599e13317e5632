"""The `append` command, which reads updates from files and pipes."""

import os
import sys
from collections.abc import Callable, Iterable, Iterator
from dataclasses import asdict, replace
from itertools import islice
from typing import TYPE_CHECKING, Annotated

from typer import Argument

import matchstore
from matchstore import json_output
from matchstore.cli.messages import pluralize, print_message
from matchstore.cli.options import (
    CommonOptions,
    JoinedOnly,
    SessionSettings,
    WriteOptions,
    commit_option,
)
from matchstore.cli.output import format_value, print_result
from matchstore.cli.progress import progress_bar
from matchstore.cli.read_options import ReadOptions
from matchstore.cli.receipts import count_short, describe_counts, describe_short, summarize
from matchstore.cli.replacement import ReplaceOptions
from matchstore.model.modes import ModeFeatures, features

if TYPE_CHECKING:
    from matchstore.formats.reading import Reader
    from matchstore.model.updates import Updates

_PREVIEW_ROWS = 10
_CHOICES_MODE = "assignment"


def append(
    common: CommonOptions,
    write_options: WriteOptions,
    settings: SessionSettings,
    read_options: ReadOptions,
    replacement: ReplaceOptions,
    files: Annotated[
        list[str], Argument(metavar="FILE", help="Files to read, or - for standard input.")
    ],
    batch: Annotated[
        int | None,
        commit_option(
            min=1,
            metavar="N",
            help="Commit every N updates, and at least once a second from a pipe.",
        ),
    ] = None,
    dry_run: Annotated[
        bool, commit_option("--dry-run", help="Show how the input is parsed, without writing.")
    ] = False,
    joined_only: JoinedOnly = False,
) -> None:
    """Append updates from files or standard input.

    All updates form one commit unless --batch is given. The supported formats are edge lists, CSV,
    update lists, JSON Lines, Parquet, Arrow, .xlsx, KONECT, Matrix Market, METIS, DIMACS, matrices,
    sheets of choices, SIF, adjacency lists, GraphML, GEXF, GML and Pajek. Files may be compressed.

    A sheet of choices replaces the earlier choices of the people in it. A session that it creates
    is in assignment mode with the goal lightest, unless --mode or --goal says otherwise.

    With --replace, the input says what the edges are now: new edges are added, changed weights are
    updated, and the other edges are removed. With --dry-run as well, it counts those changes.

    For a log of contacts, whose edges should expire, first create the session with init --window.

    \b
    Examples:
      matchstore append edges.csv
      matchstore append scores.csv --mode assignment --weight score --capacity 3,4
      matchstore append form.csv --source Name --capacity 1,4
      matchstore append contacts.dat.gz --columns time,u,v
      matchstore append scores.csv --weight score --replace
      matchstore append conflicts.csv --action forbid
      tail -f updates.txt | matchstore append - --batch 1000
    """
    replacement.check(read_options, batch)
    interactive = "-" in files and sys.stdin.isatty()
    if interactive:
        print_message("Type one update per line, such as: add ann bob. End with Ctrl-D.")
    if dry_run and replacement.replace:  # unlike a plain preview, this needs the session's edges
        with common.open(settings) as session:
            mode = _mode(settings, _status(session))
            updates = _reader(files, read_options, mode, lambda done, total: None).read_all()
            preview = replacement.preview(session, updates, write_options, joined_only)
        _print_preview(common, updates, preview)
        return
    if dry_run:
        matchstore.Matcher(mode=settings.mode)  # rejects an unknown mode
        mode = _mode(settings, _status_for_dry_run(common))
        reader = _reader(files, read_options, mode, lambda done, total: None)
        first = reader.read_all() if batch is None else next(reader.batches(batch), ())
        _print_preview(common, first)
        return
    totals = json_output.ReceiptTotals()
    with common.store() as store:
        session = store.session(common.session, **asdict(settings))
        status = _status(session)
        mode = _mode(settings, status)
        if read_options.window and status and status.edges and status.window is None:
            print_message(
                f"Warning: the session's {pluralize(status.edges, 'edge')} will not expire, "
                "because --window applies only to this append; for a permanent window, use "
                "`init --window`."
            )
        show_progress = not interactive  # a progress bar would overwrite what the user types
        if batch is None:
            with progress_bar("Reading", show_progress) as advance:
                reader = _reader(files, read_options, mode, advance)
                updates = reader.read_all()
            if status and status.window and updates and updates.times is None:
                print_message(
                    "Note: these rows have no times, so they all get the commit time; see --time."
                )
            if reader.choices_goal and status is None:
                session = _session_for_choices(store, common, settings, reader.choices_goal)
            totals.add(_commit_all(session, updates, write_options, replacement, joined_only))
        else:
            with progress_bar("Appending", show_progress) as advance:
                reader = _reader(files, read_options, mode, advance)
                batches = reader.batches(batch)
                # Only regular files are read ahead: a thread blocked on a pipe cannot be stopped.
                if all(map(os.path.isfile, files)):
                    batches = _read_ahead(batches)
                _append_in_batches(session, batches, write_options, joined_only, totals)
        short = count_short(session, totals.index)
    record = json_output.append(totals, bad_rows=reader.bad_rows, short=short)
    print_result(common, record, summarize(totals), *describe_short(short))


def _session_for_choices(
    store: "matchstore.Store", common: CommonOptions, settings: SessionSettings, goal: str
) -> "matchstore.Session":
    """Return the handle that creates a session for choices, with defaults that suit them."""
    settings = replace(settings, mode=settings.mode or _CHOICES_MODE)
    if features(str(settings.mode)).weighted and settings.goal is None:
        settings = replace(settings, goal=goal)
        print_message(f"The new session has the mode {settings.mode} and the goal {goal}.")
    return store.session(common.session, **asdict(settings))


def _status(session: "matchstore.Session") -> "matchstore.Status | None":
    """Return the session's status, or None if it does not exist yet."""
    try:
        return session.status()
    except matchstore.NotFoundError:
        return None


def _status_for_dry_run(common: CommonOptions) -> "matchstore.Status | None":
    """Like `_status`, but only warn if the store is unusable, because a preview needs none."""
    try:
        with common.open() as session:
            return _status(session)
    except matchstore.MatchstoreError as error:
        print_message(
            f"Warning: this preview ignores the session's mode, which could not be read. {error}"
        )
        return None


def _mode(settings: SessionSettings, status: "matchstore.Status | None") -> ModeFeatures | None:
    """Return the mode of the target session, or None if the input may still decide it."""
    name = settings.mode or (status and status.mode)
    return features(name) if name else None


def _reader(
    files: list[str],
    read_options: ReadOptions,
    mode: ModeFeatures | None,
    advance: Callable[[int, int | None], None],
) -> "Reader":
    """Return a reader of the files that reports its progress, in bytes, to `advance`."""
    from matchstore.formats.reading import Reader

    total = sum(map(os.path.getsize, files)) if all(map(os.path.isfile, files)) else None
    done = 0

    def count(size: int) -> None:
        nonlocal done
        done += size
        advance(done, total)

    return Reader(
        files, on_note=print_message, on_progress=count, mode=mode, **asdict(read_options)
    )


def _read_ahead(batches: Iterator["Updates"]) -> Iterator["Updates"]:
    """Yield the batches, reading the next in a thread while the current one is committed."""
    from concurrent.futures import ThreadPoolExecutor

    with ThreadPoolExecutor(1) as pool:
        pending = pool.submit(next, batches, None)
        while (batch := pending.result()) is not None:
            pending = pool.submit(next, batches, None)
            yield batch


def _commit_all(
    session: "matchstore.Session",
    updates: "Updates",
    write_options: WriteOptions,
    replacement: ReplaceOptions,
    joined_only: bool,
) -> "matchstore.Receipt":
    try:
        if replacement.replace:
            return replacement.commit(session, updates, write_options, joined_only)
        with progress_bar("Applying") as advance:
            return session.append(
                updates, joined_only=joined_only, **asdict(write_options), progress=advance
            )
    except KeyboardInterrupt:
        print_message(
            "Interrupted: the commit was stored either completely or not at all; check `status`."
        )
        raise


def _append_in_batches(
    session: "matchstore.Session",
    batches: Iterable["Updates"],
    write_options: WriteOptions,
    joined_only: bool,
    totals: json_output.ReceiptTotals,
) -> None:
    """Commit each batch and add its receipt to `totals`. On failure, print how far it got.

    With --expect, each later batch expects the index at which the previous one ended. Empty input
    still makes one commit, which creates the session and checks the options.
    """
    committed = 0

    def commit(updates: "Updates | list[object]") -> None:
        nonlocal committed
        expect = (
            totals.index
            if totals.commits and write_options.expect is not None
            else write_options.expect
        )
        # The first commit uses the key unchanged, so that a retry without --batch also finds it.
        key = (
            f"{write_options.key}/{totals.commits + 1}"
            if write_options.key and totals.commits
            else write_options.key
        )
        receipt = session.append(
            updates, joined_only=joined_only, strict=write_options.strict, expect=expect, key=key
        )
        totals.add(receipt)
        committed += len(updates)

    try:
        for updates in batches:
            commit(updates)
        if not totals.commits:
            commit([])
    except BaseException:
        where = f", up to index {totals.index}" if totals.commits else ""
        print_message(
            f"Stopped after committing the first {pluralize(committed, 'update')}{where}."
        )
        raise


def _print_preview(
    common: CommonOptions,
    updates: "Updates | tuple[()]",
    replacement: json_output.ReplacePreview | None = None,
) -> None:
    first = list(islice(updates, _PREVIEW_ROWS))
    lines = ["  ".join(map(format_value, update)) for update in first]
    if replacement is not None:
        counts = describe_counts(replacement.events_by_op, replacement.skipped_by_reason)
        lines.append(f"A replace at index {replacement.index} would report: {counts}.")
    print_result(
        common,
        json_output.append_dry_run(len(updates), first, replacement),
        *lines,
        f"Read {pluralize(len(updates), 'update')}; nothing was written.",
    )
