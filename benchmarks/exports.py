"""Writing the log to a file, against appending the same events: whole commands, both."""

import subprocess
import sys
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks import streams
from benchmarks.measuring import medians, table, times, verdict, within

TARGETS = {"csv": 3, "parquet": 1}
UPDATES, LONGER = 2_000_000, 4
_NAMES = {"integer": "", "string": "user-"}
# A child's peak starts from its parent's size, so a small process stands between.
_PEAK = (
    "import resource, subprocess, sys; subprocess.run(sys.argv[1:], check=True); "
    "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
)


def report(folder: Path) -> None:
    header = ("what", "`log -o`", "`append`", "ratio", "target")
    table(f"Writing a log of {UPDATES:,} events", header, _speed(folder))
    header = ("what", f"{UPDATES:,} events", f"{LONGER * UPDATES:,}", "ratio", "target")
    table("Peak memory of writing a log", header, _memory(folder))


def _speed(folder: Path) -> Iterator[list[str]]:
    for names, prefix in _NAMES.items():
        db = folder / f"{names}.db"
        appending, *writing = medians(
            partial(_append, _updates(folder, prefix, UPDATES), db),
            *(partial(_run, _export(db, ending)) for ending in TARGETS),
        )
        for (ending, target), seconds in zip(TARGETS.items(), writing, strict=True):
            yield within(f".{ending}, {names} names", seconds, appending, target)


def _memory(folder: Path) -> Iterator[list[str]]:
    for names, prefix in _NAMES.items():
        stores = (folder / f"{names}.db", folder / "longer.db")
        _append(_updates(folder, prefix, LONGER * UPDATES), stores[1])
        for ending in TARGETS:
            short, long = (
                int(_run([sys.executable, "-c", _PEAK, *_export(db, ending)])) / 1024
                for db in stores
            )
            sizes = (f"{short:.0f} MiB", f"{long:.0f} MiB", times(long / short))
            yield [f".{ending}, {names} names", *sizes, f"≤ 1.2×{verdict(long <= 1.2 * short)}"]


def _updates(folder: Path, prefix: str, count: int) -> Path:
    """The uniform stream, whose vertices are the same however long it is."""
    file = folder / "updates.txt"
    with file.open("w") as out:
        out.write("op u v\n" if prefix else f"# 200000 {count}\n")
        for part in np.array_split(streams.sliding_window(updates=count), 100):
            out.writelines(f"{op} {prefix}{u} {prefix}{v}\n" for op, u, v in part.tolist())
    return file


def _append(file: Path, db: Path) -> None:
    db.unlink(missing_ok=True)
    _run(_command("append", file, "--db", db))


def _export(db: Path, ending: str) -> list[str]:
    return _command("log", "--db", db, "-o", db.with_name(f"log.{ending}"))


def _command(*arguments: object) -> list[str]:
    return [sys.executable, "-m", "matchstore", *map(str, arguments)]


def _run(command: list[str]) -> bytes:
    return subprocess.run(command, check=True, capture_output=True).stdout
