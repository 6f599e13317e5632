"""A dense matrix of costs, beside scipy's `linear_sum_assignment`."""

import io
from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy.optimize import linear_sum_assignment

import matchstore
from benchmarks.measuring import duration, medians, table, times


def report(size: int = 1000) -> None:
    table(
        f"A dense matrix of {size:,} by {size:,}, beside one solve by scipy",
        ("what", "matchstore", "scipy", "ratio"),
        _rows(np.random.default_rng(0).random((size, size)).round(6)),
    )


def _rows(costs: np.ndarray) -> Iterator[list[str]]:
    frame = pd.DataFrame(costs)
    text, updates = frame.to_csv(), _read(costs)
    matcher = _load(updates)
    best = costs[linear_sum_assignment(costs)].sum()
    assert abs(matcher.matching().total_weight - best) < 5e-7

    def reweigh_a_pair() -> None:
        matcher.add(row := "left:0", matcher.mate(row), weight=1.0)

    cases = {
        "reading an array": lambda: _read(costs),
        "reading a DataFrame": lambda: _read(frame),
        "reading CSV": lambda: _read(io.StringIO(text)),
        "reading an array, and matching it": lambda: _load(_read(costs)),
        "then a new cost that breaks a pair": reweigh_a_pair,
    }
    *ours, theirs = medians(*cases.values(), lambda: linear_sum_assignment(costs))
    for what, seconds in zip(cases, ours, strict=True):
        ratio = seconds / theirs
        shown = times(ratio) if ratio >= 0.1 else f"1/{1 / ratio:,.0f}"
        yield [what, duration(seconds), duration(theirs), shown]


def _read(matrix: object) -> object:
    return matchstore.read(matrix, format="matrix", weight=True, sides="left,right")


def _load(updates: object) -> matchstore.Matcher:
    matcher = matchstore.Matcher(mode="assignment", goal="lightest")
    matcher.append(updates)
    return matcher
