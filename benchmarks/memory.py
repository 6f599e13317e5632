"""The memory that a graph holds, as the growth of a new process's resident set."""

import ctypes
import multiprocessing
import os
from collections.abc import Iterator
from pathlib import Path

import numpy as np

import matchstore
from benchmarks import peer, streams
from benchmarks.measuring import table, times, verdict

LIVE = 800_000


def report() -> None:
    header = (
        "stream",
        "after 2 million updates",
        "most in 20 million",
        "the peer",
        "ratio",
        "target",
    )
    table("Bytes for each live edge", header, _rows())


def _rows() -> Iterator[list[str]]:
    for name, power_law in (("uniform", False), ("power-law", True)):
        with multiprocessing.get_context("spawn").Pool(1, maxtasksperchild=1) as pool:
            ours = pool.apply(_sizes, (power_law, False))
            theirs = pool.apply(_sizes, (power_law, True))[-1]
        cells = (f"{size:.0f}" for size in (ours[0], max(ours), theirs))
        yield [name, *cells, times(ours[0] / theirs), f"≤ 64{verdict(max(ours) <= 64)}"]


def _sizes(power_law: bool, of_peer: bool) -> list[float]:
    """Feed 100,000 updates at a time, and look after each step from 2 million on."""
    stream = streams.sliding_window(updates=(2 if of_peer else 20) * 10**6, power_law=power_law)
    matchstore.Matcher().add(0, 1)
    before = resident()
    graph = peer.solver(stream) if of_peer else matchstore.Matcher(seed=1)
    sizes = []
    for part in np.split(stream, len(stream) // 100_000):
        peer.feed(graph, part) if of_peer else graph.append(part)
        sizes.append((resident() - before) / LIVE)
    return sizes[19:]


def resident() -> int:
    ctypes.CDLL(None).malloc_trim(0)  # freed memory that glibc keeps is no part of the graph
    return int(Path("/proc/self/statm").read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE")
