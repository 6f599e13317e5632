"""Translates the Python names in the library's messages into flags and commands.

`matchstore.advice` defines how a message refers to a keyword or a method.
"""

import functools
import shlex
from typing import Any

from typer.main import get_command

from matchstore import advice
from matchstore.advice import Advice

# The exceptions to the rule that a command or flag is the Python name with dashes.
_COMMAND_FOR = {
    "events": "log",
    "session": "init",
    "read": "append",
    "replace_edges": "append --replace",
    "drop": "drop --yes",
}
_FLAG_FOR = {"start": "--from", "end": "--to", "name": "--as", "file": "--output"}


def reworded(message: str) -> str:
    """Return the message with each keyword or method replaced by its flag or command."""
    return advice.reword(message, spell)


def spell(reference: Advice) -> str | None:
    """Return the flags or command for a reference, or None if the command line has none."""
    flags = [_flag(keyword, value) for keyword, value in reference.keywords.items()]
    known = _commands_and_flags()  # quoted data that only resembles advice must not change
    if not all(flag.split()[0] in known for flag in flags):
        return None
    if (method := reference.method) is None:
        return " ".join(flags)
    command = _COMMAND_FOR.get(method, method.replace("_", "-"))
    return f"`{' '.join([command, *flags])}`" if command.split()[0] in known else None


def _flag(keyword: str, value: object) -> str:
    flag = _FLAG_FOR.get(keyword, f"--{keyword.replace('_', '-')}")
    if keyword == "weight" and value is True:  # a file without a header accepts any word
        return f"{flag} w"
    if keyword == "name" and value is ...:
        return f"{flag} NAME"
    if value is ... or value is True:
        return flag
    if value is False:
        return f"--no-{flag[2:]}"
    text = ",".join(map(str, value)) if isinstance(value, tuple | list) else str(value)
    return f"{flag} {shlex.quote(text)}"


@functools.cache
def _commands_and_flags() -> set[str]:
    from matchstore.cli import app

    group: Any = get_command(app)
    options = [option for command in group.commands.values() for option in command.params]
    return {*group.commands, *(flag for o in options for flag in (*o.opts, *o.secondary_opts))}
