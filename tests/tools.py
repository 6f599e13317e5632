"""Seeded updates, the command line in a new process, and raw SQL on either database."""

import contextlib
import os
import random
import shutil
import sqlite3
import subprocess
import sys
from pathlib import Path

import psycopg

import matchstore
from matchstore.storage import migrate


def churn(seed, count, vertices=30, name=lambda v: v):
    """Random insertions and deletions, some of which change nothing."""
    rng = random.Random(seed)
    return [
        (rng.choice(["add", "add", "remove"]), *(name(rng.randrange(vertices)) for _ in "uv"))
        for _ in range(count)
    ]


def mixed(v):
    """Names of every kind."""
    return [v, f"v{v}", 2**63 - 1 - v, f"é {v}", -v - 1][v % 5]


def command(*arguments):
    return [sys.executable, "-m", "matchstore", *map(str, arguments)]


def run(*arguments, **options):
    return subprocess.run(command(*arguments), capture_output=True, text=True, **options)


def sql(db, statement, *values):
    """Run one statement, with ? for each value, behind matchstore's back."""
    if db.startswith("postgres"):
        connection = psycopg.connect(db, autocommit=True)
        statement = statement.replace("?", "%s")
    else:
        connection = sqlite3.connect(db, isolation_level=None)
    with contextlib.closing(connection):
        cursor = connection.execute(statement, values)
        return cursor.fetchall() if cursor.description else []


def lay_out(sample, db):
    """Put the rows of a released SQLite store, as they are, in tables of its format."""
    ((version,),) = sql(str(sample), "SELECT version_num FROM matchstore_version")
    dialect = "postgresql" if db.startswith("postgres") else "sqlite"
    for statement in migrate.statements(dialect, None, version):
        sql(db, statement)
    for (table,) in sql(str(sample), "SELECT name FROM sqlite_master WHERE type = 'table'"):
        if table != "matchstore_version":
            rows = sql(str(sample), f"SELECT * FROM {table}")
            for start in range(0, len(rows), 50):
                part = rows[start : start + 50]
                marks = ", ".join(f"({', '.join('?' * len(row))})" for row in part)
                sql(db, f"INSERT INTO {table} VALUES {marks}", *(v for row in part for v in row))
    return version


def run_in_both_builds(script, folder):
    """Return the lines that a script prints with the compiled engines, and with their source."""
    package, root = Path(matchstore.__file__).parent, Path(__file__).parents[1]
    shutil.copytree(package, folder / "matchstore", ignore=shutil.ignore_patterns("*.so", "*.pyd"))
    start = "import sys; sys.modules['cython'] = None; from matchstore.engines import registry; "
    command = [sys.executable, "-c", f"{start}print(registry.COMPILED)\n{script}"]
    env = os.environ | {"PYTHONPATH": str(root)}
    compiled, plain = (
        subprocess.check_output(command, cwd=cwd, env=env, text=True).splitlines()
        for cwd in (root, folder)
    )
    assert (compiled[0], plain[0]) == ("True", "False")
    return compiled[1:], plain[1:]
