"""Draws still images with matplotlib: the totals over time, or the graph at one index."""

import logging
import warnings
from typing import Any

import numpy as np
from numpy.typing import NDArray

from matchstore import files
from matchstore.errors import MissingPackageError
from matchstore.formats.output.exports import visible
from matchstore.model.settings import LEFT
from matchstore.model.values import UNIT
from matchstore.pictures import layout
from matchstore.pictures.excerpts import Excerpt
from matchstore.pictures.totals import Totals

try:
    from matplotlib.axes import Axes
    from matplotlib.collections import LineCollection
    from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
    from matplotlib.figure import Figure
    from matplotlib.markers import MarkerStyle
    from matplotlib.ticker import MaxNLocator, StrMethodFormatter
except ImportError:
    raise MissingPackageError(
        "Still pictures need matplotlib; install it with: pip install matplotlib"
    ) from None

_MAX_LABELS, _MAX_ROWS, _MAX_WEIGHTS = 80, 200, 40
_PAIRED, _HELD, _WAITING, _PLAIN = "#1667c9", "#7a3fc4", "#c2570c", "#8b95a3"
_SHORT = "#cf2e3f"
_GAP = "gap"  # the label of the white centre line that draws a held pair as a double line
_FLAT_LENGTH = 0.3  # the horizontal part of a bent edge, as a fraction of the column gap


def sizes(totals: Totals) -> Figure:
    """Return a figure with one panel each for the pairs, the total weight if any, and the edges."""
    panels: list[tuple[NDArray[np.int64] | NDArray[np.float64], str, str]]
    panels = [(totals.pairs, "matched pairs", _PAIRED), (totals.edges, "edges", "#5b6675")]
    if totals.weights is not None:
        panels.insert(1, (totals.weights, "total weight", _HELD))
    figure = Figure(figsize=(8, 0.9 + 1.8 * len(panels)), layout="constrained")
    rows = figure.subplots(len(panels), sharex=True)
    rows[0].set_title(_text(totals.session), parse_math=False)
    x_values = totals.indexes if totals.times is None else totals.times
    for axes, (values, what, colour) in zip(rows, panels, strict=True):
        axes.plot(x_values, values, color=colour, drawstyle="steps-post", lw=1.2)
        axes.set_ylabel(what)
        axes.grid(alpha=0.3)
        axes.margins(x=0.01)
        axes.spines[["top", "right"]].set_visible(False)
        if values is not totals.weights:
            axes.set_ylim(0, max(1, values.max()) * 1.05)
            axes.yaxis.set_major_locator(MaxNLocator(5, integer=True))
            axes.yaxis.set_major_formatter(StrMethodFormatter("{x:,.0f}"))
    figure.align_ylabels()
    axis = rows[-1].xaxis
    if totals.times is None:
        axis.set_label_text("event")
        axis.set_major_locator(MaxNLocator(6, integer=True))
        axis.set_major_formatter(StrMethodFormatter("{x:,.0f}"))
    else:
        axis.set_label_text("time (UTC)")
        axis.set_major_locator(locator := AutoDateLocator(tz="UTC"))  # type: ignore[no-untyped-call]
        axis.set_major_formatter(ConciseDateFormatter(locator, tz="UTC"))  # type: ignore[no-untyped-call]
    return figure


def graph(excerpt: Excerpt) -> Figure:
    """Return a figure of the graph and its matching at the start of the excerpt."""
    bipartite = excerpt.settings.features.bipartite
    positions = (
        layout.two_columns(excerpt) if bipartite else layout.force_directed(excerpt, aspect=1)
    )
    rows = positions[:, 1].max(initial=0) + 1
    labelled = rows <= _MAX_ROWS if bipartite else excerpt.drawn <= _MAX_LABELS
    is_spacious = rows <= 20 if bipartite else labelled
    height = max(min(1.6 + 0.5 * rows, 7), 0.17 * rows) if bipartite and labelled else 7
    figure = Figure(figsize=(7, height), layout="constrained")
    axes = figure.subplots()
    _edges(axes, excerpt, positions, is_spacious)
    _vertices(axes, excerpt, positions, 9 if is_spacious else 6 if labelled else 4)
    if labelled:
        _names(axes, excerpt, positions, 10 if is_spacious else 8)
    if excerpt.settings.features.weighted:
        _weights(axes, excerpt, positions)
    if bipartite:
        axes.set(xlim=(-0.04, 1.04), ylim=(rows - 0.4, -0.6))
    else:
        axes.set(xlim=(-0.08, 1.08), ylim=(1.08, -0.08))
    axes.set_title(_title(excerpt), parse_math=False, fontsize=11)
    axes.set_axis_off()
    if excerpt.drawn:
        _legend(figure, axes)
    return figure


