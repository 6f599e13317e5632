"""The commands that snapshot, branch, check, repair, copy and delete sessions."""

import sys
from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

import matchstore
from matchstore import json_output
from matchstore.cli.advice import reworded
from matchstore.cli.messages import pluralize, print_message, sanitize
from matchstore.cli.options import (
    CommonOptions,
    ExportOptions,
    PointInHistory,
    SkipConfirmation,
)
from matchstore.cli.output import Table, print_result, write_table
from matchstore.cli.progress import progress_bar
from matchstore.cli.registration import unescape_argument
from matchstore.formats.output.endings import snapshot_warning

NewName = Annotated[str | None, Option("--as", metavar="NAME", help="Name of the new session.")]


def snapshot(
    common: CommonOptions,
    output: Annotated[
        Path | None,
        Option("--output", "-o", metavar="FILE", help="Also write the snapshot to a file."),
    ] = None,
) -> None:
    """Save a snapshot of the session's current state.

    \b
    Example:
      matchstore snapshot -o rides.snapshot
    """
    with common.open() as session:
        taken = session.snapshot(output)
    if output is not None and (warning := snapshot_warning(output)):
        print_message(f"Warning: {warning}")
    where = "" if output is None else f", also written to {output}"
    print_result(common, taken, f"Snapshot at index {taken.index}{where}; digest {taken.digest}.")


def snapshots(common: CommonOptions, export: ExportOptions) -> None:
    """List a session's snapshots.

    \b
    Example:
      matchstore snapshots
    """
    with common.open() as session:
        found = session.snapshots()
    header = ("index", "kind", "size", "created_at", "digest")
    rows = ([getattr(entry, column) for column in header] for entry in found)
    write_table(Table(header, rows, lambda: [json_output.snapshots(found)]), common, export)


def restore(
    common: CommonOptions,
    point: PointInHistory,
    file: Annotated[
        Path | None, Argument(metavar="FILE", help="A snapshot file to start a session from.")
    ] = None,
    name: NewName = None,
) -> None:
    """Resume from the newest snapshot, or from a snapshot file.

    Without arguments it loads the newest valid snapshot, replays the later events, checks the
    invariants and repairs damaged caches, like `repair`. With FILE and --as it creates a session
    whose history starts at that snapshot. With --as but no FILE it is the same as `branch`.

    \b
    Examples:
      matchstore restore
      matchstore restore rides.snapshot --as rides
    """
    has_point = point != PointInHistory()
    if file is not None and has_point:
        raise typer.BadParameter(
            "a snapshot file contains only one index; leave out --at, --at-time and --as-of."
        )
    if name is None:
        if file is not None:
            raise typer.BadParameter("restoring a file creates a session; name it with --as NAME.")
        if has_point:
            raise typer.BadParameter(
                "a log is never rewound; to continue from that point in a new session, "
                "use `branch` or add --as NAME."
            )
        repair(common)
    elif file is None:
        branch(common, point, name=name)
    else:
        with common.store() as store:
            _print_restoration(common, store.restore(file, name=name).restored)


def branch(
    common: CommonOptions,
    point: PointInHistory,
    new_name: Annotated[
        str | None, Argument(metavar="NAME", help="Name of the new session.")
    ] = None,
    name: Annotated[
        str | None, Option("--as", metavar="NAME", help="Another way to give the name.")
    ] = None,
) -> None:
    """Create a session from this session's history.

    The new session has the same settings, and a copy of the history up to the given point or to
    the end. From there on the two sessions are independent.

    \b
    Examples:
      matchstore branch trial --at 1000
      matchstore branch monday --session rides --at-time 2024-03-11
    """
    if new_name is not None and name is None:
        name = unescape_argument(new_name)
    elif new_name is not None or name is None:
        raise typer.BadParameter("name the new session once, as an argument or with --as NAME.")
    with common.open() as session:
        _print_restoration(common, session.branch(name, point.index(session)).restored)


