"""The short path of a call that plainly inserts a new edge, or deletes one that exists.

It refuses and skips nothing. Any update that might be refused, be skipped or cause a second event
is left to `validation.py`, which alone knows every rule.
"""

from typing import cast

from matchstore.engines.protocol import BipartiteEngine
from matchstore.live.graph import LiveGraph
from matchstore.live.plans import EventSink, Progress
from matchstore.live.receipts import ReceiptBuilder, no_skips
from matchstore.model.events import EventList, edge_key
from matchstore.model.ops import ADD, NO_VALUE, REMOVE
from matchstore.model.settings import LEFT, RIGHT
from matchstore.model.updates import Update
from matchstore.model.values import UNIT
from matchstore.model.vertices import Vertex

_new = tuple.__new__  # a named tuple's own constructor is written in Python


class OneEventPlan:
    __slots__ = ("_event", "_live", "_new_names")

    def __init__(
        self, live: LiveGraph, event: tuple[int, int, int, int, int], new_names: list[Vertex]
    ) -> None:
        self._live, self._event, self._new_names = live, event, new_names

    def execute(
        self, sink: EventSink, chunk_size: int, progress: Progress | None
    ) -> ReceiptBuilder:
        live, names = self._live, self._new_names
        op, a, b, time, value = self._event
        for name in names:
            live.ids.append(name)
        if (changes := live.engine.update(op, a, b, value)) is None:
            raise AssertionError("the engine skipped a validated event")
        events = _new(
            EventList, ([op], [a, b], [time], [value], [len(changes) // 3], changes, names)
        )
        receipt = ReceiptBuilder(no_skips())
        receipt.count(events)
        sink.take(events, False)
        return receipt


def plan_one_event(live: LiveGraph, update: Update) -> OneEventPlan | None:
    """Return the plan for an update, or None if it needs validation."""
    op, u, v, time, value = update
    if op > ADD or u == v or live.window is not None:
        return None
    mode, engine = live.features, live.engine
    if op == ADD and mode.weighted:
        value = UNIT if value == NO_VALUE else value
    elif value != NO_VALUE:
        return None
    a, b = live.ids.get(u), live.ids.get(v)
    are_known = a >= 0 and b >= 0
    if (are_known and engine.has_edge(a, b)) != (op == REMOVE):
        return None
    if are_known and live.forbidden and edge_key(a, b, False) in live.forbidden:
        return None
    if mode.bipartite:
        side = cast(BipartiteEngine, engine).side
        if (a >= 0 and side(a) == RIGHT) or (b >= 0 and side(b) == LEFT):
            return None
    new_names = []
    if a < 0:
        a = engine.n
        new_names.append(u)
    if b < 0:
        b = engine.n + len(new_names)
        new_names.append(v)
    return OneEventPlan(live, (op, a, b, time, value), new_names)
