"""Chooses a table's delimiter, and splits its lines into fields."""

import csv
import re
from collections.abc import Iterator, Sequence
from itertools import islice

from matchstore.formats.tables.headers import names_both_endpoints
from matchstore.formats.text.cell_syntax import SHEET_ERRORS, is_number

SPACE = " "  # as a delimiter, any run of spaces and tabs
TITLE_ROWS = 8  # a header must be among this many first rows

_DELIMITERS = ("\t", ";", ",", "|")
_WORD = re.compile(r'"((?:[^"]|"")*)"(?![^ \t])|([^ \t]+)')
_PADDED_QUOTE = re.compile(r'" +(?=[,;|\t]|$)')
_ODD_SPACE = re.compile(r"[^\S \t\n]")  # str.split would split a name at these
_COMMENT = re.compile(r"\n *[#%]")
# Rows in which both tabs and spaces separate fields: `1 2<tab>0.5`, `1<tab>2 0.5`, `+ a<tab>b`.
_TAB_AND_SPACE = re.compile(
    r"\s*(?:\d+ +\d+[ \t][-\d. \t]+|\d+\t\d+ +[-\d. ]+|(?:[-+]|add|remove) +\S+\t\S+\s*)"
)
_ATTRIBUTES = re.compile(r"[^\s,;]+ [^\s,;]+ \{.*\}")  # networkx's write_edgelist
_JSON = re.compile(r"""\s*(?:\{\s*(?:["'}]|$)|\[\s*(?:["'\[{]|\]\s*$|-?[0-9.]+\s*,|$))""")


class BrokenQuoteError(Exception):
    """A quoted field is malformed. `unclosed` is true if later lines might close it."""

    def __init__(self, unclosed: bool) -> None:
        super().__init__("A quoted field does not end properly; fix its quotes.")
        self.unclosed = unclosed


def is_data(line: str) -> bool:
    """Return whether a line is neither blank nor a comment."""
    return bool(line.strip()) and (line.lstrip(" ")[0] not in "#%" or line.startswith(SHEET_ERRORS))


def looks_like_json(line: str) -> bool:
    return _JSON.match(line) is not None


def choose_delimiter(lines: Sequence[str]) -> str:
    """Return the delimiter that best fits these lines, which must all be data lines."""
    if all("\t" in line.strip() for line in lines):
        for candidate in ",;":
            if all(line.count(f"{candidate}\t") == line.count("\t") for line in lines):
                return candidate
        return SPACE if all(map(_TAB_AND_SPACE.fullmatch, lines)) else "\t"
    tables = {
        candidate: [split_leniently(line, candidate) for line in lines]
        for candidate in (*_DELIMITERS, SPACE)
    }
    for position in range(min(TITLE_ROWS, len(lines))):
        for candidate, rows in tables.items():
            if names_both_endpoints(rows[position]):
                return candidate
    if all(map(_ATTRIBUTES.fullmatch, lines)):
        return SPACE
    split = {candidate: sum(len(row) > 1 for row in rows) for candidate, rows in tables.items()}
    numeric = {
        candidate: sum(len(row) > 1 and is_number(row[0]) and is_number(row[1]) for row in rows)
        for candidate, rows in tables.items()
    }
    best = max(numeric, key=numeric.__getitem__)
    if 2 * numeric[best] <= len(lines):
        best = max(_DELIMITERS, key=split.__getitem__)
    if best == "\t" and split[best] < len(lines) and len(set(map(len, tables[SPACE]))) == 1:
        return SPACE
    return best if 2 * split[best] >= len(lines) else SPACE


def split_leniently(line: str, delimiter: str) -> list[str]:
    """Split one line, even if its quotes are malformed."""
    try:
        return split_record([line], 0, delimiter)[0]
    except BrokenQuoteError:
        return [line] if delimiter == SPACE else line.split(delimiter)


def split_record(lines: Sequence[str], start: int, delimiter: str) -> tuple[list[str], int]:
    """Split the record at `lines[start]`. Return its trimmed fields and its number of lines.

    Raises `BrokenQuoteError` if a quoted field is malformed.
    """
    line = lines[start]
    if delimiter == SPACE:
        words = _WORD.findall(line)
        if any(bare.startswith('"') for _, bare in words):
            raise BrokenQuoteError(unclosed=False)
        return [(bare or quoted.replace('""', '"')).strip() for quoted, bare in words], 1
    fields, count = line.split(delimiter), 1
    if '"' in line:
        try:
            fields, count = _quoted(lines, start, delimiter)
        except BrokenQuoteError as error:
            # Plain TSV has no quoting, so `"Weird Al" Yankovic` is a literal name.
            if delimiter != "\t" or error.unclosed or line.count('"') % 2:
                raise
    return list(map(str.strip, fields)), count


def _quoted(lines: Sequence[str], start: int, delimiter: str) -> tuple[list[str], int]:
    def following(strip_padding: bool) -> Iterator[str]:
        for position in range(start, len(lines)):
            yield (
                _PADDED_QUOTE.sub('"', lines[position]) if strip_padding else lines[position]
            ) + "\n"
        raise BrokenQuoteError(unclosed=True)

    for strip_padding in (False, True):
        reader = csv.reader(
            following(strip_padding), delimiter=delimiter, skipinitialspace=True, strict=True
        )
        try:
            return next(reader), reader.line_num
        except csv.Error:
            continue
    raise BrokenQuoteError(unclosed=False)


def _has_odd_space(text: str) -> bool:
    if text.isascii():  # a few substring searches are much faster than a regex
        return any(space in text for space in "\v\f\x1c\x1d\x1e\x1f")
    return _ODD_SPACE.search(text) is not None


def split_uniform(text: str, delimiter: str, width: int) -> list[str] | None:
    """Split lines that all have `width` fields into one flat list, with a NUL after each row.

    Returns None if any line needs individual handling. Fields are not trimmed. One flat list is
    much cheaper for the allocator and the garbage collector than a list per row.
    """
    if "\0" in text or (("#" in text or "%" in text) and _COMMENT.search("\n" + text)):
        return None
    count = text.count("\n")
    if delimiter == SPACE:
        if '"' in text or _has_odd_space(text):
            return None
        flat = text.replace("\n", " \0 ").split()
    elif '"' not in text:
        flat = text.replace("\n", f"{delimiter}\0{delimiter}").split(delimiter)
        flat.pop()
    else:
        flat = []
        lines = islice(text.split("\n"), count)
        try:
            for row in csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True):
                flat += row
                flat.append("\0")
        except csv.Error:
            return None
    uniform = len(flat) == count * (width + 1) and flat[width :: width + 1].count("\0") == count
    return flat if uniform else None
