"""The commands that make one small commit."""

from collections.abc import Iterable
from typing import Annotated

import typer
from typer import Argument, Option

import matchstore
from matchstore.cli.messages import counted
from matchstore.cli.options import Common, Guards
from matchstore.cli.output import fields, report, shown
from matchstore.model.vertices import vertex

_MOST_SHOWN = 10
_REASONS = {"duplicate": "already there", "absent": "not there", "self_loop": "self-loop"}

Ends = Annotated[list[str], Argument(metavar="U V", help="The two ends of each edge.")]
When = Annotated[str | None, Option("--time", metavar="TIME", help="The data's own time for it.")]


def init(
    common: Common,
    seed: Annotated[
        int | None, Option(metavar="N", help="From 0 to 2^63 - 1. By default one is drawn.")
    ] = None,
    snapshot_every: Annotated[
        int | None,
        Option(metavar="N", help="Events between snapshots; 0 for none. By default, by work."),
    ] = None,
) -> None:
    """Create a session with chosen settings.

    This is optional: the first write creates a session too. On one that exists it can change
    --snapshot-every.

    \b
    Example:
      matchstore init --session rides --seed 7
    """
    with common.store() as store:
        status = store.session(common.session, seed=seed, snapshot_every=snapshot_every).init()
    every = status.snapshot_every
    spacing = f", with a snapshot every {counted(every, 'event')}" if every else ""
    sentence = f"Session {status.session!r} has seed {status.seed} and is at index {status.index}"
    report(common, fields(status), f"{sentence}{spacing}.")


def add(common: Common, guards: Guards, ends: Ends, time: When = None) -> None:
    """Insert edges, as one commit.

    \b
    Example:
      matchstore add ann bob bob cy
    """
    _commit(common, guards, "add", ends, time)


def remove(common: Common, guards: Guards, ends: Ends, time: When = None) -> None:
    """Delete edges, as one commit.

    \b
    Example:
      matchstore remove ann bob
    """
    _commit(common, guards, "remove", ends, time)


def remove_vertex(
    common: Common, guards: Guards, v: Annotated[str, Argument(metavar="V", help="The vertex.")]
) -> None:
    """Delete all edges of a vertex, as one commit.

    \b
    Example:
      matchstore remove-vertex bob
    """
    with common.open() as session:
        _show(common, session.remove_vertex(v, **fields(guards)))


class Totals:
    """The sum of the receipts of one command."""

    def __init__(self, receipts: Iterable["matchstore.Receipt"] = ()) -> None:
        self.commits = self.index = self.added = self.removed = self.matching_size = 0
        self.skipped = dict.fromkeys(_REASONS, 0)
        for receipt in receipts:
            self.count(receipt)

    def count(self, receipt: "matchstore.Receipt") -> None:
        self.commits += 1
        self.index, self.matching_size = receipt.index, receipt.matching_size
        self.added += receipt.added
        self.removed += receipt.removed
        for reason, count in receipt.skipped_by_reason.items():
            self.skipped[reason] += count

    def record(self) -> dict[str, object]:
        return {
            "index": self.index,
            "added": self.added,
            "removed": self.removed,
            "skipped": sum(self.skipped.values()),
            "skipped_by_reason": self.skipped,
            "matching_size": self.matching_size,
        }

    def sentence(self) -> str:
        done = [
            f"{verb} {counted(count, 'edge')}"
            for verb, count in (("added", self.added), ("removed", self.removed))
            if count
        ]
        if why := ", ".join(f"{n:,} {_REASONS[r]}" for r, n in self.skipped.items() if n):
            done.append(f"skipped {sum(self.skipped.values()):,} ({why})")
        return (
            f"Index {self.index}: {', '.join(done) or 'no updates'}; "
            f"the matching has {counted(self.matching_size, 'pair')}."
        )


def _commit(common: Common, guards: Guards, op: str, ends: list[str], time: str | None) -> None:
    if len(ends) % 2:
        raise typer.BadParameter(f"an edge has two ends, and {ends[-1]!r} lacks the other.")
    names = iter(map(vertex, ends))
    updates = [(op, u, v, time) for u, v in zip(names, names, strict=True)]
    with common.open() as session:
        _show(common, session.append(updates, **fields(guards)))


def _show(common: Common, receipt: "matchstore.Receipt") -> None:
    totals = Totals([receipt])
    changes = {"unmatched": receipt.unmatched, "matched": receipt.matched}
    lines = [
        f"  {what} {shown(pairs[:_MOST_SHOWN])}"
        + (f" and {len(pairs) - _MOST_SHOWN:,} more" if len(pairs) > _MOST_SHOWN else "")
        for what, pairs in changes.items()
        if pairs
    ]
    report(common, totals.record() | changes, totals.sentence(), *lines)


COMMANDS = (init, add, remove, remove_vertex)
