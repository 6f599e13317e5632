"""Pictures of a session: its sizes over history, or its graph at one index."""

import logging
import warnings
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from matchstore import files
from matchstore.errors import InputError, MissingPackageError
from matchstore.formats.output.listings import visible
from matchstore.history.past import Past
from matchstore.history.query_cache import QueryCache
from matchstore.model.events import pair_keys
from matchstore.model.ops import ADD, REMOVE

try:
    from matplotlib.collections import LineCollection
    from matplotlib.figure import Figure
    from matplotlib.ticker import MaxNLocator, StrMethodFormatter
except ImportError:
    raise MissingPackageError(
        "Plots need matplotlib; install it with: pip install matplotlib"
    ) from None

MOST_VERTICES, MOST_EDGES = 500, 5000
_MOST_LABELS = 80
_POINTS = 4000
_FORMATS = ("png", "svg", "pdf", "jpg", "jpeg", "webp")
_PAIRED, _PLAIN = "#d1495b", "#30638e"


def sizes(past: Past) -> Figure:
    start, end = past.head.start, past.head.end
    step = max(1, (end.at - start.at) // _POINTS)
    points = [np.array([[start.at, start.edges, start.pairs]])]
    for after, row in past.runs(start.at, end.at):
        events = row.events(after, end.at)
        counts, changes = events.effects
        index = np.arange(after, row.last_index) + 1
        edges = np.cumsum((events.ops == ADD).astype(np.int64) - (events.ops == REMOVE))
        pairs = np.cumsum(np.append(0, 2 * changes[:, 0] - 1))[np.cumsum(counts)]
        table = np.column_stack([index, edges - edges[-1], pairs - pairs[-1]])
        points.append(table[(index % step == 0) | (index == end.at)] + [0, row.edges, row.pairs])
    index, edges, pairs = np.concatenate(points).T
    figure = Figure(figsize=(8, 4.5), layout="constrained")
    top, bottom = figure.subplots(2, sharex=True)
    top.set_title(_text(past.head.name), parse_math=False)
    bottom.set_xlabel("event")
    for axes, values, what, colour in (
        (top, pairs, "matched pairs", _PAIRED),
        (bottom, edges, "edges", _PLAIN),
    ):
        axes.plot(index, values, color=colour, drawstyle="steps-post")
        axes.set_ylabel(what)
        axes.set_ylim(0, max(1, values.max()) * 1.05)
        axes.grid(alpha=0.3)
        axes.spines[["top", "right"]].set_visible(False)
        for axis in (axes.xaxis, axes.yaxis):
            axis.set_major_locator(MaxNLocator(6, integer=True))
            axis.set_major_formatter(StrMethodFormatter("{x:,.0f}"))
    return figure


def graph(past: Past, cache: QueryCache, index: int) -> Figure:
    edges, pairs = cache.scene(past, index).edges(), cache.matching(past, index).pairs()
    ids, ends = np.unique(edges, return_inverse=True)
    if len(ids) > MOST_VERTICES or len(edges) > MOST_EDGES:
        raise InputError(
            f"The graph at index {index} has {len(ids):,} vertices and {len(edges):,} edges, and "
            f"a drawing holds {MOST_VERTICES:,} and {MOST_EDGES:,}; choose an earlier index, or "
            "leave out --at to plot the sizes."
        )
    ends = ends.reshape(-1, 2)
    places = _layout(len(ids), ends)
    paired, few = np.isin(pair_keys(edges), pair_keys(pairs)), len(ids) <= _MOST_LABELS
    figure = Figure(figsize=(7, 7), layout="constrained")
    axes = figure.subplots()
    for chosen, colour, width in ((~paired, "#b8bec4", 1), (paired, _PAIRED, 3 if few else 2)):
        axes.add_collection(LineCollection(list(places[ends[chosen]]), colors=colour, lw=width))
    for chosen, what, fill in (
        (np.isin(ids, pairs), "matched", _PAIRED),
        (~np.isin(ids, pairs), "free", "w"),
    ):
        x, y = places[chosen].T
        axes.scatter(x, y, 70 if few else 14, fill, edgecolors="#333333", zorder=3, label=what)
    if few:
        for name, (x, y) in zip(cache.names_for(past, ids).vertices(ids), places, strict=True):
            label = axes.annotate(_text(name), (x, y), (0, 8), textcoords="offset points")
            label.set(ha="center", parse_math=False, bbox={"fc": "w", "lw": 0, "pad": 1})
    title = (
        f"{_text(past.head.name)} at {index:,}: {paired.sum():,} of {len(edges):,} edges matched"
    )
    axes.set_title(title, parse_math=False)
    axes.margins(0.08)
    axes.set_axis_off()
    figure.legend(loc="outside lower center", ncols=2, frameon=False)
    return figure


def save(figure: Figure, path: str) -> None:
    ending = Path(path).suffix.lstrip(".").lower()
    if ending not in _FORMATS:
        raise InputError(
            f"Cannot tell a picture's format from {path}; end it in .png, .svg or .pdf."
        )
    with files.replacing(path) as out, warnings.catch_warnings(record=True) as complaints:
        warnings.simplefilter("always")
        figure.savefig(out, format=ending, dpi=110)
    if any("missing from" in str(complaint.message) for complaint in complaints):
        logging.getLogger("matchstore").warning(
            "The font lacks some letters of these names; set font.family in a matplotlibrc."
        )


def _text(name: object) -> str:
    text = visible(str(name))
    return text if len(text) <= 30 else f"{text[:29]}…"


def _layout(n: int, ends: NDArray[np.intp]) -> NDArray[np.float64]:
    """Fruchterman and Reingold's forces, with a pull to the centre that holds components in."""
    places = np.random.default_rng(0).normal(0, n**0.5 / 2, size=(n, 2))
    for heat in np.geomspace(max(1, np.sqrt(n) / 3), 0.01, 200):
        apart = places[:, None] - places
        force = np.einsum("ijk,ij->ik", apart, 1 / (np.einsum("ijk,ijk->ij", apart, apart) + 1e-3))
        pull = places[ends[:, 0]] - places[ends[:, 1]]
        pull *= np.linalg.norm(pull, axis=1, keepdims=True)
        np.subtract.at(force, ends[:, 0], pull)
        np.add.at(force, ends[:, 1], pull)
        force -= 0.4 * places
        places += force * heat / np.maximum(np.linalg.norm(force, axis=1, keepdims=True), heat)
    return places
