"""`why` on a handle that has asked before: it stays right, and reads only what is new."""

import random
from dataclasses import replace
from unittest import mock

import numpy as np
import pytest

import matchstore
from matchstore import Matcher
from matchstore.history.log_reader import LogReader
from matchstore.live.graph import LiveGraph
from matchstore.storage.rows import Row
from tests.tools import mixed
from tests.world import SETTINGS, World, accepted


@pytest.mark.parametrize("asked", [1, 11], ids=["one vertex", "all"])
@pytest.mark.parametrize("settings", SETTINGS.values(), ids=list(SETTINGS))
def test_it_follows_another_writer_through_prunes_and_compactions(
    tmp_path, monkeypatch, tiny_caches, settings, asked
):
    monkeypatch.setattr("matchstore.history.neighbourhoods.MIN_EVENTS", 12)
    monkeypatch.setattr("matchstore.history.last_changes.SMALL_ROW", 3)
    monkeypatch.setattr("matchstore.history.last_changes._FIRST_STEP", 1)
    monkeypatch.setattr("matchstore.history.explainer._FEW_EVENTS", 4)
    rng, vertices = random.Random(f"{settings}{asked}"), [mixed(v) for v in range(11)]
    updates, world, matcher = (
        accepted(rng, settings, 250),
        World(**settings),
        Matcher(1, **settings),
    )
    last, first_index, past = {}, 0, []
    with matchstore.open(tmp_path / "store.db") as store:
        writer, reader = store.session(seed=1, **settings), store.session()
        writer.init()
        while updates:
            size, before = rng.choice([1, 1, 1, 2, 6, 20]), matcher.index
            for graph in (writer, matcher):
                graph.append(updates[:size])
            del updates[:size]
            for event in list(writer.events())[before - first_index :]:
                world.follow(event)
                last = {v: cause for v, cause in last.items() if v in world.known}
                last |= dict.fromkeys(sum(event.matched + event.unmatched, ()), event)
            if rng.random() < 0.05:
                writer.compact(first_index := rng.randint(first_index, matcher.index))
                last = {v: cause for v, cause in last.items() if cause.index > first_index}
                past.clear()
            if rng.random() < 0.1:
                reader = store.session()
            for v in rng.sample(vertices, asked):
                past.append(replace(matcher.why(v), event=last.get(v)))
                assert reader.why(v) == past[-1]
                assert {n.vertex for n in past[-1].neighbours} == world.neighbours(v)
                assert set(past[-1].forbidden) == {w for w in vertices if {v, w} in world.forbidden}
            earlier = rng.choice(past)
            assert reader.why(earlier.vertex, earlier.index) == earlier


@pytest.mark.parametrize("mode", ["fast", "maximum", "assignment", "weighted"])
def test_after_a_write_it_loads_no_graph_and_decodes_no_large_row(store, mode):
    session = store.session(mode=mode)
    for first in (0, 1000):  # so that the last changes lie in two earlier segments
        riders = np.arange(first, first + 1000)
        session.add_edges(np.column_stack([riders, -1 - riders]))
        session.remove_vertex(first)
        assert session.prune().events_by_op == {"prune": 1}
    session.why(1), session.why(1001)
    decoded, events, effects = [], Row.events, Row.effects

    def counting(decode):
        return lambda row, *part: decoded.append(row) or decode(row, *part)

    with (
        mock.patch.object(LogReader, "graph_at", None),
        mock.patch.object(LogReader, "matching", None),
        mock.patch("matchstore.history.segments.first_row_with", None),
        mock.patch.multiple(Row, events=counting(events), effects=counting(effects)),
    ):
        for rider in range(2, 50):
            index = session.add(5000 + rider, -5000 - rider).index
            assert session.why(5000 + rider).event.index == index
            for old in (rider, 1000 + rider):
                assert set(session.why(old).event.matched[0]) == {old, -1 - old}
    assert len(decoded) <= 2 * 48 and all(row.first_index == row.last_index for row in decoded)


@pytest.mark.parametrize("mode", ["fast", "maximum", "assignment", "weighted"])
def test_a_matcher_copies_no_graph_for_it(mode):
    matcher = Matcher(mode=mode)
    matcher.add_edges([("ann", "x"), ("bob", "y")])
    with mock.patch.object(LiveGraph, "dump", None):
        assert [(n.vertex, n.mates) for n in matcher.why("bob").neighbours] == [("y", ["bob"])]
