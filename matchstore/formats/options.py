"""Validates the reader's options before any file is opened."""

import io
import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from numbers import Real
from typing import Any, TypeAlias, TypedDict

from matchstore.errors import InputError, InputTypeError
from matchstore.formats.limits import MAX_NESTING, Limits
from matchstore.formats.tables.headers import role_of
from matchstore.formats.text.cell_syntax import excerpt, is_number
from matchstore.model.durations import window_length
from matchstore.model.modes import ModeFeatures
from matchstore.model.ops import OP_NAMES
from matchstore.model.values import LARGEST_WEIGHT
from matchstore.model.vertices import vertex

FORMATS = (
    *("edges", "csv", "tsv", "updates", "jsonl", "konect", "mtx", "metis", "dimacs"),
    *("matrix", "choices", "vertices", "sif", "adjlist"),
    *("parquet", "arrow", "xlsx", "graphml", "gexf", "gml", "pajek"),
)
ACTIONS = ("add", "remove", "hold", "release", "forbid", "allow")
NANOSECONDS = {"s": 10**9, "ms": 10**6, "us": 10**3, "ns": 1, "excel": 86_400 * 10**9}

WeightMap: TypeAlias = dict[str | float, str | float]  # from a `weight_key` to a weight or a word

_MAPPED_WORDS = ("forbid", "hold", "skip")
_FORMAT_ALIASES = {
    "excel": "xlsx",
    "net": "pajek",
    "feather": "arrow",
    "edgelist": "edges",
    "adjacency": "adjlist",
    "adjacencylist": "adjlist",
    "dynmatch": "updates",
    "seq": "updates",
    "json": "jsonl",
    "ndjson": "jsonl",
    "jsonlines": "jsonl",
    "matrixmarket": "mtx",
}
_NOT_ONLY_TEXT = ("columns", "sides", "window", "weight_map", "ignore")
_ONLY_FOR_EDGES = (
    "target",
    "time",
    "op",
    "action",
    "weight",
    "weight_map",
    "split",
    "sides",
    "window",
)
_DELIMITERS = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}


class Keywords(TypedDict, total=False):
    """The options as a caller passes them. `read` documents each one."""

    format: str | None
    sheet: str | int | None
    encoding: str | None
    delimiter: str | None
    columns: str | Sequence[str] | None
    source: str | None
    target: str | None
    time: str | None
    op: str | None
    ignore: str | Sequence[str] | None
    action: str | None
    weight: str | bool | None
    weight_map: str | Mapping[Any, str | float] | None
    split: str | None
    header: bool | None
    sides: str | Sequence[str] | None
    side: str | None
    time_unit: str | None
    time_format: str | None
    window: str | float | timedelta | None
    skip_bad: bool
    max_expansion: int | None
    max_json_size: int | None
    max_nesting: int | None


@dataclass(frozen=True)
class Options:
    """The validated and normalized options."""

    format: str | None
    vertices: bool  # whether the file is a list of vertices, in a format that is detected
    sheet: str | int | None
    encoding: str | None
    delimiter: str | None  # " " stands for any run of spaces and tabs
    positions: dict[str, int]  # the column index of each role in `columns`
    placed_columns: int  # the number of entries in `columns`
    names: dict[str, str]  # headings by role, from `source`, `target`, `time` and `op`
    ignore: tuple[str, ...]  # see `selection.ignored_places`
    action: int  # the op of a row without one; unless it is ADD, no row may have another
    weight: str | bool  # the weight column's heading, or whether to read weights
    weight_map: WeightMap
    split: str | None  # the separator of several names in the column v
    mode: ModeFeatures | None  # the session's, if it is known
    header: bool | None
    sides: tuple[str, str] | None
    time_unit: str | None
    time_format: str | None
    window: int | None  # microseconds
    skip_bad: bool
    limits: Limits

    @property
    def may_need_sides(self) -> bool:
        """Whether to advise `sides=` for two columns that share ids."""
        is_pool = self.mode is not None and self.mode.is_weighted_pool  # which refuses `sides`
        return not (self.sides or self.bipartite or is_pool)

    @property
    def bipartite(self) -> bool:
        return self.mode is not None and self.mode.bipartite


