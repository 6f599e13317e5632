"""Registers commands with typer, and lays out their help under plain-text headings.

A heading is stored in typer's `rich_help_panel` attribute. Typer itself only shows it through rich,
which is slow to import, so the classes here write the sections themselves.
"""

import dataclasses
import functools
import inspect
import re
from collections.abc import Callable, Iterable
from typing import Any

import typer
from typer.core import TyperCommand

from matchstore.cli.error_handling import ErrorHandlingGroup
from matchstore.cli.options import COMMON_HEADING


class RootCommand(ErrorHandlingGroup):
    def format_commands(self, ctx: Any, formatter: Any) -> None:
        commands: dict[str, Any] = dict(self.commands)
        width = max(map(len, commands))  # aligns the summaries across sections
        rows = (
            (c.rich_help_panel, name.ljust(width), c.short_help) for name, c in commands.items()
        )
        _write_sections(formatter, rows)


class _Command(TyperCommand):
    def format_options(self, ctx: Any, formatter: Any) -> None:
        rows = (
            (self._heading(ctx, param), *record)
            for param in self.get_params(ctx)
            if (record := param.get_help_record(ctx))
        )
        _write_sections(formatter, rows)

    def _heading(self, ctx: Any, param: Any) -> str:
        if param.param_type_name == "argument":
            return "Arguments"
        if param is self.get_help_option(ctx):
            return COMMON_HEADING
        return param.rich_help_panel or "Options"

    def get_help(self, ctx: Any) -> str:
        """Remove the Python type that typer prints beside each argument."""
        return re.sub(r"(?m)^(  [A-Z][A-Z ]*?) <\S+>", r"\1", super().get_help(ctx))

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        """Accept a negative number as an argument.

        A leading space stops the parser from treating it as an option, and is ignored when the
        argument is converted to a vertex or a number. Only an argument W can be a fraction: as a
        vertex, -0.5 is a name that starts with a dash.
        """
        takes_fraction = any(
            param.param_type_name == "argument" and param.metavar == "W" for param in self.params
        )
        negative = r"-(\.?[0-9][-+.0-9eE]*|inf)" if takes_fraction else "-[0-9]+"
        takes_value = {
            name
            for param in self.params
            if not getattr(param, "is_flag", True)
            for name in param.opts
        }
        escaped = [
            f" {arg}" if re.fullmatch(negative, arg) and previous not in takes_value else arg
            for previous, arg in zip(["", *args], args, strict=False)
        ]
        return super().parse_args(ctx, escaped)


def _write_sections(formatter: Any, rows: Iterable[tuple[str, str, str]]) -> None:
    """Write rows of (heading, term, description), with the headings in order of first use."""
    sections: dict[str, list[tuple[str, str]]] = {}
    for heading, term, description in rows:
        sections.setdefault(heading, []).append((term, description))
    for heading, definitions in sections.items():
        with formatter.section(heading):
            formatter.write_dl(definitions)


def unescape_argument(argument: str) -> str:
    """Remove the space that `parse_args` puts before a negative number, where it would matter."""
    return argument[1:] if re.fullmatch(" -[0-9]+", argument) else argument


def register(app: typer.Typer, command: Callable[..., None], heading: str) -> None:
    """Add a command to the app under a heading, expanding its dataclass parameters into options.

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
    name = command.__name__.replace("_", "-")
    app.command(name, cls=_Command, short_help=summary, rich_help_panel=heading)(run)
