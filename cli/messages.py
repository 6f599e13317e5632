"""Sentences for a person, safe to put on a terminal."""

import sys

from matchstore.cli.advice import reworded
from matchstore.formats.output.listings import visible
from matchstore.model.passwords import hide_passwords


def sanitize(text: str) -> str:
    return visible(hide_passwords(text))


def print_message(sentence: str) -> None:
    """Write a note, a warning or an error."""
    print(sanitize(reworded(sentence)), file=sys.stderr)


def pluralize(count: int, noun: str) -> str:
    plural = "vertices" if noun == "vertex" else f"{noun}s"
    return f"{count:,} {noun if count == 1 else plural}"
