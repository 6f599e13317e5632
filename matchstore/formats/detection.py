"""Detects the format of a text file, by its content first and by its name second."""

import re
from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import chain, islice

from matchstore.errors import InputError
from matchstore.formats.graphs.dimacs import dimacs, starts_dimacs
from matchstore.formats.graphs.gml import gml
from matchstore.formats.graphs.json_edges import json_lines
from matchstore.formats.graphs.konect import KONECT, konect
from matchstore.formats.graphs.labelled_matrix import is_matrix, labelled_matrix
from matchstore.formats.graphs.matrix_market import MATRIX_MARKET, matrix_market
from matchstore.formats.graphs.metis import MetisHeader, metis
from matchstore.formats.graphs.neighbour_lists import adjacency_list, is_adjacency_list, is_sif, sif
from matchstore.formats.graphs.pajek import pajek
from matchstore.formats.options import Options
from matchstore.formats.parsed import CellRules, Document, Parsed, Rows
from matchstore.formats.tables.ambiguity import (
    check_brackets,
    check_list_cells,
    check_positional_endpoints,
    headerless_warning,
)
from matchstore.formats.tables.choice_columns import are_choices, warn_if_choices
from matchstore.formats.tables.choices import choices
from matchstore.formats.tables.conflicts import marks_conflicts, warn_of_unread_conflicts
from matchstore.formats.tables.delimiters import (
    SPACE,
    choose_delimiter,
    is_data,
    looks_like_json,
    split_leniently,
)
from matchstore.formats.tables.headers import declared_sides, names_both_endpoints
from matchstore.formats.tables.layout import (
    SAMPLE_ROWS,
    Layout,
    find_layout,
    has_date_heading,
    sample,
)
from matchstore.formats.tables.lookalikes import (
    check_matrix_of_numbers,
    refuse_ballots,
    refuse_wrapped_matrix,
)
from matchstore.formats.tables.op_detection import is_bare_update_list
from matchstore.formats.tables.parser import TableParser
from matchstore.formats.tables.stream_checks import (
    check_count_line,
    check_shared_ids,
    names_two_kinds,
)
from matchstore.formats.tables.value_columns import weight_heading
from matchstore.formats.tables.vertex_lists import vertex_list
from matchstore.formats.text.cell_syntax import is_number
from matchstore.formats.text.lines import Block

_MAX_HEAD_SIZE = 1 << 22
_SUFFIX = re.compile(r"\.(\w+)(?:\.(?:gz|bz2|xz|zst))?$")
_NAME_PART = re.compile(r"(?![-+]?[0-9])\S*")
_FIRST_LINES = {
    "gml": r'graph *\[[^\t]*|graph|Creator "[^\t]*',
    "pajek": r"\*(?i:vertices +[0-9]+|network\b)[^\t]*",
}
_UNSUPPORTED = {
    "XML other than GraphML or GEXF": r"<(?:\?xml|graphml|gexf|!DOCTYPE|html)[^\t]*",
    "Graphviz DOT": r"(?:strict )?(?:di)?graph\b[^\t]*\{[^\t]*",
    "a Git LFS pointer": r"version https://git-lfs\S*",
    "a list of Python tuples": r"\[?\([^\t()]*,[^\t()]*\)(?:,[^\t]*|\])?",
}


