"""Turns any failure into a one-line message and an exit status, without showing passwords."""

import errno
import io
import logging
import os
import re
import sys
import traceback
import warnings
from collections.abc import Callable
from typing import Any, TypeVar

import typer
from typer.core import TyperGroup

from matchstore.cli.messages import print_message, sanitize
from matchstore.errors import MatchstoreError
from matchstore.model.passwords import hide_passwords

T = TypeVar("T")


class ErrorHandlingGroup(TyperGroup):
    """The root command. It handles the errors and warnings of every subcommand."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        return _handle_errors(lambda: TyperGroup.parse_args(self, ctx, args))

    def invoke(self, ctx: Any) -> Any:
        logger = logging.getLogger("matchstore")
        logger.handlers = [_WarningHandler()]
        if isinstance(sys.stdout, io.TextIOWrapper) and sys.stdout.isatty():
            sys.stdout.reconfigure(errors="backslashreplace")
        elif isinstance(sys.stdout, io.TextIOWrapper):
            sys.stdout.reconfigure(encoding="utf-8")
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *where, **more: logger.warning("%s", message)
            return _handle_errors(lambda: TyperGroup.invoke(self, ctx))


class _WarningHandler(logging.Handler):
    """Prints each distinct warning once."""

    def __init__(self) -> None:
        super().__init__(logging.WARNING)
        self._printed: set[str] = set()

    def emit(self, record: logging.LogRecord) -> None:
        if (message := record.getMessage()) not in self._printed:
            self._printed.add(message)
            print_message(f"Warning: {message}")


def _handle_errors(run: Callable[[], T]) -> T:
    """Call `run` and return its result.

    A usage error is re-raised for typer to print, with exit status 2. Any other failure raises
    `typer.Exit`: with 130 after Ctrl-C, with 0 after a closed pipe, and otherwise with 1 after
    printing a message.
    """
    try:
        result = run()
        sys.stdout.flush()
        return result
    except typer.Exit:
        raise
    except typer.TyperException as usage:  # the message may quote an argument with a password
        usage.message = "\n".join(map(sanitize, usage.message.split("\n")))
        if re.match("No such option: --(db|session|json)$", usage.message):
            usage.message += "; put it after the command name."
        elif re.match("No such option: -[^-]", usage.message):
            usage.message += "; put -- before a name that starts with a dash."
        raise
    except KeyboardInterrupt:
        raise typer.Exit(130) from None
    except MatchstoreError as error:
        print_message(f"Error: {error}")
    except MemoryError:
        print_message("Error: Out of memory; free some, or process less data at a time.")
    except OSError as error:
        _discard_output()
        closed = errno.EINVAL if sys.platform == "win32" else errno.EPIPE
        if error.errno in (closed, errno.EPIPE):  # the reader closed the pipe, as `head` does
            raise typer.Exit(0) from None
        print_message(f"Error: Cannot write the result ({error.strerror}); check the destination.")
    except Exception as error:
        _report_internal_error(error)
    raise typer.Exit(1)


def _report_internal_error(error: Exception) -> None:
    details = "the traceback that MATCHSTORE_TRACEBACK=1 prints"
    if os.environ.get("MATCHSTORE_TRACEBACK", "") not in ("", "0"):
        details = "the traceback above"
        # Hide passwords per frame or message. One may span the lines of a message, and across
        # the whole traceback the greedy patterns would hide the frames between two URLs.
        for part in traceback.format_exception(error):
            for line in hide_passwords(part).removesuffix("\n").split("\n"):
                print_message(line)
    print_message(
        f"Error: matchstore failed unexpectedly ({error!r}); "
        f"run `verify`, and report this with {details}."
    )


def _discard_output() -> None:
    """Redirect standard output to the null device, so that the flush at exit cannot fail too."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
