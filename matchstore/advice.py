"""The advice in a message, which each front end words in its own terms.

The library writes errors, warnings and notes in the terms of the Python API. It names a keyword or
a method in backticks, in one of these forms:

    `timeout=`    `strict=True`    `format="matrix", header=False`    `branch(at=7, name=...)`

`find` returns those references as data, and `reword` replaces each with a front end's own spelling:
the command line shows `--format matrix --no-header`. Messages stay plain text in between, so they
can be prefixed, logged and pickled.
"""

import ast
import re
from collections.abc import Callable
from typing import NamedTuple

_REFERENCE = re.compile(r"`([a-z_]+[=(][^`\n]{0,200})`")


class Advice(NamedTuple):
    method: str | None  # None if it names keywords alone
    keywords: dict[str, object]  # with `...` where the value is the caller's to choose


def find(message: str) -> list[Advice]:
    """The references in a message, in order."""
    return [advice for text in _REFERENCE.findall(message) if (advice := _parse(text))]


def reword(message: str, spell: Callable[[Advice], str | None]) -> str:
    """Replace each reference with what `spell` returns. One for which it returns None stays."""

    def replacement(match: re.Match[str]) -> str:
        advice = _parse(match[1])
        return (advice and spell(advice)) or match[0]

    return _REFERENCE.sub(replacement, message)


def _parse(text: str) -> Advice | None:
    """None if it is no reference after all, as when a quoted name has backticks in it."""
    is_call = re.match(r"[a-z_]+\(", text) is not None
    source = text if is_call else f"_({text}{'...' if text.endswith('=') else ''})"
    try:
        call = ast.parse(source, mode="eval").body
        if not isinstance(call, ast.Call) or not isinstance(call.func, ast.Name) or call.args:
            return None
        keywords = {str(keyword.arg): ast.literal_eval(keyword.value) for keyword in call.keywords}
    except (SyntaxError, ValueError, TypeError):
        return None
    return Advice(call.func.id if is_call else None, keywords)
