"""Prints notes, warnings and errors in a form that is safe for a terminal."""

import sys

from matchstore.cli.advice import reworded
from matchstore.formats.output.exports import visible
from matchstore.model.passwords import hide_passwords


def sanitize(text: str) -> str:
    """Hide passwords and escape control characters."""
    return visible(hide_passwords(text))


def print_message(sentence: str) -> None:
    """Print to standard error, naming flags and commands in place of Python keywords."""
    print(sanitize(reworded(sentence)), file=sys.stderr)


def pluralize(count: int, noun: str) -> str:
    """Return a count with its noun, such as "1 edge" or "2,000 vertices"."""
    plural = "vertices" if noun == "vertex" else f"{noun}s"
    return f"{count:,} {noun if count == 1 else plural}"
