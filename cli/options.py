"""The groups of options that commands share. A parameter of one of these types expands to them."""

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
    db: Annotated[
        str,
        Option(
            envvar="MATCHSTORE_DB", metavar="PATH_OR_URL", help="The SQLite or PostgreSQL store."
        ),
    ] = "matchstore.db"
    session: Annotated[
        str, Option(envvar="MATCHSTORE_SESSION", metavar="NAME", help="The graph within it.")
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
        with self.store() as store:
            yield store.session(self.session, **vars(settings or SessionSettings()))


@dataclass
class SessionSettings:
    """The settings of a session that a command may create."""

    mode: Annotated[
        str | None,
        Option(metavar="NAME", help="Of a new session: fast (the default), maximum or assignment."),
    ] = None
    goal: Annotated[
        str | None,
        Option(metavar="NAME", help="Of an assignment: heaviest (default), lightest or profit."),
    ] = None
    capacity: Annotated[
        str | None,
        Option(metavar="L,R", help="The most partners on each side of an assignment; 1,1."),
    ] = None
    seed: Annotated[
        int | None, Option(metavar="N", help="From 0 to 2^63 - 1. By default one is drawn.")
    ] = None


@dataclass
class PointInHistory:
    at: Annotated[int | None, Option(metavar="N", help="After the first N events.")] = None
    at_time: Annotated[
        str | None, Option(metavar="TIME", help="At this time, by the data's own times.")
    ] = None
    as_of: Annotated[
        str | None, Option(metavar="TIME", help="After the last commit made by this time.")
    ] = None

    def __post_init__(self) -> None:
        if sum(given is not None for given in (self.at, self.at_time, self.as_of)) > 1:
            raise typer.BadParameter("give only one of --at, --at-time and --as-of.")

    def index(self, session: "matchstore.Session") -> int | None:
        """The index that was asked for, if any."""
        if self.at_time is None and self.as_of is None:
            return self.at
        if self.at_time is not None and session.status().data_time is None:
            print_message("Note: no event carries a time, so --at-time means the end; try --as-of.")
        index = session.index_at(at_time=self.at_time, as_of=self.as_of)
        if index == 0:  # show how it was read: 2026 is a number of seconds
            moment = iso(to_datetime(microseconds(self.at_time or self.as_of)))
            print_message(f"Note: {moment} is before the first event.")
        return index

    def index_or_latest(self, session: "matchstore.Session") -> int:
        """That index, or the latest."""
        return session.index_at() if (index := self.index(session)) is None else index


@dataclass
class ExportOptions:
    csv: Annotated[bool, Option("--csv", help="Print CSV with a header.")] = False
    output: Annotated[
        Path | None,
        Option(
            "--output",
            "-o",
            metavar="FILE",
            help="Write here, as .csv, .tsv, .json, .parquet, .arrow or .xlsx.",
        ),
    ] = None


@dataclass
class WriteOptions:
    strict: Annotated[bool, Option("--strict", help="Refuse an update that changes nothing.")] = (
        False
    )
    expect: Annotated[int | None, Option(metavar="N", help="Fail unless the log ends at N.")] = None
    key: Annotated[
        str | None, Option(metavar="K", help="Apply this request once, however often it is sent.")
    ] = None


EventTime = Annotated[
    str | None, Option("--time", metavar="TIME", help="The data's own time for it.")
]
SkipConfirmation = Annotated[bool, Option("--yes", "-y", help="Do not ask first.")]


class _Command(TyperCommand):
    def get_help(self, ctx: Any) -> str:
        """Leave out the Python type that typer puts beside an argument."""
        return re.sub(r"(?m)^(  [A-Z][A-Z ]*?) <\S+>", r"\1", super().get_help(ctx))

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        """Let a negative number be an argument: after a space it is no option, and still parses."""
        valued = {
            name
            for param in self.params
            if not getattr(param, "is_flag", True)
            for name in param.opts
        }
        spaced = [
            f" {arg}" if re.fullmatch("-[0-9]+", arg) and before not in valued else arg
            for before, arg in zip(["", *args], args, strict=False)
        ]
        return super().parse_args(ctx, spaced)


def register(app: typer.Typer, command: Callable[..., None]) -> None:
    own = inspect.signature(command).parameters
    groups: dict[str, Any] = {
        n: p.annotation for n, p in own.items() if dataclasses.is_dataclass(p.annotation)
    }
    fields = {name: inspect.signature(group).parameters for name, group in groups.items()}
    flat = [p for name, p in own.items() if name not in groups]
    flat += [p for name in reversed(groups) for p in fields[name].values()]

    @functools.wraps(command)
    def run(**values: Any) -> None:
        made = {n: group(**{f: values.pop(f) for f in fields[n]}) for n, group in groups.items()}
        command(**made, **values)

    flat = [p.replace(kind=p.KEYWORD_ONLY) for p in flat]
    run.__signature__ = inspect.Signature(flat)  # type: ignore[attr-defined]
    run.__annotations__ = {p.name: p.annotation for p in flat}
    summary = (command.__doc__ or "").partition("\n")[0]
    app.command(cls=_Command, short_help=summary)(run)
