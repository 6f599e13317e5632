"""The assignment mode, beside solving afresh with OR-Tools and NetworKit's dynamic b-suitor."""

import csv
import gc
import statistics
import time
import tracemalloc
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import NamedTuple

import networkit
import numpy as np
from ortools.graph.python.min_cost_flow import SimpleMinCostFlow

import matchstore
from benchmarks import markets
from benchmarks.markets import Market
from benchmarks.measuring import duration, faster, medians, table, timed, times, within

GOALS = ("heaviest", "profit")
MIDL = "midl-scores.csv"
REPEATS = 3
PEER_SECONDS = 5  # NetworKit is timed on as many events as fit in this


class Result(NamedTuple):
    seconds: float  # of one solve, or of one event after the opening
    pairs: int
    total: int  # millionths


def report(graphs: Path | None) -> None:
    named = {
        "rides": markets.rides(),
        "reviewers": markets.reviewers(),
        "random edges": markets.random_edges(),
    }
    file = graphs / MIDL if graphs is not None and (graphs / MIDL).exists() else None
    if file is not None:
        named["MIDL"] = _midl(file)
    cases = [(name, goal) for name in named for goal in GOALS]
    solved = {(name, goal): _solve(named[name], goal) for name, goal in cases}
    ours = {(name, goal): _run(named[name], goal, solved[name, goal]) for name, goal in cases}

    table(
        "An event after the opening, beside one solve of the final graph",
        ("stream", "goal", "events", "matchstore", "OR-Tools", "ratio", "pairs", "total"),
        (_speed(named[case[0]], *case, ours[case], solved[case]) for case in cases),
    )
    table(
        "Targets",
        ("what", "matchstore", "reference", "ratio", "target"),
        _targets(ours, solved, file),
    )
    table(
        "NetworKit's dynamic b-suitor",
        ("stream", "an event", "share of the best weight", "share of the most pairs"),
        (_peer(name, named[name], *(solved[name, goal] for goal in GOALS)) for name in named),
    )
    table(
        "Equal weights, the slowest event and memory",
        ("stream", "an event with equal weights", "the slowest single call", "bytes an edge"),
        (_extremes(name, market) for name, market in named.items()),
    )


def _speed(market: Market, name: str, goal: str, ours: Result, solved: Result) -> list[str]:
    events = f"{len(market.rows) - market.opening:,}"
    speeds = duration(ours.seconds), duration(solved.seconds), times(solved.seconds / ours.seconds)
    return [name, goal, events, *speeds, f"{ours.pairs:,}", f"{ours.total / 1e6:,.6f}"]


def _targets(
    ours: dict[tuple[str, str], Result], solved: dict[tuple[str, str], Result], file: Path | None
) -> Iterator[list[str]]:
    for case in ours:
        if case[0] in ("rides", "reviewers"):
            what = f"an event against a solve: {', '.join(case)}"
            yield faster(what, ours[case].seconds, solved[case].seconds, 10_000)
    if file is not None:
        yield from _whole_file(file, solved["MIDL", "heaviest"].total)
    large = markets.rides(present=200_000)
    for goal in GOALS:
        what = f"an event among ten times the vertices: rides, {goal}"
        yield within(what, _feed(large, goal).seconds, ours["rides", goal].seconds, 3)


def _extremes(name: str, market: Market) -> list[str]:
    equal = market.with_equal_weights()
    seconds = _run(equal, "heaviest", _solve(equal, "heaviest")).seconds
    return [name, duration(seconds), duration(_slowest(market)), f"{_bytes_an_edge(market):.0f}"]


# matchstore


def _opened(market: Market, goal: str) -> matchstore.Matcher:
    matcher = matchstore.Matcher(mode="assignment", goal=goal, capacity=market.capacity)
    if market.opening:
        matcher.append(market.rows[: market.opening], weights=market.weights[: market.opening])
    return matcher


def _feed(market: Market, goal: str) -> Result:
    matcher = _opened(market, goal)
    rows, weights = market.rows[market.opening :], market.weights[market.opening :]
    seconds = timed(partial(matcher.append, rows, weights=weights))
    matching = matcher.matching()
    return Result(seconds / len(rows), len(matching), round(matching.total_weight * 1e6))


