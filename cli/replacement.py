"""Implements `append --replace`, which makes the session's edges those of the input."""

from dataclasses import asdict, dataclass
from functools import partial
from typing import TYPE_CHECKING, Annotated

import typer
from typer import Option

import matchstore
from matchstore.cli.options import WriteOptions
from matchstore.cli.read_options import ReadOptions
from matchstore.errors import InputError
from matchstore.json_output import ReplacePreview
from matchstore.model.ops import ADD, OP_NAMES

if TYPE_CHECKING:
    from matchstore.model.updates import Updates

_replace_option = partial(Option, rich_help_panel="Replacing edges")


@dataclass
class ReplaceOptions:
    """Whether `append` replaces edges, and which."""

    replace: Annotated[
        bool,
        _replace_option(
            "--replace", help="Also remove the edges that the input lacks, unless held."
        ),
    ] = False
    of: Annotated[
        list[str] | None,
        _replace_option(metavar="V", help="Replace only the edges of this vertex. Repeatable."),
    ] = None

    def check(self, read_options: ReadOptions, batch: int | None) -> None:
        """Raise a usage error if these conflict with the other options of `append`."""
        if self.of and not self.replace:
            raise typer.BadParameter("--of selects the edges to replace; add --replace.")
        for flag, value, reason in (
            ("--batch", batch, "is always one commit"),
            ("--window", read_options.window, "takes the edges as they are now, not a history"),
            ("--action", read_options.action, "takes the edges to keep"),
            ("--skip-bad", read_options.skip_bad or None, "would remove the edge of a bad row"),
        ):
            if self.replace and value is not None:
                raise typer.BadParameter(f"--replace {reason}; leave out {flag}.")

    def commit(
        self,
        session: "matchstore.Session",
        edges: "Updates",
        write_options: WriteOptions,
        joined_only: bool,
    ) -> "matchstore.Receipt":
        _check_only_edges(edges)
        return session.replace_edges(
            edges, of=self.of or None, joined_only=joined_only, **asdict(write_options)
        )

    def preview(
        self,
        session: "matchstore.Session",
        edges: "Updates",
        write_options: WriteOptions,
        joined_only: bool,
    ) -> ReplacePreview:
        """Count what `commit` would do, or raise what it would raise, without writing."""
        _check_only_edges(edges)
        return session._preview_replace(
            edges,
            self.of or None,
            strict=write_options.strict,
            expect=write_options.expect,
            joined_only=joined_only,
        )


def _check_only_edges(updates: "Updates") -> None:
    """The library refuses other ops too, but its advice is to use `append`."""
    if (is_other := updates.ops != ADD).any():
        row = int(is_other.argmax())
        raise InputError(
            f"{updates.where(row)}: --replace takes only edges to add, not the op "
            f"{OP_NAMES[updates.ops[row]]}, so nothing was written; leave out that row, or "
            "--replace."
        )
