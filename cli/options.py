"""The options that several commands share.

Each dataclass is a group of options. `registration.register` expands a command's parameter of such
a type into one option for each field.
"""

import contextlib
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Annotated

import typer
from typer import Option

import matchstore
from matchstore.cli.messages import print_message
from matchstore.errors import InputError
from matchstore.model.times import iso, microseconds, to_datetime

COMMON_HEADING = "Common options"

# Each of these declares an option, and the heading under which the help lists it.
commit_option = partial(Option, rich_help_panel="Commit options")
setting_option = partial(Option, rich_help_panel="Settings of a new session")
_common_option = partial(Option, rich_help_panel=COMMON_HEADING)
_export_option = partial(Option, rich_help_panel="Output options")
_point_option = partial(Option, rich_help_panel="Point in history (default: the latest)")


@dataclass
class CommonOptions:
    """The options that every command takes."""

    db: Annotated[
        str,
        _common_option(
            envvar="MATCHSTORE_DB", metavar="PATH_OR_URL", help="SQLite file or PostgreSQL URL."
        ),
    ] = "matchstore.db"
    session: Annotated[
        str, _common_option(envvar="MATCHSTORE_SESSION", metavar="NAME", help="Session name.")
    ] = "default"
    json: Annotated[bool, _common_option("--json", help="Print JSON.")] = False
    timeout: Annotated[
        float,
        _common_option(
            envvar="MATCHSTORE_TIMEOUT", metavar="SECONDS", help="How long to wait for a lock."
        ),
    ] = 30

    def store(self) -> "matchstore.Store":
        return matchstore.open(self.db, timeout=self.timeout)

    @contextlib.contextmanager
    def open(self, settings: "ModeSettings | None" = None) -> Iterator["matchstore.Session"]:
        """Yield the selected session, and close its store afterwards."""
        with self.store() as store:
            yield store.session(self.session, **vars(settings or SessionSettings()))


@dataclass
class ModeSettings:
    """The mode and the goal of a session that the command may create."""

    mode: Annotated[
        str | None,
        setting_option(
            metavar="NAME", help="Matching mode: fast (default), maximum, assignment or weighted."
        ),
    ] = None
    goal: Annotated[
        str | None,
        setting_option(
            metavar="NAME", help="Goal for the weights: heaviest (default), lightest or profit."
        ),
    ] = None


@dataclass
class SessionSettings(ModeSettings):
    """All the settings for a session that the command may create."""

    capacity: Annotated[
        str | None,
        setting_option(
            metavar="L,R", help="Maximum partners per left and right vertex (default 1,1)."
        ),
    ] = None
    minimum: Annotated[
        str | None,
        setting_option(metavar="L,R", help="Minimum load per left and right vertex (default 0,0)."),
    ] = None
    seed: Annotated[
        int | None,
        setting_option(metavar="N", help="Random seed, from 0 to 2^63 - 1 (default: random)."),
    ] = None


@dataclass
class PointInHistory:
    """The index or time that a command refers to. At most one of the fields is set."""

    at: Annotated[
        int | None, _point_option(metavar="N", help="Use the state after the first N events.")
    ] = None
    at_time: Annotated[
        str | None, _point_option(metavar="TIME", help="Use the state at this event time.")
    ] = None
    as_of: Annotated[
        str | None,
        _point_option(
            metavar="TIME", help="Use the state after the last commit made by this time."
        ),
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

    csv: Annotated[bool, _export_option("--csv", help="Print CSV with a header.")] = False
    output: Annotated[
        Path | None,
        _export_option(
            "--output",
            "-o",
            metavar="FILE",
            help="Write to a file: .csv, .tsv, .json, .parquet, .arrow or .xlsx.",
        ),
    ] = None


@dataclass
class WriteOptions:
    """The conditions on a commit. Each field is a keyword of the session's write methods."""

    strict: Annotated[
        bool, commit_option("--strict", help="Reject an update that changes nothing.")
    ] = False
    expect: Annotated[
        int | None, commit_option(metavar="N", help="Fail unless the log ends at index N.")
    ] = None
    key: Annotated[
        str | None,
        commit_option(metavar="K", help="Idempotency key: a repeated request applies only once."),
    ] = None


EventTime = Annotated[str | None, Option("--time", metavar="TIME", help="Event time to record.")]
JoinedOnly = Annotated[
    bool, commit_option("--joined-only", help="Skip a new edge unless both endpoints have joined.")
]
FirstEvent = Annotated[int | None, Option("--from", metavar="N", help="Index of the first event.")]
LastEvent = Annotated[int | None, Option("--to", metavar="N", help="Index of the last event.")]
SkipConfirmation = Annotated[bool, Option("--yes", "-y", help="Do not ask for confirmation.")]


def check_range(start: int | None, end: int | None) -> None:
    if start is not None and end is not None and start > end:
        raise typer.BadParameter("--from must not be after --to.")


def parse_number(text: str, what: str) -> float:
    """Convert a weight or an inertia. Its range is for the library to check."""
    try:
        return float(text)
    except ValueError:
        raise InputError(f"The {what} {text!r} is not a number; give one such as 2.5.") from None