def parse(
    blocks: Iterator[Block],
    name: str,
    options: Options,
    note: Callable[[str], None],
    warn: Callable[[str], None],
) -> Parsed:
    """Inspect the first lines of a file and start the parser for its format.

    Raises `InputError` if the format is unsupported, is ambiguous or conflicts with the options.
    """
    seen, lines, complete = _read_head(blocks)
    if not lines:
        return Parsed("a file without rows", CellRules(), iter(()))
    head = Block(seen[0].first, "".join(block.text for block in seen))
    document = Document(name, head, complete, chain(seen, blocks), options, note, warn)
    if options.vertices:
        return vertex_list(document, lines)
    parsers = {
        "jsonl": json_lines,
        "konect": konect,
        "mtx": matrix_market,
        "metis": metis,
        "dimacs": dimacs,
    }
    if options.format in (None, "csv", "matrix", "choices") and not options.positions:
        refuse_ballots(document, lines)
        if not (options.header or options.skip_bad or options.format == "choices"):
            refuse_wrapped_matrix(document, lines)
    kind = options.format or _detect_format(document, lines)
    if kind in _FIRST_LINES:
        return gml(document) if kind == "gml" else pajek(document)
    by_line = {"matrix": labelled_matrix, "sif": sif, "adjlist": adjacency_list}
    if kind not in parsers and kind not in by_line:
        return _parse_table(document, lines)
    if (options.names and kind not in ("jsonl", "matrix")) or (
        options.positions and kind not in ("jsonl", "konect")
    ):
        raise InputError(
            f"{name} is in the {kind} format, which fixes its own columns; leave out the options "
            'that select columns, or add `format="edges"`.',
            code="invalid_option",
        )
    return by_line[kind](document, lines) if kind in by_line else parsers[kind](document)


def _read_head(blocks: Iterator[Block]) -> tuple[list[Block], list[str], bool]:
    """Read enough of the file to detect its format, or up to a pause.

    Returns the blocks read, their data lines, and whether the end of the file was reached.
    """
    seen: list[Block] = []
    lines: list[str] = []
    size = 0
    for block in blocks:
        if not block.text and not lines:
            continue
        if size > _MAX_HEAD_SIZE and not lines:
            seen, size = [], 0  # discard leading comments, which may never end
        seen.append(block)
        size += len(block.text)
        lines += islice(filter(is_data, block.lines), SAMPLE_ROWS - len(lines))
        if not block.text and _only_dimacs_comments(lines):
            continue
        if lines and (not block.text or len(lines) == SAMPLE_ROWS or size > _MAX_HEAD_SIZE):
            return seen, lines, False
    return seen, lines, True


def _only_dimacs_comments(lines: list[str]) -> bool:
    """Return whether these are DIMACS comments, so that a problem line may still follow.

    `c d` and `c d 0.5` do not count, because they are edges of a vertex named c.
    """
    commented = all(line[:2] in ("c", "c ") for line in lines)
    return commented and not all(re.fullmatch(r"c +\S+[-0-9. ]*", line) for line in lines)


def _detect_format(document: Document, lines: list[str]) -> str:
    """Return the name of the format, or "table" for delimited text.

    The checks run from the strongest evidence to the weakest, so their order matters.
    """
    text, options = document.head.text, document.options
    suffix = match[1] if (match := _SUFFIX.search(document.name.lower())) else ""
    if MATRIX_MARKET.match(text):
        return "mtx"
    if KONECT.match(text):
        return "konect"
    if options.delimiter:
        return "table"
    if looks_like_json(lines[0]):
        return "jsonl"
    uncommented = (line for line in document.head.lines if is_data(line) and line[0] != "c")
    if starts_dimacs(uncommented):
        return "dimacs"
    for kind, pattern in _FIRST_LINES.items():
        if re.fullmatch(pattern, lines[0].strip()):
            return kind
    if suffix == "gml" and re.search(r"\bgraph\s*\[", text):
        return "gml"
    if suffix in ("net", "paj") and lines[0].lower().startswith(("*vertices", "*network")):
        return "pajek"
    for what, pattern in _UNSUPPORTED.items():
        if re.fullmatch(pattern, lines[0].strip()):
            raise InputError(
                f"{document.name} looks like {what}, which matchstore does not read; save it as "
                'an edge list, or add `format="edges"` if it is one.',
                code="unsupported_format",
            )
    if options.positions or options.names or options.ignore or options.header is not None:
        return "table"
    edge_lines = [re.fullmatch(r"e +[0-9]+ +[0-9]+\s*", line) for line in lines if line[0] != "c"]
    if edge_lines and all(edge_lines) and (suffix in ("col", "clq", "dimacs") or len(lines) > 2):
        return "dimacs"
    if suffix == "mtx" and len(lines[0].split()) == 3:
        return "mtx"
    if is_sif(lines, named=suffix == "sif"):
        return "sif"
    if is_adjacency_list(lines, named=suffix == "adjlist"):
        return "adjlist"
    if _is_metis(document, named=suffix in ("graph", "metis")):
        return "metis"
    _refuse_neighbour_lists(lines, document.name)
    return "table"


