"""From what a caller asks for to the picture: which kind, of which part, within which limits."""

from pathlib import Path

from matchstore.errors import InputError
from matchstore.history.log_reader import LogReader
from matchstore.history.session_log import SessionLog
from matchstore.model import arguments
from matchstore.model.times import Time
from matchstore.model.vertices import Vertex, vertex
from matchstore.pictures import excerpts, page, totals

Point = tuple[int | None, Time | None, Time | None]  # at, at_time and as_of

PAGE = excerpts.Limits(
    vertices=1000,
    edges=100_000,
    events=200_000,
    message="This would take {}, and a page holds 200,000 events, 1,000 vertices and 100,000 "
    "edges at its start; choose a smaller part with `start=`, `end=` or `around=`.",
)
DRAWING = excerpts.Limits(
    vertices=500,
    edges=25_000,
    events=0,
    message="This would take {}, and a drawing holds 500 vertices and 25,000 edges; choose a "
    "smaller graph with `at=` or `around=`, or leave out both to plot the sizes.",
)
_PAGE_EXTENSIONS, _IMAGE_EXTENSIONS = ("html", "htm"), ("png", "svg", "pdf", "jpg", "jpeg", "webp")


def draw(
    log: SessionLog,
    path: str,
    point: Point,
    start: int | None,
    end: int | None,
    around: Vertex | None,
) -> None:
    """Each kind is read first, and laid out once the transaction has ended."""
    extension, has_point = Path(path).suffix.lstrip(".").lower(), any(p is not None for p in point)
    around = None if around is None else vertex(around)
    if extension in _PAGE_EXTENSIONS:
        with log.querying() as (reader, cache):
            after, upto = _index_range(reader, start, end)
            index = reader.resolve(*point) if has_point else upto
            if not after <= index <= upto:
                raise InputError(
                    f"The page cannot open at index {index}, outside its part; choose one from "
                    f"{after} to {upto}, or widen `start=` and `end=`."
                )
            excerpt = excerpts.read(reader, cache, after, upto, around, PAGE)
        page.write(excerpt, index, path)
        return
    if extension not in _IMAGE_EXTENSIONS:
        raise InputError(
            f"Cannot tell a picture's format from {path}; end it in .html, .png, .svg or .pdf."
        )
    from matchstore.pictures import plots  # which needs matplotlib

    if not has_point and around is None:
        with log.reading() as reader:
            series = totals.read(reader, *_index_range(reader, start, end))
        figure = plots.sizes(series)
    elif start is None and end is None:
        with log.querying() as (reader, cache):
            index = reader.resolve(*point)
            excerpt = excerpts.read(reader, cache, index, index, around, DRAWING)
        figure = plots.graph(excerpt)
    else:
        raise InputError(
            "A still picture of the graph shows one index; leave out `start=` and `end=`, or write "
            "a page, ending in .html."
        )
    plots.save(figure, path, extension)


def _index_range(reader: LogReader, start: int | None, end: int | None) -> tuple[int, int]:
    """The indexes before the event `start` and after the event `end`."""
    upto, earliest = reader.resolve(end), reader.head.start.at
    if start is None:
        return earliest, upto
    first = reader.resolve(arguments.count(start, "The first event"))
    if first > upto:
        raise InputError(f"The first event, {first}, is after the last, {upto}; swap them.")
    return max(earliest, first - 1), upto