def check_options(given: Keywords, mode: ModeFeatures | None = None) -> Options:
    """Validate the options for a session in `mode`, if that is known, or raise `InputError`."""
    weighted = mode is not None and mode.weighted
    _check_types(given)
    by_name = {
        "u": given.get("source"),
        "v": given.get("target"),
        "time": given.get("time"),
        "op": given.get("op"),
    }
    names = {role: name for role, name in by_name.items() if name is not None}
    columns = given.get("columns")
    words = [] if columns is None else _words("columns", columns)
    kind, side = _format(given.get("format")), given.get("side")
    if vertices := kind == "vertices" or side is not None:
        _check_for_vertices(given)
    positions = {} if columns is None else _positions(words, vertices)
    if names and (positions or given.get("header") is False):
        raise InputError(
            "`source=`, `target=`, `time=` and `op=` select columns by their names in the header, "
            "so they cannot be combined with `columns=` or `header=False`.",
            code="invalid_option",
        )
    if given.get("time_unit") and given.get("time_format"):
        raise InputError(
            "`time_unit=` is for numbers and `time_format=` for dates; give only one.",
            code="invalid_option",
        )
    window = given.get("window")
    action = _choice("action", given.get("action"), ACTIONS) or "add"
    if action != "add" and window is not None:
        raise InputError(
            f'`window=` expires the edges that the input adds, and `action="{action}"` adds none; '
            "give only one.",
            code="invalid_option",
        )
    weight_map = _weight_map(given.get("weight_map"))
    if action != "add" and weight_map:
        raise InputError(
            f'`action="{action}"` ignores weights, and so `weight_map=`; give only one.',
            code="invalid_option",
        )
    return Options(
        format=None if kind == "vertices" else kind,
        vertices=vertices,
        sheet=given.get("sheet"),
        encoding=_encoding(given.get("encoding")),
        delimiter=_delimiter(given.get("delimiter")) or ("\t" if kind == "tsv" else None),
        positions=positions,
        placed_columns=len(words),
        names=names,
        ignore=_ignored(given.get("ignore")),
        action=OP_NAMES.index(action),
        weight=given.get("weight") or bool(weight_map) or (weighted and "weight" in positions),
        weight_map=weight_map,
        split=_separator(given.get("split")),
        mode=mode,
        header=given.get("header"),
        sides=(side.strip(), side.strip()) if side else _sides(given.get("sides")),
        time_unit=_choice("time_unit", given.get("time_unit"), NANOSECONDS),
        time_format=_time_format(given.get("time_format")),
        window=None if window is None else window_length(window),
        skip_bad=bool(given.get("skip_bad")),
        limits=_limits(given),
    )


def _check_for_vertices(given: Keywords) -> None:
    if (side := given.get("side")) is not None and not side.strip():
        raise InputError("`side=` takes a word, such as reviewer.", code="invalid_option")
    for key in _ONLY_FOR_EDGES:
        if given.get(key) is not None:
            raise InputError(
                f"`{key}=` is for edges, and does not apply to a list of vertices; leave it out.",
                code="invalid_option",
            )


def _check_types(given: Keywords) -> None:
    for key, value in given.items():
        if key not in Keywords.__annotations__:
            known = ", ".join(Keywords.__annotations__)
            raise InputTypeError(f"The reader has no option {key!r}; its options are {known}.")
        if key in ("header", "skip_bad"):
            if not isinstance(value, bool | None):
                raise InputTypeError(f"The option {key} takes True or False.")
        elif key == "weight":
            if not isinstance(value, str | bool | None):
                raise InputTypeError("The option weight takes a column's name, or True.")
        elif key == "sheet":
            if not isinstance(value, str | int | None) or isinstance(value, bool):
                raise InputTypeError("The option sheet takes a sheet's name, or its number from 1.")
        elif key in Limits.__annotations__:
            if value is not None and type(value) is not int:
                raise InputTypeError(f"The option {key} takes a whole number.")
        elif key not in _NOT_ONLY_TEXT and not isinstance(value, str | None):
            raise InputTypeError(f"The option {key} takes a string.")


def _limits(given: Keywords) -> Limits:
    chosen = {k: n for k, n in given.items() if k in Limits.__annotations__ and isinstance(n, int)}
    for key, number in chosen.items():
        if number < 1:
            raise InputError(f"`{key}=` cannot be {number}; give 1 or more.", code="invalid_option")
    if chosen.get("max_nesting", 0) > MAX_NESTING:
        raise InputError(
            f"`max_nesting=` can be at most {MAX_NESTING}; flatten deeper JSON.",
            code="invalid_option",
        )
    return Limits(**chosen)


def _choice(keyword: str, value: str | None, choices: Collection[str]) -> str | None:
    if value is None or value in choices:
        return value
    raise InputError(
        f"`{keyword}=` cannot be {excerpt(value)}; choose from {', '.join(choices)}.",
        code="invalid_option",
    )


def _format(name: str | None) -> str | None:
    if name is None:
        return None
    word = re.sub("[-_ ]", "", name.lower())
    return _choice("format", _FORMAT_ALIASES.get(word, word), FORMATS)


def _encoding(name: str | None) -> str | None:
    if name is not None:
        try:
            io.TextIOWrapper(io.BytesIO(), name)
        except (LookupError, ValueError):
            raise InputError(
                f"`encoding=` {excerpt(name)} is not a text encoding; try utf-8, cp1252 or "
                "latin-1.",
                code="invalid_option",
            ) from None
    return name