def repair(common: CommonOptions) -> None:
    """Rebuild damaged or missing caches from the log.

    It loads the newest valid snapshot, replays the later events and checks the invariants. Then it
    rewrites the snapshots and other caches that are damaged, missing or due. It never changes the
    log, so it cannot recover damaged events; `verify` finds those.

    \b
    Example:
      matchstore repair
    """
    with common.open() as session:
        _print_restoration(common, session.repair())


def _print_restoration(common: CommonOptions, result: "matchstore.Restoration | None") -> None:
    assert result is not None  # `Session.restored` is set on every branched or restored session
    origin = "no snapshot" if result.snapshot is None else f"the snapshot at {result.snapshot}"
    rebuilt = f", rebuilt {pluralize(result.mended, 'cache')}" if result.mended else ""
    print_result(
        common,
        result,
        f"Session {result.session!r} is at index {result.index}: loaded {origin}, "
        f"replayed {pluralize(result.replayed, 'event')}{rebuilt}.",
        f"Digest {result.digest}.",
    )


def verify(common: CommonOptions) -> None:
    """Check checksums, replay and invariants over all history.

    If anything is wrong, it reports the first affected index and exits with status 1.

    \b
    Example:
      matchstore verify
    """
    with common.open() as session, progress_bar("Verifying") as advance:
        found = session.verify(progress=advance)
    sentences = [reworded(problem.message) for problem in found.problems]
    print_result(
        common,
        json_output.verify(found, reword=reworded),
        *sentences or [f"Verified {pluralize(found.events, 'event')}; no problems found."],
    )
    if not found.ok:
        raise typer.Exit(1)


def copy(
    common: CommonOptions,
    to: Annotated[str, Option(metavar="PATH_OR_URL", help="The destination store.")],
    name: NewName = None,
) -> None:
    """Copy a session and its history to another store.

    \b
    Example:
      matchstore copy --to postgresql://localhost/rides
    """
    with common.open() as session:
        copied = session.copy(to, name=name)
    print_result(
        common,
        copied,
        sanitize(f"Copied {copied.session!r}, up to index {copied.index}, to {to}."),
    )


def compact(
    common: CommonOptions,
    before: Annotated[int | None, Option(metavar="N", help="The first index to keep.")] = None,
    older_than: Annotated[
        str | None, Option(metavar="SPAN", help="Delete the commits older than this, such as 30d.")
    ] = None,
    drop_keys: Annotated[
        bool, Option("--drop-keys", help="Also delete the idempotency keys of those commits.")
    ] = False,
    yes: SkipConfirmation = False,
) -> None:
    """Delete the history before an index or a time.

    To erase a vertex's name, remove the vertex, `prune`, and compact past that prune.

    \b
    Examples:
      matchstore compact --before 50000 --yes
      matchstore compact --older-than 30d --drop-keys --yes
    """
    if (before is None) == (older_than is None):
        raise typer.BadParameter("Give one of --before and --older-than.")
    with common.open() as session:
        first = session._first_kept(before, older_than)
        if session.status().first_index < first <= session.index:
            _confirm(
                f"Permanently delete the history of {session.name!r} before index {first}?", yes
            )
        elif drop_keys:
            _confirm(f"Permanently delete the keys of the old commits of {session.name!r}?", yes)
        status = session.compact(first, drop_keys=drop_keys)
    sentence = f"The history of {status.session!r} starts at index {status.first_index}."
    print_result(common, status, sentence)


def drop(common: CommonOptions, yes: SkipConfirmation = False) -> None:
    """Delete a session and all its history.

    \b
    Example:
      matchstore drop --session trial --yes
    """
    with common.open() as session:
        if not yes:
            events = pluralize(session.status().index, "event")
            _confirm(f"Permanently delete session {session.name!r} and its {events}?", yes)
        session.drop()
    print_result(common, json_output.drop(session.name), f"Dropped {session.name!r}.")


def _confirm(question: str, yes: bool) -> None:
    """Ask the question unless --yes was given. Exit with status 1 unless the answer is yes."""
    if yes:
        return
    print(sanitize(f"{question} [y/N] "), end="", file=sys.stderr, flush=True)
    if sys.stdin.readline().strip().lower() not in ("y", "yes"):
        print_message("Nothing was changed; answer y, or pass --yes.")
        raise typer.Exit(1)
