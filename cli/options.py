"""The options that several commands share.

Each dataclass is a group of options. `register` expands a command's parameter of such a type into
one option for each field.
"""

import contextlib
import dataclasses
import functools
import inspect
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Option
from typer.core import TyperCommand

import matchstore
from matchstore.cli.messages import print_message
from matchstore.model.times import iso, microseconds, to_datetime


@dataclass
class CommonOptions:
    """The options that every command takes."""

    db: Annotated[
        str,
        Option(
            envvar="MATCHSTORE_DB", metavar="PATH_OR_URL", help="SQLite file or PostgreSQL URL."
        ),
    ] = "matchstore.db"
    session: Annotated[
        str, Option(envvar="MATCHSTORE_SESSION", metavar="NAME", help="Session name.")
    ] = "default"
    json: Annotated[bool, Option("--json", help="Print JSON.")] = False
    timeout: Annotated[
        float,
        Option(envvar="MATCHSTORE_TIMEOUT", metavar="SECONDS", help="How long to wait for a lock."),
    ] = 30

    def store(self) -> "matchstore.Store":
        return matchstore.open(self.db, timeout=self.timeout)

    @contextlib.contextmanager
    def open(self, settings: "SessionSettings | None" = None) -> Iterator["matchstore.Session"]:
        """Yield the selected session, and close its store afterwards."""
        with self.store() as store:
            yield store.session(self.session, **vars(settings or SessionSettings()))


@dataclass
class SessionSettings:
    """The settings for a session that the command may create."""

    mode: Annotated[
        str | None,
        Option(metavar="NAME", help="Matching mode: fast (default), maximum or assignment."),
    ] = None
    goal: Annotated[
        str | None,
        Option(metavar="NAME", help="Assignment goal: heaviest (default), lightest or profit."),
    ] = None
    capacity: Annotated[
        str | None,
        Option(metavar="L,R", help="Maximum partners per left and right vertex (default 1,1)."),
    ] = None
    seed: Annotated[
        int | None, Option(metavar="N", help="Random seed, from 0 to 2^63 - 1 (default: random).")
    ] = None


@dataclass
class PointInHistory:
    """The index or time that a command refers to. At most one of the fields is set."""

    at: Annotated[
        int | None, Option(metavar="N", help="Use the state after the first N events.")
    ] = None
    at_time: Annotated[
        str | None, Option(metavar="TIME", help="Use the state at this event time.")
    ] = None
    as_of: Annotated[
        str | None,
        Option(metavar="TIME", help="Use the state after the last commit made by this time."),
    ] = None

    def __post_init__(self) -> None:
        if sum(given is not None for given in (self.at, self.at_time, self.as_of)) > 1:
            raise typer.BadParameter("give only one of --at, --at-time and --as-of.")

    def index(self, session: "matchstore.Session") -> int | None:
        """Resolve the options to an index, or return None if none was given."""
        if self.at_time is None and self.as_of is None:
            return self.at
        if self.at_time is not None and session.status().data_time is None:
            print_message(
                "Note: no event has a time, so --at-time selects the latest index; try --as-of."
            )
        index = session.index_at(at_time=self.at_time, as_of=self.as_of)
        if index == 0:  # show how the time was parsed: 2026, for example, means seconds since 1970
            moment = iso(to_datetime(microseconds(self.at_time or self.as_of)))
            print_message(f"Note: {moment} is before the first event.")
        return index

    def index_or_latest(self, session: "matchstore.Session") -> int:
        """Resolve the options to an index, which defaults to the end of the log."""
        return session.index_at() if (index := self.index(session)) is None else index


@dataclass
class ExportOptions:
    """The format and destination of a command that outputs a table."""

    csv: Annotated[bool, Option("--csv", help="Print CSV with a header.")] = False
    output: Annotated[
        Path | None,
        Option(
            "--output",
            "-o",
            metavar="FILE",
            help="Write to a file: .csv, .tsv, .json, .parquet, .arrow or .xlsx.",
        ),
    ] = None


@dataclass
class WriteOptions:
    """The conditions on a commit. Each field is a keyword of the session's write methods."""

    strict: Annotated[bool, Option("--strict", help="Reject an update that changes nothing.")] = (
        False
    )
    expect: Annotated[
        int | None, Option(metavar="N", help="Fail unless the log ends at index N.")
    ] = None
    key: Annotated[
        str | None,
        Option(metavar="K", help="Idempotency key: a repeated request applies only once."),
    ] = None


EventTime = Annotated[str | None, Option("--time", metavar="TIME", help="Event time to record.")]
SkipConfirmation = Annotated[bool, Option("--yes", "-y", help="Do not ask for confirmation.")]


class _Command(TyperCommand):
    def get_help(self, ctx: Any) -> str:
        """Remove the Python type that typer prints beside each argument."""
        return re.sub(r"(?m)^(  [A-Z][A-Z ]*?) <\S+>", r"\1", super().get_help(ctx))

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        """Accept a negative number as an argument.

        A leading space stops the parser from treating it as an option, and is ignored when the
        argument is converted to a vertex or an integer.
        """
        takes_value = {
            name
            for param in self.params
            if not getattr(param, "is_flag", True)
            for name in param.opts
        }
        escaped = [
            f" {arg}" if re.fullmatch("-[0-9]+", arg) and previous not in takes_value else arg
            for previous, arg in zip(["", *args], args, strict=False)
        ]
        return super().parse_args(ctx, escaped)


def unescape_argument(argument: str) -> str:
    """Remove the space that `parse_args` puts before a negative number, where it would matter."""
    return argument[1:] if re.fullmatch(" -[0-9]+", argument) else argument


def register(app: typer.Typer, command: Callable[..., None]) -> None:
    """Add a command to the app, expanding each dataclass parameter into its fields.

    Typer sees one flat signature. The command itself receives an instance of each dataclass.
    """
    parameters = inspect.signature(command).parameters
    groups: dict[str, Any] = {
        name: p.annotation
        for name, p in parameters.items()
        if dataclasses.is_dataclass(p.annotation)
    }
    fields = {name: inspect.signature(group).parameters for name, group in groups.items()}
    flat = [p for name, p in parameters.items() if name not in groups]
    # Commands list the most general group first, and the help shows it last.
    flat += [p for name in reversed(groups) for p in fields[name].values()]

    @functools.wraps(command)
    def run(**values: Any) -> None:
        instances = {
            name: group(**{field: values.pop(field) for field in fields[name]})
            for name, group in groups.items()
        }
        command(**instances, **values)

    flat = [p.replace(kind=p.KEYWORD_ONLY) for p in flat]
    run.__signature__ = inspect.Signature(flat)  # type: ignore[attr-defined]
    run.__annotations__ = {p.name: p.annotation for p in flat}
    summary = (command.__doc__ or "").partition("\n")[0]
    app.command(cls=_Command, short_help=summary)(run)
