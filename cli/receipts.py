"""Prints the receipt of a write."""

from collections.abc import Mapping

import matchstore
from matchstore import json_output
from matchstore.cli.messages import pluralize
from matchstore.cli.options import CommonOptions
from matchstore.cli.output import format_value, print_result

_MAX_LISTED = 10
_SKIP_REASONS = {
    "duplicate": "already there",
    "absent": "not there",
    "self_loop": "self-loop",
    "forbidden": "forbidden",
    "not_joined": "not joined",
    "held": "held",
}
_VERB_AND_NOUN = {
    "join": ("joined", "vertex"),
    "add": ("added", "edge"),
    "renew": ("renewed", "edge"),
    "weigh": ("reweighed", "edge"),
    "hold": ("held", "pair"),
    "release": ("released", "pair"),
    "remove": ("removed", "edge"),
    "leave": ("left", "vertex"),
    "forbid": ("forbade", "pair"),
    "allow": ("allowed", "pair"),
}


def describe_counts(events_by_op: Mapping[str, int], skipped_by_reason: Mapping[str, int]) -> str:
    """Return a phrase such as "added 2 edges, skipped 1 (1 forbidden)"."""
    parts = [
        f"{pluralize(n, noun)} {verb}" if noun == "vertex" else f"{verb} {pluralize(n, noun)}"
        for op, (verb, noun) in _VERB_AND_NOUN.items()
        if (n := events_by_op.get(op))
    ]
    if skipped := sum(skipped_by_reason.values()):
        reasons = (f"{n:,} {_SKIP_REASONS[r]}" for r, n in skipped_by_reason.items() if n)
        parts.append(f"skipped {skipped:,} ({', '.join(reasons)})")
    return ", ".join(parts) or "no updates"


def summarize(totals: json_output.ReceiptTotals) -> str:
    """Return the sentence "Index N: ..." that reports what one or more commits did."""
    return (
        f"Index {totals.index}: {describe_counts(totals.events_by_op, totals.skipped_by_reason)}; "
        f"the matching has {pluralize(totals.matching_size, 'pair')}."
    )


def print_receipt(common: CommonOptions, receipt: "matchstore.Receipt") -> None:
    """Print the totals of one commit, and the pairs that it unmatched and matched."""
    totals = json_output.ReceiptTotals([receipt])
    changes = {"unmatched": receipt.unmatched, "matched": receipt.matched}
    lines = [
        f"  {label} {format_value(pairs[:_MAX_LISTED])}"
        + (f" and {len(pairs) - _MAX_LISTED:,} more" if len(pairs) > _MAX_LISTED else "")
        for label, pairs in changes.items()
        if pairs
    ]
    print_result(common, json_output.receipt(receipt), summarize(totals), *lines)
