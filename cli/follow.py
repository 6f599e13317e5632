"""Implements `log --follow`, which prints each record as soon as it is committed."""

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
    """Print events or commits until index `end`, an interrupt, or a closed pipe.

    `table` converts records to rows for every `style` except "terminal". An `output` file is a
    usage error, because a file is only put in place once it is complete.
    """
    if output is not None:
        alternative = (
            "redirect with > instead of -o"
            if style in TEXT_STYLES
            else "leave out --follow, or redirect --csv with >"
        )
        raise typer.BadParameter(
            f"--follow cannot write to a file, because it may never end; {alternative}."
        )
    records = _flush_each(records, end, sys.stdout)
    threading.Thread(target=_exit_when_pipe_closes, daemon=True).start()
    if style != "terminal":
        write_text(sys.stdout, table(records), style)
        return
    for record in records:
        effects = (("unmatched", record.unmatched), ("matched", record.matched))
        changes = "".join(f"  {label} {format_value(pairs)}" for label, pairs in effects if pairs)
        if isinstance(record, matchstore.Commit):
            print(f"{record.first_index} to {record.index}{changes}")
        else:
            print(f"{record.index}  {format_event(record)}{changes}")


def _flush_each(records: Iterator[T], end: int | None, out: TextIO) -> Iterator[T]:
    """Yield the records that start at or before `end`, and flush after each is printed."""
    out.flush()
    for record in records:
        if end is None or getattr(record, "first_index", record.index) <= end:
            yield record
            out.flush()
        if end is not None and record.index >= end:
            return


def _exit_when_pipe_closes() -> None:
    """Exit when the reader closes the pipe, even if no new event causes a write to fail."""
    with contextlib.suppress(OSError, ValueError, AttributeError):  # no descriptor, or no poll()
        poll = select.poll()
        poll.register(sys.stdout, select.POLLERR)
        poll.poll()
        time.sleep(0.5)  # let a failing write in the main thread exit cleanly first
        os._exit(0)