def _is_metis(document: Document, named: bool) -> bool:
    """Return whether the file is a METIS graph. `named` says that its extension suggests so.

    METIS has no signature, but few edge lists contain every edge at both of its endpoints. Raises
    `InputError` if both interpretations are valid.
    """
    lines = [line for line in document.head.lines if not line.lstrip().startswith(("%", "#"))]
    top = next((i for i, line in enumerate(lines) if line.strip()), None)
    header = None if top is None else MetisHeader.parse(lines[top])
    if top is None or header is None:
        return False
    body = lines[top + 1 :] if document.complete else lines[top + 1 : top + 1 + SAMPLE_ROWS]
    lists = [header.neighbours(line) for line in body]
    arcs = {(u, v) for u, listed in enumerate(lists, 1) for v in listed or ()}
    within = [(u, v) for u, v in arcs if document.complete or v <= len(lists)]
    valid = None not in lists and all(u != v and (v, u) in arcs for u, v in within)
    if document.complete:
        valid = valid and len(arcs) == 2 * header.edges > 0
    widths = {len(line.split()) for line in [lines[top], *body]} - {0}
    if named:
        return valid or len(widths) > 1 or (header.edges == 0 and not any(map(str.strip, body)))
    if all(line.count("\t") == 1 for line in lines[top:]):
        return False  # two columns, even if the names contain spaces
    if valid and len(widths) > 1 and (within or len(widths) > 2):
        return True
    if valid and document.complete and len(body) >= header.vertices:
        raise InputError(
            f"{document.name} is valid both as a METIS graph and as an edge list; choose "
            '`format="metis"` or `format="edges"`.',
            code="ambiguous_input",
        )
    return False


def _refuse_neighbour_lists(lines: list[str], name: str) -> None:
    rows = [line.split() for line in lines if line.count("\t") != 1]
    if len(set(map(len, rows))) > 3 and all(word.isdigit() for row in rows for word in row):
        raise InputError(
            f'{name} has rows of many lengths, like an adjacency list; add `format="adjlist"` or '
            '`format="metis"`, or `columns="u,v"` to take the first two numbers of each row.',
            code="ambiguous_input",
        )


def _has_double_colons(lines: list[str]) -> bool:
    """Return whether `::` is the delimiter, as in `1::20::5` but not `std::map std::pair`."""
    rows = [line.strip().split("::") for line in lines]
    plain = (re.fullmatch(r"[^\t,;|]+", cell) for row in rows for cell in row[:2])
    if min(map(len, rows)) < 2 or not all(plain):
        return False
    if any(" " in cell.strip() for row in rows for cell in row[:2]):
        return False
    return not _starts_with_qualified_names(lines)


def _starts_with_qualified_names(lines: list[str]) -> bool:
    """Return whether another delimiter makes a table whose first field is a name like `a::b::c`.

    No part of such a name starts with a digit, which rules out `1::20::Toy Story`. Titles also
    give themselves away by their varying number of words.
    """
    delimiter = choose_delimiter(lines)
    rows = [split_leniently(line, delimiter) for line in lines]
    if min(map(len, rows)) < 2:
        return False
    if delimiter == "\t":
        return True
    same_width = len(set(map(len, rows))) == 1
    extras = (row[2] for row in rows if len(row) > 2)
    only_weights = all(is_number(cell) or cell.startswith(("#", "%", "{")) for cell in extras)
    parts = (part for row in rows for part in row[0].split("::"))
    return (same_width or only_weights) and all(map(_NAME_PART.fullmatch, parts))


