"""Sentences for a person, safe to put on a terminal."""

import sys

from matchstore.cli.advice import reworded
from matchstore.formats.output.listings import visible
from matchstore.model.passwords import hide_passwords


def safe(text: str) -> str:
    return visible(hide_passwords(text))


def say(sentence: str) -> None:
    """Write a note, a warning or an error."""
    print(safe(reworded(sentence)), file=sys.stderr)


def counted(count: int, noun: str) -> str:
    plural = "vertices" if noun == "vertex" else f"{noun}s"
    return f"{count:,} {noun if count == 1 else plural}"
