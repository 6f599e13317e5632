"""Checks a file's content against the counts and weights that it declares."""

import re

from matchstore.errors import InputError
from matchstore.formats.parsed import Document

SIDES = ("left", "right")
UNUSED_WEIGHTS = ("weight",)  # the `unused_numbers` of a file whose weights are not read
COUNT = re.compile(r"[0-9]{1,18}")


def report_truncation(document: Document, evidence: str) -> None:
    """Raise `InputError` for a truncated file, or only note it if `skip_bad` is set."""
    if not document.options.skip_bad:
        raise InputError(
            f"{document.name} looks truncated, because {evidence}; fetch it again, or read what "
            "it contains with `skip_bad=True`.",
            code="damaged_input",
        )
    document.note(f"looks truncated, because {evidence}")


def reads_weights(document: Document, has_weights: bool) -> bool:
    """Return whether weights are requested. Raise `InputError` if so and the file has none."""
    if document.options.weight and not has_weights:
        raise no_weights_error(document.name)
    return bool(document.options.weight)


def no_weights_error(name: str) -> InputError:
    return InputError(
        f"{name} has no weights on its edges; leave out `weight=`.", code="invalid_option"
    )


def compare_counts(document: Document, declared: int, found: int, noun: str) -> None:
    """Warn if the file contains fewer items than it declares, and note if it contains more."""
    message = f"declares {declared:,} {noun} but contains {found:,}"
    if found < declared:
        document.warn(f"{message}; if it was truncated, fetch it again")
    elif found > declared:
        document.note(message)
