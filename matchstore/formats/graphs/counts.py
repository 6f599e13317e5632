"""What a file declares about its size and sides, and what follows where it holds less."""

import re

from matchstore.errors import InputError
from matchstore.formats.parsed import Document

SIDES = ("left", "right")
COUNT = re.compile(r"[0-9]{1,18}")


def incomplete(document: Document, evidence: str) -> None:
    if not document.options.skip_bad:
        raise InputError(
            f"{document.name} looks truncated, as {evidence}; fetch it again, "
            "or take what it holds with --skip-bad."
        )
    document.note(f"looks truncated, as {evidence}")