def save(figure: Figure, path: str, extension: str) -> None:
    """Write `figure` to `path`, and log a warning if the font lacks a character of a name."""
    with files.replacing(path) as out, warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        figure.savefig(out, format=extension, dpi=110)
    if any("missing from" in str(warning.message) for warning in caught):
        logging.getLogger("matchstore").warning(
            "The font lacks some characters in these names; set font.family in a matplotlibrc."
        )


def _title(excerpt: Excerpt) -> str:
    """Return the title. With a centre, it counts only that vertex's own edges and pairs."""
    where, own = f"{_text(excerpt.session)} at {excerpt.after:,}", np.ones(len(excerpt.edges), bool)
    if excerpt.centre is not None:
        where += f", around {_text(excerpt.names[excerpt.centre])}"
        own = (excerpt.edges == excerpt.centre).any(axis=1)
    counts = f"{excerpt.paired[own].sum():,} of {own.sum():,} edges matched"
    if not excerpt.settings.features.weighted:
        return f"{where}: {counts}"
    total = sum(excerpt.weights[own & excerpt.paired].tolist())
    return f"{where}\n{counts}, total weight {_weight(total)}"


def _edges(axes: Axes, excerpt: Excerpt, positions: layout.Floats, is_spacious: bool) -> None:
    inside, width = (excerpt.edges < excerpt.drawn).all(axis=1), 3 if is_spacious else 1.6
    edge_alpha = float(np.clip(12 / np.sqrt(inside.sum() + 1), 0.06, 0.7))
    for selected, what, colour, thickness, alpha in (
        (~excerpt.paired, None, _PLAIN, width / 3, edge_alpha),
        (excerpt.paired & ~excerpt.held, "pair", _PAIRED, width, 1),
        (excerpt.held, "held pair", _HELD, 2 * width, 1),
        (excerpt.held, _GAP, "w", 0.6 * width, 1),
    ):
        if lines := list(_polylines(excerpt, positions[excerpt.edges[selected & inside]])):
            drawn = LineCollection(lines, colors=colour, lw=thickness, alpha=alpha, label=what)
            axes.add_collection(drawn)


def _polylines(excerpt: Excerpt, ends: layout.Floats) -> layout.Floats:
    """Return the points of each edge's line.

    Around a centre in a bipartite graph, each line ends in a horizontal part that has room for the
    edge's weight.
    """
    if excerpt.centre is None or not excerpt.settings.features.bipartite:
        return ends
    outer = int(excerpt.sides[excerpt.centre] == LEFT)
    bends = ends[:, outer] + [-_FLAT_LENGTH if outer else _FLAT_LENGTH, 0]
    return np.stack([ends[:, 0], bends, ends[:, 1]], axis=1)


def _legend(figure: Figure, axes: Axes) -> None:
    handles, labels = axes.get_legend_handles_labels()
    entries: dict[str, Any] = dict(zip(labels, handles, strict=True))
    if _GAP in entries:
        # Drawn on top of each other.
        entries["held pair"] = (entries["held pair"], entries.pop(_GAP))
    columns = len(entries) if len(entries) <= 4 else 3
    figure.legend(
        entries.values(), entries, loc="outside lower center", ncols=columns, frameon=False
    )