def _delimiter(text: str | None) -> str | None:
    if text is None:
        return None
    delimiter = _DELIMITERS.get(text.lower(), text)
    if (len(delimiter) != 1 and delimiter != "::") or delimiter in '"\r\n\0' or delimiter.isalnum():
        raise InputError(
            f"`delimiter=` cannot be {excerpt(text)}; give one punctuation mark, tab or space.",
            code="invalid_option",
        )
    return delimiter


def _separator(text: str | None) -> str | None:
    if text == "":
        raise InputError("`split=` cannot be empty; give a mark such as ;.", code="invalid_option")
    return text and _DELIMITERS.get(text.lower(), text)


def weight_key(cell: object) -> str | float:
    """Return what a cell is looked up as in a weight map: `Yes` as `yes`, and `1.0` as `1`."""
    text = str(cell).strip().replace("\u2212", "-")
    if is_number(text):
        return float(text.replace(",", "."))
    return "" if cell is None or cell != cell else text.casefold()


def _weight_map(given: object) -> WeightMap:
    if given is None:
        return {}
    entries: list[tuple[object, object]]
    if isinstance(given, str):
        # Only a comma after a meaning ends an entry, so a key may be "Yes, please" or "0,5".
        parts = (entry.rpartition("=") for entry in re.findall(r"([^=]*=[^,]*|[^=]+$),?", given))
        entries = [(key, meaning) if equals else (meaning, "") for key, equals, meaning in parts]
    elif isinstance(given, Mapping):
        entries = list(given.items())
    else:
        raise InputTypeError("`weight_map=` takes a dict, or text such as yes=2,no=skip.")
    found: WeightMap = {}
    for cell, meaning in entries:
        value = weight_key(meaning) if isinstance(meaning, str | Real) else ""
        is_weight = isinstance(value, float) and abs(value) <= LARGEST_WEIGHT
        if not (is_weight or value in _MAPPED_WORDS) or weight_key(cell) in found:
            raise InputError(
                f"`weight_map=` cannot map {excerpt(str(cell))} to {excerpt(str(meaning))}; map "
                "each value once, to a weight, forbid, hold or skip, as in yes=2,no=skip.",
                code="invalid_option",
            )
        found[weight_key(cell)] = value
    return found


def _words(keyword: str, value: object) -> list[str]:
    words = value.split(",") if isinstance(value, str) else value
    if not isinstance(words, Sequence) or not all(isinstance(word, str) for word in words):
        raise InputTypeError(f"`{keyword}=` takes comma-separated words, or a list of strings.")
    return [word.strip() for word in words]


def _ignored(titles: object) -> tuple[str, ...]:
    if titles is None:
        return ()
    return tuple(_words("ignore", [titles] if isinstance(titles, str) else titles))


def _positions(words: list[str], vertices: bool) -> dict[str, int]:
    """Map each role in the words of `columns` to its column index."""
    positions: dict[str, int] = {}
    roles = "name, capacity and minimum" if vertices else "u, v, op, time and weight"
    example = "name,_,capacity" if vertices else "u,v,_,time"
    for position, word in enumerate(words):
        role = word.lower() if word.lower() in ("capacity", "minimum") else role_of(word)
        if vertices and word not in ("_", "") and role not in ("capacity", "minimum"):
            role = "u" if word.lower() in ("name", "vertex", "u") else None
        if role == "weight" and (role not in positions or word.lower() == role):
            positions[role] = position  # in u,v,count,weight, the literal "weight" wins
        if word in ("_", "") or role == "weight":
            continue
        if role is None or role in positions:
            raise InputError(
                f"`columns=` cannot take {excerpt(word)} there; name each of {roles} at most once, "
                f"and write _ for a column to ignore, as in {example}.",
                code="invalid_option",
            )
        positions[role] = position
    if vertices and "u" in positions:
        positions["v"] = positions["u"]
    if "u" not in positions or "v" not in positions:
        needed = "the name" if vertices else "both u and v"
        raise InputError(f"`columns=` must place {needed}, as in {example}.", code="invalid_option")
    return positions


def _sides(sides: object) -> tuple[str, str] | None:
    if sides is None:
        return None
    words = _words("sides", sides)
    if len(words) != 2 or not all(words) or vertex(words[0]) == vertex(words[1]):
        raise InputError(
            "`sides=` takes two different words, as in rider,driver.", code="invalid_option"
        )
    return words[0], words[1]


def _time_format(pattern: str | None) -> str | None:
    if pattern is None:
        return None
    try:
        datetime.strptime(datetime(2024, 3, 10, tzinfo=UTC).strftime(pattern), pattern)
        if "%" in pattern:
            return pattern
    except (ValueError, re.error):
        pass
    raise InputError(
        f"`time_format=` {excerpt(pattern)} is not a strptime pattern; give one such as %d/%m/%Y.",
        code="invalid_option",
    )
