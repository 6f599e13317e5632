"""Telling what a write did."""

from collections import Counter
from collections.abc import Iterable

import matchstore
from matchstore.cli.messages import counted
from matchstore.cli.options import Common
from matchstore.cli.output import report, shown

_MOST_SHOWN = 10
_REASONS = {"duplicate": "already there", "absent": "not there", "self_loop": "self-loop"}
_DEEDS = {
    "join": ("joined", "vertex"),
    "add": ("added", "edge"),
    "renew": ("renewed", "edge"),
    "weigh": ("reweighed", "edge"),
    "hold": ("held", "pair"),
    "release": ("released", "pair"),
    "remove": ("removed", "edge"),
    "leave": ("left", "vertex"),
}


class Totals:
    """The sum of the receipts of one command."""

    def __init__(self, receipts: Iterable["matchstore.Receipt"] = ()) -> None:
        self.commits = self.index = self.added = self.removed = self.matching_size = 0
        self.skipped = dict.fromkeys(_REASONS, 0)
        self.by_op: Counter[str] = Counter()
        for receipt in receipts:
            self.count(receipt)

    def count(self, receipt: "matchstore.Receipt") -> None:
        self.commits += 1
        self.index, self.matching_size = receipt.index, receipt.matching_size
        self.added += receipt.added
        self.removed += receipt.removed
        self.by_op.update(receipt.events_by_op)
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
            "events_by_op": dict(self.by_op),
        }

    def sentence(self) -> str:
        done = [
            f"{counted(n, noun)} {verb}" if noun == "vertex" else f"{verb} {counted(n, noun)}"
            for op, (verb, noun) in _DEEDS.items()
            if (n := self.by_op[op])
        ]
        if why := ", ".join(f"{n:,} {_REASONS[r]}" for r, n in self.skipped.items() if n):
            done.append(f"skipped {sum(self.skipped.values()):,} ({why})")
        return (
            f"Index {self.index}: {', '.join(done) or 'no updates'}; "
            f"the matching has {counted(self.matching_size, 'pair')}."
        )


def show_receipt(common: Common, receipt: "matchstore.Receipt") -> None:
    totals = Totals([receipt])
    changes = {"unmatched": receipt.unmatched, "matched": receipt.matched}
    lines = [
        f"  {what} {shown(pairs[:_MOST_SHOWN])}"
        + (f" and {len(pairs) - _MOST_SHOWN:,} more" if len(pairs) > _MOST_SHOWN else "")
        for what, pairs in changes.items()
        if pairs
    ]
    report(common, totals.record() | changes, totals.sentence(), *lines)
