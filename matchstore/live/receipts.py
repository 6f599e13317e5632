"""Counting what a commit does, for its receipt."""

import numpy as np

from matchstore.model.events import EventArrays, EventList
from matchstore.model.named_changes import Changes, NamedChanges, concatenate
from matchstore.model.names import Names
from matchstore.model.ops import ADD, OP_NAMES, PRUNE, REMOVE
from matchstore.results import Receipt, new_receipt


def no_skips() -> dict[str, int]:
    """A new count of skipped updates, by reason. Other reasons are listed only once they occur."""
    return {"duplicate": 0, "absent": 0, "self_loop": 0}


def skip_reason(is_self_loop: bool, exists: bool) -> str:
    """Why an update changed nothing. `exists` says whether what it names was there."""
    return "self_loop" if is_self_loop else "duplicate" if exists else "absent"


class ReceiptBuilder:
    __slots__ = ("_before_prunes", "_changes", "by_op", "skipped")

    def __init__(self, skipped: dict[str, int]) -> None:
        self.by_op = [0] * len(OP_NAMES)
        self.skipped = skipped
        self._changes: list[Changes] = []  # since the last prune
        self._before_prunes: list[tuple[list[Changes], Names]] = []

    def count(self, events: EventArrays | EventList) -> None:
        if isinstance(events, EventList):
            for op in events.ops:
                self.by_op[op] += 1
            self._changes.append(events.changes)
        else:
            for op in range(int(events.ops.max(initial=0)) + 1):
                self.by_op[op] += int(np.count_nonzero(events.ops == op))
            self._changes.append(events.effects.changes)

    def count_prune(self, old_names: Names) -> None:
        self.by_op[PRUNE] += 1
        self._close_segment(old_names)

    def extend(self, later: "ReceiptBuilder") -> None:
        self.by_op = [a + b for a, b in zip(self.by_op, later.by_op, strict=True)]
        for changes, names in later._before_prunes:
            self._changes += changes
            self._close_segment(names)
        self._changes += later._changes
        for reason, count in later.skipped.items():
            self.skipped[reason] = self.skipped.get(reason, 0) + count

    def changes(self) -> Changes:
        """Every change to the matching since the commit's last prune."""
        return concatenate(self._changes)

    def others(self) -> dict[str, int] | None:
        """The counts of the events that neither add nor remove."""
        if not any(self.by_op[ADD + 1 :]):
            return None
        return {OP_NAMES[op]: n for op, n in enumerate(self.by_op) if n and op > ADD}

    def build(self, index: int, size: int, names: Names) -> Receipt:
        changes = concatenate(self._changes)
        if self._before_prunes:
            named = NamedChanges()
            for parts, their_names in (*self._before_prunes, ([changes], names)):
                named.add(concatenate(parts), their_names)
            changes, names = named.combined()
        return new_receipt(
            index=index,
            added=self.by_op[ADD],
            removed=self.by_op[REMOVE],
            skipped=self.skipped,
            size=size,
            changes=changes,
            names=names,
            others=self.others(),
        )

    def _close_segment(self, names: Names) -> None:
        self._before_prunes.append((self._changes, names))
        self._changes = []
