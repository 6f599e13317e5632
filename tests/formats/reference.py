"""Shorthand for reading bytes, and a set-based model of the effect of updates."""

import csv
import io
import re
import warnings

import openpyxl
import pandas as pd
import pytest

from matchstore.errors import InputError
from matchstore.formats.reading import Reader, read


def updates_in(content, name=None, **options):
    file = io.BytesIO(content.encode() if isinstance(content, str) else content)
    if name:
        file.name = name
    return list(read(file, **options))


FORMS = ("text", "workbook", "pandas", "parquet")


def saved_as(form, text):
    """Return CSV text as `read` takes it, in one of the `FORMS`."""
    file = io.BytesIO(text.encode() if form == "text" else b"")
    if form == "workbook":
        book = openpyxl.Workbook()
        for row in csv.reader(io.StringIO(text)):
            book.active.append([float(c) if re.fullmatch(r"-?\d[\d.]*", c) else c for c in row])
        book.save(file)
    elif form != "text":
        frame = pd.read_csv(io.StringIO(text), keep_default_na=False, na_values=[""])
        if form == "pandas":
            return frame
        frame.to_parquet(file)
    file.seek(0)
    return file


def weights_in(file, **options):
    """Return the weight of each edge, for input that must not cause a warning."""
    with warnings.catch_warnings(action="error"):
        return {(u, v): weight for _, u, v, _, weight in read(file, **options)}


def edges_in(content, name=None, **options):
    updates = updates_in(content, name, **options)
    assert all(update[0] == "add" for update in updates)
    return [update[1:3] for update in updates]


def error_for(content, name=None, **options):
    with pytest.raises(InputError) as caught:
        updates_in(content, name, **options)
    return str(caught.value)


def edges_without_warning(content, name=None, **options):
    """Like `edges_in`, for input that must not cause a warning."""
    with warnings.catch_warnings(action="error"):
        return edges_in(content, name, **options)


def warning_for(content, name=None, **options):
    """Return the only warning that the input causes."""
    with pytest.warns(UserWarning) as caught:
        updates_in(content, name, **options)
    (warning,) = caught
    return str(warning.message)


def replay(updates):
    """Return the number of updates that changed the graph, and the edges at the end."""
    events, edges = 0, set()
    for op, u, v, *_ in updates:
        edge = frozenset((u, v))
        if u != v and (edge in edges) == (op == "remove"):
            edges ^= {edge}
            events += 1
    return events, edges


def read_vertices(file, **options):
    """Read a list of vertices, as `add-vertex --file` does."""
    return Reader([file], on_warning=warnings.warn, format="vertices", **options).read_all()
