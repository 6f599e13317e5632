"""The commands that snapshot, branch, check, repair, copy and delete sessions."""

import sys
from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

from matchstore import json_output
from matchstore.cli.advice import reworded
from matchstore.cli.messages import pluralize, print_message, sanitize
from matchstore.cli.options import CommonOptions, ExportOptions, PointInHistory, SkipConfirmation
from matchstore.cli.output import Table, print_result, write_table
from matchstore.cli.progress import progress_bar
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
    """Resume from a snapshot, branch, or import a snapshot file.

    On its own it loads the newest sound snapshot, replays the rest, checks the invariants and
    mends damaged caches. With --as it makes a new session: from FILE, or with this session's
    history up to a point.

    \b
    Examples:
      matchstore restore
      matchstore restore --at 1000 --as trial
      matchstore restore rides.snapshot --as rides
    """
    if name is None and (file is not None or point != PointInHistory()):
        raise typer.BadParameter("this makes a new session; name it with --as NAME.")
    if file is not None and point != PointInHistory():
        raise typer.BadParameter("a snapshot file has one index; leave out --at and the times.")
    with common.store() as store:
        if file is not None and name is not None:
            done = store.restore(file, name=name).restored
        else:
            source = store.session(common.session)
            done = source.restore(point.index(source), name=name).restored
    assert done is not None
    origin = "no snapshot" if done.snapshot is None else f"the snapshot at {done.snapshot}"
    mended = f", rebuilt {pluralize(done.mended, 'cache')}" if done.mended else ""
    print_result(
        common,
        done,
        f"Session {done.session!r} is at index {done.index}: loaded {origin}, "
        f"replayed {pluralize(done.replayed, 'event')}{mended}.",
        f"Digest {done.digest}.",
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
    before: Annotated[int, Option(metavar="N", help="The first index to keep.")],
    yes: SkipConfirmation = False,
) -> None:
    """Delete the history before an index.

    \b
    Example:
      matchstore compact --before 50000 --yes
    """
    with common.open() as session:
        if session.status().first_index < before <= session.index:
            _confirm(
                f"Permanently delete the history of {session.name!r} before index {before}?", yes
            )
        status = session.compact(before)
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


COMMANDS = (snapshot, snapshots, restore, verify, copy, compact, drop)
