"""Run the benchmarks, or some of them, and print Markdown."""

import argparse
import os
import platform
import sqlite3
import tempfile
from pathlib import Path

from benchmarks import (
    aging,
    assignment,
    exports,
    growth,
    matrix,
    maximum,
    memory,
    operations,
    readers,
    server,
    service,
    shapes,
    small,
    targets,
    weighted,
)
from benchmarks.measuring import table, times

PARTS = (
    "targets",
    "small",
    "shapes",
    "maximum",
    "assignment",
    "matrix",
    "weighted",
    "operations",
    "service",
    "memory",
    "growth",
    "aging",
    "readers",
    "exports",
    "server",
    "server-memory",
)


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks")
    parser.add_argument("--only", nargs="+", choices=PARTS, default=PARTS)
    parser.add_argument("--graphs", type=Path, help="a folder with the real graphs")
    options = parser.parse_args()
    print(
        f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}, "
        f"SQLite {sqlite3.sqlite_version}"
    )
    Path("build").mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory(dir="build") as scratch:  # /tmp may be memory, with no sync
        folder = Path(scratch)
        parts = {
            "targets": lambda: targets.report(folder),
            "shapes": lambda: shapes.report(options.graphs),
            "small": lambda: small.report(folder),
            "maximum": lambda: maximum.report(options.graphs),
            "assignment": lambda: assignment.report(options.graphs),
            "matrix": matrix.report,
            "weighted": weighted.report,
            "operations": lambda: operations.report(folder),
            "service": lambda: service.report(folder),
            "memory": memory.report,
            "growth": lambda: growth.report(folder),
            "aging": lambda: aging.report(folder),
            "exports": lambda: exports.report(folder),
            "server": lambda: server.report(folder),
            "server-memory": lambda: server.report_memory(folder),
            "readers": lambda: table(
                "Reading files",
                ("what", "matchstore", "reference", "ratio"),
                ((w, f"{a:.3g}", f"{b:.3g}", times(a / b)) for w, a, b in readers.measure(folder)),
            ),
        }
        for name in options.only:
            parts[name]()


if __name__ == "__main__":
    main()
