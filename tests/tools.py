"""Seeded updates, the command line in a new process, and raw SQL on either database."""

import contextlib
import random
import sqlite3
import subprocess
import sys

import psycopg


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
