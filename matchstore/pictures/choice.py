"""Chooses the kind of picture for the arguments of `plot`, and applies its size limits."""

from pathlib import Path

from matchstore.errors import InputError
from matchstore.history.log_reader import LogReader
from matchstore.history.session_ref import SessionRef
from matchstore.model import arguments
from matchstore.model.times import Time
from matchstore.model.vertices import Vertex, vertex
from matchstore.pictures import excerpts, page, totals

Point = tuple[int | None, Time | None, Time | None]  # at, at_time and as_of

PAGE = excerpts.Limits(
    vertices=1000,
    edges=100_000,
    events=200_000,
    message="This picture needs {}, but a page can hold at most 200,000 events, 1,000 "
    "vertices and 100,000 initial edges; narrow it with `start=`, `end=` or `around=`.",
)
DRAWING = excerpts.Limits(
    vertices=500,
    edges=25_000,
    events=0,
    message="This picture needs {}, but a drawing can hold at most 500 vertices and 25,000 "
    "edges; choose a smaller graph with `at=` or `around=`, or omit both to plot the totals "
    "over time.",
)
_PAGE_EXTENSIONS, _IMAGE_EXTENSIONS = ("html", "htm"), ("png", "svg", "pdf", "jpg", "jpeg", "webp")


def draw(
    ref: SessionRef,
    path: str,
    point: Point,
    start: int | None,
    end: int | None,
    around: Vertex | None,
) -> None:
    """Write a picture of a session to `path`, whose extension selects the kind.

    An HTML page replays the events from `start` to `end`, and opens at `point`. An image shows the
    graph if `point` or `around` is given, and otherwise the totals from `start` to `end`. `around`
    restricts the picture to one vertex and its neighbours.

    Raise InputError for an unknown extension, conflicting arguments or a picture over its limits,
    and MissingPackageError if an image is requested without matplotlib.
    """
    extension, has_point = Path(path).suffix.lstrip(".").lower(), any(p is not None for p in point)
    around = None if around is None else vertex(around)
    # Layout is slow, so each kind of picture reads its data and ends the transaction first.
    if extension in _PAGE_EXTENSIONS:
        with ref.querying() as (reader, cache):
            after, upto = _index_range(reader, start, end)
            index = reader.resolve(*point) if has_point else upto
            if not after <= index <= upto:
                raise InputError(
                    f"The page cannot open at index {index}, which is outside its range; choose "
                    f"an index from {after} to {upto}, or widen `start=` and `end=`."
                )
            excerpt = excerpts.read(reader, cache, after, upto, around, PAGE)
        page.write(excerpt, index, path)
        return
    if extension not in _IMAGE_EXTENSIONS:
        raise InputError(
            f"Cannot tell the format of {path}; use the extension .html, .png, .svg or .pdf."
        )
    from matchstore.pictures import plots  # imported late, because it needs matplotlib

    if not has_point and around is None:
        with ref.reading() as reader:
            series = totals.read(reader, *_index_range(reader, start, end))
        figure = plots.sizes(series)
    elif start is None and end is None:
        with ref.querying() as (reader, cache):
            index = reader.resolve(*point)
            excerpt = excerpts.read(reader, cache, index, index, around, DRAWING)
        figure = plots.graph(excerpt)
    else:
        raise InputError(
            "A still picture of the graph shows a single index; omit `start=` and `end=`, or "
            "write an .html page."
        )
    plots.save(figure, path, extension)


def _index_range(reader: LogReader, start: int | None, end: int | None) -> tuple[int, int]:
    """Return the index before the event `start` and the index after the event `end`."""
    upto, earliest = reader.resolve(end), reader.head.start.at
    if start is None:
        return earliest, upto
    first = reader.resolve(arguments.count(start, "The first event"))
    if first > upto:
        raise InputError(f"The first event, {first}, is after the last, {upto}; swap them.")
    return max(earliest, first - 1), upto
