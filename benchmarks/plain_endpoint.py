"""The server's reference: FastAPI endpoints that insert one synced row, and do nothing else.

Run it with a path or URL and a port. It has one for each usual way of calling a database.
"""

import asyncio
import sqlite3
import sys
import threading

import psycopg
import uvicorn
from fastapi import FastAPI
from pydantic import BaseModel

_CONNECTIONS = 16  # to PostgreSQL, from the event loop


class Row(BaseModel):
    op: str
    u: int
    v: int


class Body(BaseModel):
    updates: list[Row]


def on_sqlite(app: FastAPI, path: str) -> None:
    connection = sqlite3.connect(path, isolation_level=None, check_same_thread=False)
    connection.executescript(
        "PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL; PRAGMA fullfsync = ON; "
        "CREATE TABLE log (id INTEGER PRIMARY KEY, op, u, v)"
    )
    lock = threading.Lock()

    @app.post("/threads")
    def in_a_thread(body: Body) -> dict[str, int]:
        with lock:
            cursor = connection.execute("INSERT INTO log VALUES (NULL, ?, ?, ?)", _values(body))
            return {"index": cursor.lastrowid}

    @app.post("/loop")
    async def in_the_event_loop(body: Body) -> dict[str, int]:
        return in_a_thread(body)


def on_postgres(app: FastAPI, url: str) -> None:
    with psycopg.connect(url) as connection:
        connection.execute("CREATE TABLE log (id bigserial PRIMARY KEY, op text, u int, v int)")
    insert = "INSERT INTO log (op, u, v) VALUES (%s, %s, %s) RETURNING id"
    own, idle, slots = threading.local(), [], asyncio.Semaphore(_CONNECTIONS)

    @app.post("/threads")
    def in_a_thread(body: Body) -> dict[str, int]:
        if not hasattr(own, "connection"):
            own.connection = psycopg.connect(url, autocommit=True)
        return {"index": own.connection.execute(insert, _values(body)).fetchone()[0]}

    @app.post("/loop")
    async def in_the_event_loop(body: Body) -> dict[str, int]:
        async with slots:
            one = (
                idle.pop() if idle else await psycopg.AsyncConnection.connect(url, autocommit=True)
            )
            (index,) = await (await one.execute(insert, _values(body))).fetchone()
            idle.append(one)
        return {"index": index}


def _values(body: Body) -> tuple[str, int, int]:
    (row,) = body.updates
    return row.op, row.u, row.v


if __name__ == "__main__":
    db, port = sys.argv[1:]
    (on_postgres if db.startswith("postgres") else on_sqlite)(app := FastAPI(), db)
    uvicorn.run(app, port=int(port), log_level="error", access_log=False, proxy_headers=False)
