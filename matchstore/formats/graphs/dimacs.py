"""Parses DIMACS graphs, in which a line's first letter gives its type."""

import re
from collections.abc import Iterator

from matchstore.formats.graphs.declarations import COUNT, UNUSED_WEIGHTS, compare_counts
from matchstore.formats.parsed import CellRules, Column, Document, Parsed, Rows

_PROBLEM = re.compile(r"p[ \t]+[a-zA-Z]+[ \t]+[0-9]+[ \t]+[0-9]+")
_DESCRIPTORS = ("n", "d", "v", "x")  # vertex data, geometry and generator parameters


def starts_dimacs(lines: Iterator[str]) -> bool:
    """Return whether the first of these non-comment lines is a DIMACS problem line."""
    first = next(lines, "").strip()
    if not _PROBLEM.fullmatch(first):
        return False
    # A line with exactly one tab could also be two names that contain spaces.
    return first.count("\t") != 1 or re.match(r"[eandvx]\s+[0-9]+\s", next(lines, "")) is not None


def dimacs(document: Document) -> Parsed:
    return Parsed("a DIMACS graph", CellRules(), _dimacs_rows(document))


def _dimacs_rows(document: Document) -> Iterator[Rows]:
    declared = found = vertices = 0
    for block in document.blocks:
        numbers: list[int] = []
        ends: list[str] = []
        weights: list[str] = []
        row_errors = []
        for number, line in enumerate(block.lines, block.first):
            fields = line.split()
            if not fields or fields[0][0] in "c#%" or fields[0] in _DESCRIPTORS:
                continue
            if fields[0] == "p" and COUNT.fullmatch(fields[-1]):
                declared = int(fields[-1])
                vertices = int(fields[-2]) if COUNT.fullmatch(fields[-2]) else 0
            elif fields[0] in ("e", "a") and len(fields) > 2:
                numbers.append(number)
                ends += fields[1:3]
                weights.append(fields[-1] if len(fields) > 3 else "")  # a flow's cost comes last
            else:
                row_errors.append((number, "The line is not of the DIMACS form 'e u v'; fix it."))
        found += len(numbers)
        if vertices and vertices < (highest := _highest(ends)):
            document.warn(
                f"declares {vertices:,} vertices and has the vertex {highest}; check its p line"
            )
            vertices = 0
        if numbers or row_errors or not block.text:
            columns: dict[str, Column] = {"u": ends[::2], "v": ends[1::2]}
            if document.options.weight:
                columns["weight"] = weights
            unused = UNUSED_WEIGHTS if any(weights) and "weight" not in columns else ()
            yield Rows(block.line, numbers, columns, row_errors, unused_numbers=unused)
    if declared and found != 2 * declared:  # many list each edge in both directions
        compare_counts(document, declared, found, "edges")


def _highest(ends: list[str]) -> int:
    longest = max(map(len, ends), default=0)
    found = max((end for end in ends if len(end) == longest), default="")
    return int(found) if COUNT.fullmatch(found) else 0
