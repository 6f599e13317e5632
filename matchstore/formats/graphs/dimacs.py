"""DIMACS: lines that each start with a letter for their kind."""

import re
from collections.abc import Iterator

from matchstore.formats.graphs.counts import COUNT, OWN_WEIGHTS
from matchstore.formats.parsed import Column, Document, Parsed, Rows, Style
from matchstore.formats.tables.delimiters import is_data

DIMACS_PROBLEM = re.compile(r"p(?: +[a-zA-Z]+ +[0-9]+ +[0-9]+|\t[a-z]+\t[0-9]+\t[0-9]+)\s*")


def dimacs(document: Document) -> Parsed:
    return Parsed("a DIMACS graph", Style(), _dimacs_runs(document))


def _dimacs_runs(document: Document) -> Iterator[Rows]:
    declared = found = 0
    for block in document.blocks:
        numbers: list[int] = []
        ends: list[str] = []
        weights: list[str] = []
        faults = []
        for number, line in enumerate(block.lines, block.first):
            fields = line.split()
            if not is_data(line) or fields[0][0] == "c" or fields[0] == "n":
                continue
            if fields[0] == "p" and COUNT.fullmatch(fields[-1]):
                declared = int(fields[-1])
            elif fields[0] in ("e", "a") and len(fields) > 2:
                numbers.append(number)
                ends += fields[1:3]
                weights.append(fields[-1] if len(fields) > 3 else "")  # a flow's cost comes last
            else:
                faults.append((number, "The line is not DIMACS's 'e u v'; mend it."))
        found += len(numbers)
        if numbers or faults or not block.text:
            columns: dict[str, Column] = {"u": ends[::2], "v": ends[1::2]}
            if document.options.weight:
                columns["weight"] = weights
            unused = OWN_WEIGHTS if any(weights) and "weight" not in columns else ()
            yield Rows(block.line, numbers, columns, faults, unused_numbers=unused)
    if declared not in (0, found, 2 * found) and 2 * declared != found:
        document.note(f"declares {declared:,} edges and holds {found:,}")