def _vertices(axes: Axes, excerpt: Excerpt, positions: layout.Floats, size: int) -> None:
    n = excerpt.drawn
    pair_counts = np.bincount(excerpt.edges[excerpt.paired].reshape(-1), minlength=n)[:n]
    present = np.isin(np.arange(n), np.append(excerpt.edges, excerpt.joined[:, 0]))
    has_unused = present & (pair_counts < excerpt.capacities[:n])
    for selected, what, colour, marker in (
        ((pair_counts > 0) & ~has_unused, "paired", _PAIRED, MarkerStyle("o")),
        (
            (pair_counts > 0) & has_unused,
            "paired, with unused capacity",
            _PAIRED,
            MarkerStyle("o", "left"),
        ),
        ((pair_counts == 0) & has_unused, "waiting", _WAITING, MarkerStyle("o")),
        (present & (excerpt.capacities[:n] == 0), "zero capacity", _PLAIN, MarkerStyle("X")),
        (~present, "absent", _PLAIN, MarkerStyle(".")),
    ):
        if selected.any():
            (dots,) = axes.plot(*positions[selected].T, ls="", marker=marker, ms=size, label=what)
            fill = "w" if what == "waiting" else colour
            dots.set(mec=colour, mfc=fill, mfcalt="w", mew=size / 6, zorder=3)
    if (is_short := present & (pair_counts < excerpt.minimums[:n])).any():
        (rings,) = axes.plot(*positions[is_short].T, "o", ms=1.7 * size, label="below its minimum")
        rings.set(mec=_SHORT, mfc="none", mew=size / 8, zorder=4)


def _names(axes: Axes, excerpt: Excerpt, positions: layout.Floats, size: int) -> None:
    """Label each vertex with its name, followed by any of its partners that are not drawn."""
    outside: dict[int, list[str]] = {}
    for v, mate in np.sort(excerpt.edges[excerpt.paired]).tolist():
        if mate >= excerpt.drawn:
            outside.setdefault(v, []).append(_text(excerpt.names[mate]))
    above = layout.names_above(excerpt, positions)
    for v, (x, y) in enumerate(positions.tolist()):
        text, mates = _text(excerpt.names[v]), outside.get(v, [])
        if mates:
            text += f" (with {', '.join(mates) if len(mates) <= 4 else f'{len(mates):,} others'})"
        offset, align = ((9, 0), "left") if x else ((-9, 0), "right")
        if not excerpt.settings.features.bipartite:
            offset, align = (0, 13 if above[v] else -14), "center"
        label = axes.annotate(text, (x, y), offset, textcoords="offset points", ha=align)
        label.set(va="center", size=size, parse_math=False, bbox={"fc": "w", "lw": 0, "pad": 1})


def _weights(axes: Axes, excerpt: Excerpt, positions: layout.Floats) -> None:
    """Label edges with their weights, each at the position furthest from earlier labels.

    All edges are labelled if they are few, or around a centre. Otherwise only the pairs are, if
    those are few.
    """
    shown = (excerpt.edges < excerpt.drawn).all(axis=1)
    if shown.sum() > (_MAX_WEIGHTS if excerpt.centre is None else _MAX_ROWS):
        shown &= excerpt.paired & (np.count_nonzero(shown & excerpt.paired) <= _MAX_WEIGHTS)
    shares = np.array([0.22, 0.78, 0.34, 0.66, 0.5])
    is_fan = excerpt.centre is not None and excerpt.settings.features.bipartite
    if is_fan:
        shares = np.array(
            [_FLAT_LENGTH / 2 if positions[excerpt.centre, 0] else 1 - _FLAT_LENGTH / 2]
        )
    used, size = [np.full(2, np.inf)], (0.1, 0.04 * (positions[:, 1].max(initial=0) + 1))
    for edge in sorted(np.flatnonzero(shown).tolist(), key=lambda edge: not excerpt.paired[edge]):
        left, right = positions[excerpt.edges[edge]]
        spots = left + shares[:, None] * (right - left)
        clearance = (np.abs(spots[:, None] - np.array(used)) / size).max(axis=2).min(axis=1)
        used.append(spot := spots[np.minimum(clearance, 1).argmax()])
        if is_fan:
            spot[1] = (left if positions[excerpt.centre, 0] else right)[1]
        label = axes.text(
            spot[0], spot[1], _weight(int(excerpt.weights[edge])), ha="center", size=8
        )
        label.set(va="center", bbox={"fc": "w", "lw": 0, "pad": 1})
        label.set(color=_PAIRED if excerpt.paired[edge] else "#5b6675")


def _weight(millionths: int) -> str:
    """Format a weight exactly, without trailing zeros."""
    whole, rest = divmod(abs(millionths), UNIT)
    return f"{'-' * (millionths < 0)}{whole:,}.{rest:06}".rstrip("0").rstrip(".")


def _text(name: object) -> str:
    """Return a name in printable form, shortened to 30 characters."""
    text = visible(str(name))
    return text if len(text) <= 30 else f"{text[:29]}…"
