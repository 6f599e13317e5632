"""Writes the replay page: a single HTML file that contains its script, styles and data."""

import base64
import hashlib
import html
import json
from collections.abc import Sequence
from importlib import resources
from string import Template

import numpy as np
from numpy.typing import NDArray

from matchstore import files
from matchstore.formats.output.exports import visible
from matchstore.model import bounds
from matchstore.model.ops import JOIN, NO_VALUE, OP_NAMES
from matchstore.model.times import NO_TIME
from matchstore.pictures import layout
from matchstore.pictures.excerpts import Excerpt

_SCRIPTS = ("replay.js", "text.js", "drawing.js", "chart.js", "panel.js", "controls.js")


def write(excerpt: Excerpt, index: int, path: str) -> None:
    """Write the page for `excerpt` to `path`. The page opens at `index`."""
    text = render(excerpt.session, json.dumps(data(excerpt, index), separators=(",", ":")))
    with files.replacing(path) as out:
        out.write(text.encode())


def render(
    title: str, data: str, scripts: Sequence[str] = (), styles: Sequence[str] = (), policy: str = ""
) -> str:
    """Return the page with this JSON, and any further sources and Content-Security-Policy."""
    script = "\n".join(map(_source, (*_SCRIPTS, *scripts)))
    style = "\n".join(map(_source, ("page.css", *styles)))
    return Template(_source("page.html")).substitute(
        title=html.escape(visible(title)),
        policy=policy,
        script=script,
        script_hash=_hash(script),
        style=style,
        style_hash=_hash(style),
        data=data.replace("<", "\\u003c"),  # so that no name can close the script element
    )


def data(excerpt: Excerpt, index: int, with_layout: bool = True) -> dict[str, object]:
    """Return the data that the page's scripts read.

    JavaScript numbers are exact only up to 2^53, so names are sent as text, times as
    milliseconds, and a join's capacity and minimum apart. Indexes and times are sent as
    differences, which are shorter. Without `with_layout`, a graph that has no sides gets no
    meaningful positions, which are slow to compute.
    """
    settings, steps = excerpt.settings, excerpt.steps
    if settings.features.bipartite:
        positions = layout.two_columns(excerpt)
    elif with_layout:
        positions = layout.force_directed(excerpt, aspect=1.9)
    else:
        positions = np.zeros((excerpt.drawn, 2))
    timed = steps.times != NO_TIME
    times = np.full(len(timed), NO_VALUE)
    times[timed] = np.diff(steps.times[timed] // 1000, prepend=0)
    own_capacities, own_minimums = bounds.unpack_all(excerpt.joined[:, 1])
    is_join = steps.ops == JOIN
    capacities, minimums = bounds.unpack_all(np.where(is_join, steps.values, NO_VALUE))
    return {
        "mode": settings.mode,
        "bipartite": settings.features.bipartite,
        "weighted": settings.features.weighted,
        "capacities": settings.features.capacities,
        "goal": settings.goal,
        "capacity": settings.capacity,
        "minimum": settings.minimum,
        "window": None if settings.window is None else settings.window / 1e6,
        "first": excerpt.after,
        "last": excerpt.upto,
        "opensAt": index,
        "names": [visible(str(name)) for name in excerpt.names],
        "centre": excerpt.centre,
        "positions": positions.round(4).tolist(),
        "namesAbove": np.flatnonzero(layout.names_above(excerpt, positions)).tolist(),
        "opNames": OP_NAMES,
        "start": {
            "sides": excerpt.sides.tolist(),
            "joined": excerpt.joined[:, 0].tolist(),
            "capacities": _optional(own_capacities),
            "minimums": _optional(own_minimums),
            "inertia": excerpt.inertia,
            "ends": excerpt.edges.reshape(-1).tolist(),
            "weights": excerpt.weights.tolist(),
            "paired": np.flatnonzero(excerpt.paired).tolist(),
            "held": np.flatnonzero(excerpt.held).tolist(),
        },
        "steps": {
            "indexGaps": np.diff(steps.indexes, prepend=excerpt.after).tolist(),
            "timeGaps": _optional(times),
            "ops": steps.ops.tolist(),
            "ends": steps.ends.reshape(-1).tolist(),
            "values": _optional(np.where(is_join, capacities, steps.values)),
            "minimums": _optional(minimums),
            "counts": steps.counts.tolist(),
            "changes": steps.changes.reshape(-1).tolist(),
        },
    }


def _optional(values: NDArray[np.int64]) -> list[int | None]:
    """Return a list with None for each missing value, or an empty list if all are missing."""
    if (values == NO_VALUE).all():
        return []
    return [None if value == NO_VALUE else value for value in values.tolist()]


def _source(name: str) -> str:
    return (resources.files("matchstore.pictures") / "web" / name).read_text("utf-8")


def _hash(text: str) -> str:
    """Return the hash by which the page's Content-Security-Policy allows an inline source."""
    return base64.b64encode(hashlib.sha256(text.encode()).digest()).decode()
