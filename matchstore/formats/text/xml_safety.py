"""Rejects XML that could expand during parsing, before any library builds a tree from it."""

from collections.abc import Iterable
from typing import NoReturn
from xml.parsers import expat

from matchstore.errors import InputError
from matchstore.formats.limits import Limits


def check_xml(pieces: Iterable[bytes] | Iterable[str], name: str, limits: Limits) -> None:
    """Raise `InputError` for entities or deep nesting, and expat's error for malformed XML."""
    depth = 0

    def enter(*_: object) -> None:
        nonlocal depth
        depth += 1
        if depth > limits.max_nesting:
            limits.refuse_nesting(name)

    def leave(_: str) -> None:
        nonlocal depth
        depth -= 1

    def refuse(*_: object) -> NoReturn:
        raise InputError(
            f"{name} declares XML entities or defaults, which can expand without limit; "
            "export it again without its DOCTYPE.",
            code="unsupported_format",
        )

    parser = expat.ParserCreate()
    parser.StartElementHandler, parser.EndElementHandler = enter, leave
    parser.EntityDeclHandler = parser.AttlistDeclHandler = refuse
    for piece in pieces:
        parser.Parse(piece)
    parser.Parse(b"", True)