def _with_tabs(document: Document) -> Document:
    """Replace double colons with tabs, because the splitters need a one-character delimiter."""

    def with_tabs(block: Block) -> Block:
        return Block(block.first, block.text.replace("::", "\t"))

    return replace(
        document,
        head=with_tabs(document.head),
        blocks=map(with_tabs, document.blocks),
        options=replace(document.options, delimiter="\t"),
    )


def _parse_table(document: Document, lines: list[str]) -> Parsed:
    """Start the parser for delimited text: choices, a matrix, an edge list, updates or a log."""
    options = document.options
    if colons := options.delimiter == "::" or (not options.delimiter and _has_double_colons(lines)):
        document, lines = _with_tabs(document), [line.replace("::", "\t") for line in lines]
        options = document.options
    delimiter = options.delimiter or choose_delimiter(lines)
    if options.format == "csv" and delimiter == SPACE and not options.delimiter:
        delimiter = ","
    rows = list(sample(document.head, delimiter).values())
    is_open = options.format in (None, "csv", "tsv")  # the kind of table is still to be detected
    if options.format == "choices" or (is_open and are_choices(rows, options, document.name)):
        return choices(document, delimiter)
    may_be_matrix = is_open and not (options.positions or options.names)
    if (
        may_be_matrix
        and options.header is not False
        and not is_bare_update_list(rows, options)
        and is_matrix(document, delimiter)
    ):
        return labelled_matrix(document, lines)
    if may_be_matrix and not options.header:
        check_matrix_of_numbers(rows, document, tabbed=delimiter == "\t")
    layout = find_layout(document.head, delimiter, options, document.name, document.warn)
    kind = "a log" if layout.is_log else "updates" if "op" in layout.roles else "an edge list"
    return Parsed(
        f"{kind} with {layout.describe('double colons' if colons else None)}",
        CellRules(
            sides=declared_sides(layout.header, layout.roles),
            escapes=True,
            ids=layout.ids,
            date_heading=has_date_heading(layout.roles, layout.header),
            conflict_ops="op" in layout.roles
            and marks_conflicts(layout.header, layout.rows, layout.roles["op"]),
            decimal_commas=delimiter == ";",
            weight_heading=weight_heading(layout.roles, layout.header),
        ),
        _check_ambiguity(
            TableParser(layout, document.note, document.warn).row_batches(document.blocks),
            layout,
            document,
        ),
        has_headings=True,
    )


def _check_ambiguity(
    row_batches: Iterator[Rows], layout: Layout, document: Document
) -> Iterator[Rows]:
    """Reject or warn about a layout that is uncertain and that the options do not specify.

    Returns the batches, wrapped in a check if the evidence only appears while reading them.
    """
    options, header, roles, warn = document.options, layout.headings, layout.roles, document.warn
    positions_given = bool(options.positions) or options.format == "edges"
    tabbed = layout.delimiter == "\t"
    if not (tabbed or options.positions or names_both_endpoints(header)):
        check_brackets(layout.rows, roles, document.name)
    if header and not options.positions and not {"u", "v"} & options.names.keys():
        check_positional_endpoints(header, layout.rows, roles, document.name, warn)
    if not (positions_given or "v" in options.names or options.weight):
        warn_if_choices(header, layout.rows, roles, warn)
    warn_of_unread_conflicts(header, layout.rows, roles, options, warn)
    if header or not tabbed:
        check_list_cells(header, layout.rows, roles, options, warn)
    if header and names_two_kinds(header, roles) and options.may_need_sides:
        return (
            row_batches
            if declared_sides(header, roles)
            else check_shared_ids(row_batches, header, roles, warn)
        )
    if header or positions_given or options.header is False or "op" in roles:
        return row_batches
    if warning := headerless_warning(layout.rows, tabbed):
        warn(warning)
        return row_batches
    return row_batches if tabbed else check_count_line(row_batches, layout.rows, warn)
