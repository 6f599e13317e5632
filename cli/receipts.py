"""Prints the receipt of a write."""

from collections import Counter
from collections.abc import Iterable

import matchstore
from matchstore.cli.messages import pluralize
from matchstore.cli.options import CommonOptions
from matchstore.cli.output import format_value, print_result

_MAX_LISTED = 10
_SKIP_REASONS = {"duplicate": "already there", "absent": "not there", "self_loop": "self-loop"}
_VERB_AND_NOUN = {
    "join": ("joined", "vertex"),
    "add": ("added", "edge"),
    "renew": ("renewed", "edge"),
    "weigh": ("reweighed", "edge"),
    "hold": ("held", "pair"),
    "release": ("released", "pair"),
    "remove": ("removed", "edge"),
    "leave": ("left", "vertex"),
}


class ReceiptTotals:
    """The sum of the receipts of one command."""

    def __init__(self, receipts: Iterable["matchstore.Receipt"] = ()) -> None:
        self.commits = self.index = self.added = self.removed = self.matching_size = 0
        self.skipped = dict.fromkeys(_SKIP_REASONS, 0)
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
            f"{pluralize(n, noun)} {verb}" if noun == "vertex" else f"{verb} {pluralize(n, noun)}"
            for op, (verb, noun) in _VERB_AND_NOUN.items()
            if (n := self.by_op[op])
        ]
        if why := ", ".join(f"{n:,} {_SKIP_REASONS[r]}" for r, n in self.skipped.items() if n):
            done.append(f"skipped {sum(self.skipped.values()):,} ({why})")
        return (
            f"Index {self.index}: {', '.join(done) or 'no updates'}; "
            f"the matching has {pluralize(self.matching_size, 'pair')}."
        )


def print_receipt(common: CommonOptions, receipt: "matchstore.Receipt") -> None:
    """Print the totals of one commit, and the pairs that it unmatched and matched."""
    totals = ReceiptTotals([receipt])
    changes = {"unmatched": receipt.unmatched, "matched": receipt.matched}
    lines = [
        f"  {label} {format_value(pairs[:_MAX_LISTED])}"
        + (f" and {len(pairs) - _MAX_LISTED:,} more" if len(pairs) > _MAX_LISTED else "")
        for label, pairs in changes.items()
        if pairs
    ]
    print_result(common, totals.record() | changes, totals.sentence(), *lines)
