"""Printing a live feed: each at once, until interrupted or no longer read."""

import contextlib
import os
import select
import sys
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import TextIO, TypeVar

import typer

import matchstore
from matchstore.cli.output import Table, format_event, format_value, write_text
from matchstore.formats.output.endings import TEXT_STYLES

T = TypeVar("T", "matchstore.Event", "matchstore.Commit")


def follow_log(
    records: Iterator[T],
    end: int | None,
    table: Callable[[Iterable[T]], Table],
    style: str,
    output: Path | None,
) -> None:
    if output is not None:
        alternative = (
            "redirect with > in place of -o"
            if style in TEXT_STYLES
            else "leave out --follow, or redirect --csv with >"
        )
        raise typer.BadParameter(f"--follow never completes a file; {alternative}.")
    records = _flush_each(records, end, sys.stdout)
    threading.Thread(target=_exit_when_pipe_closes, daemon=True).start()
    if style != "terminal":
        write_text(sys.stdout, table(records), style)
        return
    for record in records:
        effects = (("unmatched", record.unmatched), ("matched", record.matched))
        said = "".join(f"  {what} {format_value(pairs)}" for what, pairs in effects if pairs)
        if isinstance(record, matchstore.Commit):
            print(f"{record.first_index} to {record.index}{said}")
        else:
            print(f"{record.index}  {format_event(record)}{said}")


def _flush_each(records: Iterator[T], end: int | None, out: TextIO) -> Iterator[T]:
    out.flush()
    for record in records:
        if end is None or getattr(record, "first_index", record.index) <= end:
            yield record
            out.flush()
        if end is not None and record.index >= end:
            return


def _exit_when_pipe_closes() -> None:
    """End when the reader of a pipe goes away, though no event comes to show it."""
    with contextlib.suppress(OSError, ValueError, AttributeError):  # no descriptor, or no poll
        poll = select.poll()
        poll.register(sys.stdout, select.POLLERR)
        poll.poll()
        time.sleep(0.5)  # a write would end the command in good order
        os._exit(0)
