"""Printing a live feed of events: each at once, until interrupted or no longer read."""

import contextlib
import os
import select
import sys
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import TextIO

import typer

import matchstore
from matchstore.cli.output import Table, shown, write


def follow_log(
    session: "matchstore.Session",
    start: int | None,
    end: int | None,
    table: Callable[[Iterable["matchstore.Event"]], Table],
    style: str,
    output: Path | None,
) -> None:
    if output is not None:
        raise typer.BadParameter("--follow never completes a file; redirect with > in place of -o.")
    events = _flushed(session.follow(start), end, sys.stdout)
    threading.Thread(target=_exit_when_unread, daemon=True).start()
    if style != "terminal":
        write(sys.stdout, table(events), style)
        return
    for event in events:
        effects = (("unmatched", event.unmatched), ("matched", event.matched))
        said = "".join(f"  {what} {shown(pairs)}" for what, pairs in effects if pairs)
        print(f"{event.index}  {event.op} {shown(event.u)} {shown(event.v)}{said}")


def _flushed(
    events: Iterator["matchstore.Event"], end: int | None, out: TextIO
) -> Iterator["matchstore.Event"]:
    out.flush()
    for event in events:
        if end is None or event.index <= end:
            yield event
            out.flush()
        if end is not None and event.index >= end:
            return


def _exit_when_unread() -> None:
    """End when the reader of a pipe goes away, though no event comes to show it."""
    with contextlib.suppress(OSError, ValueError, AttributeError):  # no descriptor, or no poll
        poll = select.poll()
        poll.register(sys.stdout, select.POLLERR)
        poll.poll()
        time.sleep(0.5)  # a write would end the command in good order
        os._exit(0)
