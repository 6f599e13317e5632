"""Prints the receipt of a write."""

from collections.abc import Mapping

import matchstore
from matchstore import json_output
from matchstore.cli.messages import pluralize, print_message
from matchstore.cli.options import CommonOptions
from matchstore.cli.output import format_value, print_result
from matchstore.model.modes import features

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
    if n := events_by_op.get("inertia"):
        parts.append("set the inertia" if n == 1 else f"set the inertia {n:,} times")
    if n := events_by_op.get("prune"):
        parts.append("pruned" if n == 1 else f"pruned {n:,} times")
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


def count_short(session: "matchstore.Session", index: int) -> int | None:
    """Count the vertices below their minimum after a write, or return None if the mode has none.

    The write is already committed, so a failure here only prints a warning and returns None. An
    error would make the caller retry a write that succeeded.
    """
    try:
        if features(session.status().mode).minimums:
            return len(session.waiting(index, short=True))
    except Exception as error:
        cause = str(error) if isinstance(error, matchstore.MatchstoreError) else repr(error)
        print_message(f"Warning: the write is committed, but minimums were not checked. {cause}")
    return None


def describe_short(short: int | None) -> list[str]:
    """Return the line that says how many vertices are below their minimum, if any are."""
    if not short:
        return []
    state = "is short of its" if short == 1 else "are short of their"
    return [f"{pluralize(short, 'vertex')} {state} minimum; see `waiting --short`."]


def print_receipt(
    common: CommonOptions, session: "matchstore.Session", receipt: "matchstore.Receipt"
) -> None:
    """Print the totals of one commit, the pairs that it changed, and how many are short."""
    short = count_short(session, receipt.index)
    totals = json_output.ReceiptTotals([receipt])
    changes = {"unmatched": receipt.unmatched, "matched": receipt.matched}
    lines = [
        f"  {label} {format_value(pairs[:_MAX_LISTED])}"
        + (f" and {len(pairs) - _MAX_LISTED:,} more" if len(pairs) > _MAX_LISTED else "")
        for label, pairs in changes.items()
        if pairs
    ]
    record = json_output.receipt(receipt, short=short)
    print_result(common, record, summarize(totals), *lines, *describe_short(short))