def _run(market: Market, goal: str, solved: Result) -> Result:
    result = sorted(_feed(market, goal) for _ in range(REPEATS))[REPEATS // 2]
    assert result.total == solved.total and (goal == "profit" or result.pairs == solved.pairs)
    return result


def _whole_file(file: Path, total: int) -> Iterator[list[str]]:
    """Neither side's time has the reading in it at first, and then both have."""

    def append(updates: object) -> matchstore.Matcher:
        matcher = matchstore.Matcher(mode="assignment", goal="heaviest", capacity=(3, 4))
        matcher.append(updates)
        return matcher

    read, market = partial(matchstore.read, file, weight="score"), _midl(file)
    updates = read()
    assert round(append(updates).matching().total_weight * 1e6) == total
    rounds = [
        (timed(partial(append, updates)), _solve(market, "heaviest", 1).seconds) for _ in range(15)
    ]
    ours, theirs = map(statistics.median, zip(*rounds, strict=True))
    yield within("appending all of MIDL against one solve", ours, theirs, 2)
    ours, theirs = medians(
        lambda: append(read()), lambda: _solve(_midl(file), "heaviest", 1), repeats=15
    )
    yield within("the same, each reading the CSV file first", ours, theirs, 2)


def _slowest(market: Market) -> float:
    matcher, slowest = _opened(market, "heaviest"), 0.0
    updates = _after_opening(market)
    gc.disable()  # a collection would pass for a slow event
    try:
        for op, u, v, weight in updates:
            call = partial(matcher.add, weight=weight) if op else matcher.remove
            slowest = max(slowest, timed(partial(call, u, v)))
    finally:
        gc.enable()
    return slowest


def _bytes_an_edge(market: Market) -> float:
    """All that a Matcher holds at the end, its vertices and their names included."""
    edges = len(market.final_edges()[0])
    tracemalloc.start()
    try:
        matcher = matchstore.Matcher(mode="assignment", goal="profit", capacity=market.capacity)
        matcher.append(market.rows, weights=market.weights)
        return tracemalloc.get_traced_memory()[0] / edges
    finally:
        tracemalloc.stop()


# The peers


def _solve(market: Market, goal: str, repeats: int = REPEATS) -> Result:
    """A minimum-cost flow on the final graph. Building its network is not timed."""
    edges, weights = market.final_edges()
    millionths = np.rint(weights * 1e6).astype(np.int64)
    lefts, rights = np.unique(edges[:, 0]), np.unique(edges[:, 1])
    source, sink = edges.max() + 1, edges.max() + 2
    supply = len(lefts) * market.capacity[0]
    samples = []
    for _ in range(repeats):
        flow = SimpleMinCostFlow()
        add = flow.add_arcs_with_capacity_and_unit_cost
        arcs = add(edges[:, 0], edges[:, 1], np.ones_like(millionths), -millionths)
        add(*np.broadcast_arrays(source, lefts, market.capacity[0], 0))
        add(*np.broadcast_arrays(rights, sink, market.capacity[1], 0))
        if goal == "profit":
            flow.add_arc_with_capacity_and_unit_cost(source, sink, supply, 0)
        flow.set_nodes_supplies([source, sink], [supply, -supply])
        start = time.perf_counter()
        status = flow.solve_max_flow_with_min_cost()
        samples.append(time.perf_counter() - start)
        assert status == flow.OPTIMAL
    return Result(statistics.median(samples), int(flow.flows(arcs).sum()), -flow.optimal_cost())


def _peer(name: str, market: Market, most: Result, best: Result) -> list[str]:
    """It takes only positive weights. Its matching depends on the graph alone."""
    event = networkit.dynamics.GraphEvent
    opening = slice(market.opening)
    graph, suitor = _suitor(market, market.rows[opening, 1:], market.weights[opening])
    updates = [update for update in _after_opening(market) if update[3] > 0]
    start, done = time.perf_counter(), 0
    while done < len(updates) and time.perf_counter() - start < PEER_SECONDS:
        for op, u, v, weight in updates[done : done + 1000]:
            graph.addEdge(u, v, weight) if op else graph.removeEdge(u, v)
            suitor.update(event(event.EDGE_ADDITION if op else event.EDGE_REMOVAL, u, v, weight))
        done = min(done + 1000, len(updates))
    seconds = (time.perf_counter() - start) / done

    graph, suitor = _suitor(market, *market.final_edges())
    suitor.buildBMatching()
    mates = suitor.getBMatching().getMatches()
    weights = [graph.weight(u, v) for u, others in enumerate(mates) for v in others if u < v]
    shares = sum(weights) * 1e6 / best.total, len(weights) / most.pairs
    return [name, duration(seconds), *(f"{share:.3f}" for share in shares)]


def _suitor(
    market: Market, edges: np.ndarray, weights: np.ndarray
) -> tuple[networkit.Graph, networkit.matching.DynamicBSuitorMatcher]:
    capacities = np.full(market.rows[:, 1:].max() + 1, market.capacity[1])
    capacities[market.rows[:, 1]] = market.capacity[0]
    graph = networkit.Graph(len(capacities), weighted=True)
    for (u, v), weight in zip(edges.tolist(), weights.tolist(), strict=True):
        if weight > 0:
            graph.addEdge(u, v, weight)
    suitor = networkit.matching.DynamicBSuitorMatcher(graph, capacities.tolist())
    suitor.run()
    return graph, suitor


# Streams


def _after_opening(market: Market) -> list[tuple[int, int, int, float]]:
    rest = slice(market.opening, None)
    return list(zip(*market.rows[rest].T.tolist(), market.weights[rest].tolist(), strict=True))


def _midl(file: Path) -> Market:
    with file.open(newline="") as lines:
        papers, reviewers, scores = zip(*list(csv.reader(lines))[1:], strict=True)
    lefts, rights = (np.unique(names, return_inverse=True)[1] for names in (papers, reviewers))
    rows = np.column_stack([np.ones_like(lefts), lefts, lefts.max() + 1 + rights])
    return Market(rows=rows, weights=np.array(scores, float), capacity=(3, 4), opening=0)
