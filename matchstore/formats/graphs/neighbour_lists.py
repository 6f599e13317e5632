"""Parses adjacency lists and Cytoscape's SIF, which list a vertex's neighbours on one line."""

from collections.abc import Sequence

from matchstore.errors import InputError
from matchstore.formats.graphs.declarations import reads_weights
from matchstore.formats.graphs.line_parser import edges_by_line
from matchstore.formats.parsed import CellRules, Document, Parsed
from matchstore.formats.tables.delimiters import SPACE, choose_delimiter, is_data
from matchstore.formats.tables.headers import names_both_endpoints

_INTERACTIONS = {"pp", "pd", "pr", "rc", "cr", "gl", "pm", "mp"}  # Cytoscape's usual ones


def is_sif(lines: Sequence[str], named: bool) -> bool:
    rows = [line.split("\t" if "\t" in line else None) for line in lines]
    relations = {row[1] if len(row) > 2 else "" for row in rows if len(row) > 1}
    if named:
        return any(relations) and not names_both_endpoints(rows[0])
    # matchstore's own exports, whose third field may be a weight, and tables of codes are edge
    # lists.
    thirds = (row[2] for row in rows if len(row) > 2)
    return bool(relations) and relations <= _INTERACTIONS and all(c[:1].isalpha() for c in thirds)


def is_adjacency_list(lines: Sequence[str], named: bool) -> bool:
    rows = [line.split() for line in lines]
    colons = all(row[0].endswith(":") for row in rows) and not any("\t" in line for line in lines)
    return named or (colons and len(rows) > 1)


def sif(document: Document, lines: Sequence[str]) -> Parsed:
    def parse_line(fields: list[str]) -> tuple[str, list[str], list[str]]:
        others = list(filter(None, fields[2:]))
        if any(fields[1:]) and not others:
            raise InputError(
                "The line has a relation and no target; complete it, or check `format=`."
            )
        if delimiter == SPACE and not others and "\u00a0" in fields[0]:
            raise InputError(
                "The line has only no-break spaces; separate its fields with plain ones."
            )
        return fields[0], others, []

    reads_weights(document, has_weights=False)
    tabbed = any("\t" in line.strip() for line in lines)
    delimiter = document.options.delimiter or ("\t" if tabbed else SPACE)
    rows = edges_by_line(document, delimiter, parse_line, _start(document))
    return Parsed("a SIF network", CellRules(), rows)


def adjacency_list(document: Document, lines: Sequence[str]) -> Parsed:
    def parse_line(fields: list[str]) -> tuple[str, list[str], list[str]]:
        if not colons:
            return fields[0], list(filter(None, fields[1:])), []
        others = (name.removesuffix(",") for name in fields[1:])
        return fields[0].removesuffix(":"), list(filter(None, others)), []

    reads_weights(document, has_weights=False)
    lines = (lines[1:] or lines) if document.options.header else lines
    colons = all(line.split()[0].endswith(":") for line in lines)
    delimited = [line for line in lines if not line.strip().isalnum()] or lines
    delimiter = document.options.delimiter or (SPACE if colons else choose_delimiter(delimited))
    rows = edges_by_line(document, delimiter, parse_line, _start(document))
    return Parsed("lists of neighbours", CellRules(), rows)


def _start(document: Document) -> int:
    """Return the first line below the header, if the options say that there is one."""
    numbered = enumerate(document.head.lines, document.head.first)
    return next(n + 1 for n, line in numbered if is_data(line)) if document.options.header else 1
