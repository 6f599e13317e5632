"""Parses METIS graphs, which have one line of neighbours for each vertex."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from matchstore.errors import InputError
from matchstore.formats.graphs.declarations import (
    COUNT,
    UNUSED_WEIGHTS,
    compare_counts,
    reads_weights,
    report_truncation,
)
from matchstore.formats.parsed import CellRules, Column, Document, Parsed, Rows
from matchstore.formats.tables.delimiters import is_data
from matchstore.formats.text.cell_syntax import excerpt

_UNEQUAL_WEIGHTS = "it gives an edge different weights at its two endpoints, and the later stands"


@dataclass(frozen=True)
class MetisHeader:
    vertices: int
    edges: int
    leading: int  # numbers before the neighbours: the vertex's size and weights
    stride: int  # 2 where a weight follows each neighbour

    @classmethod
    def parse(cls, line: str) -> "MetisHeader | None":
        fields = line.split()
        if not 2 <= len(fields) <= 4 or not all(map(COUNT.fullmatch, fields)):
            return None
        fmt = (fields[2] if len(fields) > 2 else "0").zfill(3)
        if not re.fullmatch("[01]{3}", fmt):
            return None
        weights = max(1, int(fields[3])) if len(fields) > 3 else 1
        leading = int(fmt[0]) + int(fmt[1]) * weights
        return cls(int(fields[0]), int(fields[1]), leading, 1 + int(fmt[2]))

    def neighbours(self, line: str) -> list[int] | None:
        """Return the neighbours that a vertex's line lists, or None if it is malformed."""
        fields = line.split()
        if fields and (len(fields) < self.leading or (len(fields) - self.leading) % self.stride):
            return None
        listed = fields[self.leading :: self.stride]
        if not all(map(COUNT.fullmatch, listed)):
            return None
        found = list(map(int, listed))
        return None if found and not 1 <= min(found) <= max(found) <= self.vertices else found


def metis(document: Document) -> Parsed:
    lines = document.head.lines
    top = next(i for i, line in enumerate(lines) if is_data(line))
    header = MetisHeader.parse(lines[top])
    if header is None:
        raise InputError(
            f"{document.name} starts with {excerpt(lines[top])}, not with METIS's counts of "
            "vertices and edges; name the right `format=`."
        )
    if document.options.sides:
        document.warn(
            "METIS has one set of vertices, and `sides=` splits in two any vertex that has both a "
            "lower and a higher neighbour; if the graph is bipartite, number the left side first, "
            "and omit `sides=`"
        )
    row_batches = _metis_rows(document, header, document.head.first + top + 1)
    return Parsed(f"a METIS graph of {header.vertices:,} vertices", CellRules(), row_batches)


def _metis_rows(document: Document, header: MetisHeader, start: int) -> Iterator[Rows]:
    """Yield each edge from the line of its lower endpoint, and again if its weight differs."""
    weighted = reads_weights(document, header.stride == 2)
    unused = UNUSED_WEIGHTS if header.stride == 2 and not weighted else ()
    u = listed = 0
    balance = 0  # an edge's hash is added at one endpoint and subtracted at the other
    awaited: dict[tuple[int, int], str] = {}  # the weights of the edges that are listed once so far
    for block in document.blocks:
        if not block.text:
            yield Rows(block.line)
        block = block.since(start)
        numbers: list[int] = []
        sources: list[int] = []
        targets: list[int] = []
        weights: list[str] = []
        row_errors = []
        for number, line in enumerate(block.lines, block.first):
            if line.lstrip().startswith(("%", "#")):
                continue
            u += 1
            neighbours = header.neighbours(line)
            if neighbours is None or (neighbours and u > header.vertices):
                reason = (
                    f"The line is not a list of neighbours of vertex {u} in a METIS graph of "
                    f"{header.vertices} vertices; check the first line, or `format=`."
                )
                row_errors.append((number, reason))
                continue
            higher = [v for v in neighbours if v >= u]
            balance += sum(hash((u, v)) for v in higher if v != u)
            balance -= sum(hash((v, u)) for v in neighbours if v < u)
            numbers += [number] * len(higher)
            sources += [u] * len(higher)
            targets += higher
            listed += len(higher)
            if weighted:
                beside = line.split()[header.leading + 1 :: 2]
                weights += (w for v, w in zip(neighbours, beside, strict=True) if v >= u)
                for v, weight in zip(neighbours, beside, strict=True):
                    if v > u:
                        awaited[u, v] = weight
                    elif awaited.pop((v, u), weight) != weight:
                        document.warn(_UNEQUAL_WEIGHTS)
                        numbers.append(number)
                        sources.append(v)
                        targets.append(u)
                        weights.append(weight)
        if numbers or row_errors:
            ends = np.array([sources, targets], np.int64)
            columns: dict[str, Column] = {"u": ends[0], "v": ends[1]}
            if weighted:
                columns["weight"] = weights
            yield Rows(block.line, numbers, columns, row_errors, unused_numbers=unused)
    if balance:
        report_truncation(
            document, "it does not list each edge at both endpoints, as METIS requires"
        )
    elif u < header.vertices:
        compare_counts(document, header.vertices, u, "vertices")
    else:
        compare_counts(document, header.edges, listed, "edges")
