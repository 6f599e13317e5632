"""How reading a file compares with numpy's and the standard library's readers."""

import csv
import tracemalloc
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.measuring import medians
from matchstore import read

ROWS = 1_000_000


def write_graph(path: Path, rows: int, vertices: int, header: str, line: str) -> Path:
    ends = np.random.default_rng(1).integers(vertices, size=(rows, 2))
    with path.open("w", encoding="utf-8") as file:
        file.write(header)
        file.writelines(line.format(u, v) for u, v in ends.tolist())
    return path


def read_csv(path: Path) -> list[list[str]]:
    with path.open(newline="", encoding="utf-8") as file:
        return list(csv.reader(file))


def peak_mebibytes(path: Path) -> float:
    tracemalloc.start()
    try:
        read(path)
        return tracemalloc.get_traced_memory()[1] / 2**20
    finally:
        tracemalloc.stop()


def measure(folder: Path) -> list[tuple[str, float, float]]:
    """Return (what, ours, reference), writing the files to read into `folder`."""
    results = []
    kinds = [
        ("integers", "", "{} {}\n", "numpy.loadtxt", lambda path: np.loadtxt(path, np.int64)),
        ("names", "source,target\n", "rider-{},rider-{}\n", "list(csv.reader)", read_csv),
    ]
    for kind, header, line, rival, reference in kinds:
        long = write_graph(folder / f"{kind}-long.txt", ROWS, ROWS // 5, header, line)
        short = write_graph(folder / f"{kind}-short.txt", ROWS // 10, ROWS // 5, header, line)
        small = write_graph(folder / f"{kind}-small.txt", ROWS // 10, ROWS // 50, header, line)
        ours, theirs, shorter, smaller = medians(
            partial(read, long),
            partial(reference, long),
            partial(read, short),
            partial(read, small),
        )
        what, peak = f"{ROWS:,} rows of {kind} against", peak_mebibytes(long)
        results += [
            (f"{what} {rival}, seconds", ours, theirs),
            (f"{what} their first tenth, seconds", ours, shorter),
            (f"{what} their first tenth, peak MiB", peak, peak_mebibytes(short)),
            (f"{what} a tenth of both rows and vertices, seconds", ours, smaller),
            (f"{what} a tenth of both rows and vertices, peak MiB", peak, peak_mebibytes(small)),
        ]
    return [*results, _parquet(folder / "integers-long.txt")]


def _parquet(text: Path) -> tuple[str, float, float]:
    import pyarrow as pa
    import pyarrow.parquet as pq

    ends, path = np.loadtxt(text, np.int64), text.with_suffix(".parquet")
    pq.write_table(pa.table({"u": ends[:, 0], "v": ends[:, 1]}), path)
    ours, as_text = medians(partial(read, path), partial(read, text))
    return f"{ROWS:,} rows of integers in Parquet against the same as text, seconds", ours, as_text
