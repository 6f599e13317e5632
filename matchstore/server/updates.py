"""Turns the body of a write into a request that the library can commit."""

from typing import Any, cast

from matchstore import Receipt, inputs
from matchstore.live.requests import Request
from matchstore.model.modes import ModeFeatures
from matchstore.model.ops import GRAPH_OPS, OP_NAMES, VERTEX_OPS
from matchstore.server.problems import Refusal
from matchstore.server.request_models import Expiry, Row, Updates, validated
from matchstore.write_methods import WriteMethods

_ENDS = {
    name: 0 if op in GRAPH_OPS else 1 if op in VERTEX_OPS else 2 for op, name in enumerate(OP_NAMES)
}
_NUMBER_FIELDS = {"join": ("capacity",), "inertia": ("inertia", "weight")}  # otherwise a weight


class _Uncommitted(WriteMethods):
    """The public write methods, which here return their request in place of its receipt."""

    def _commit(self, request: Request) -> Receipt:
        return cast(Receipt, request)

    def _features(self) -> ModeFeatures:
        raise AssertionError("only tables and graphs are read according to the mode")

    def _has_default_goal(self) -> bool:
        raise AssertionError("only files are checked against the goal")


_uncommitted = _Uncommitted()


def expiry_request(parsed: object, key: str | None) -> Request:
    body = validated(Expiry, parsed)
    return cast(Request, _uncommitted.expire(body.time, expect=body.expect, key=key))


def update_request(parsed: object, key: str | None) -> Request:
    """Raise Refusal or InputError for whatever is wrong regardless of the session's state."""
    body = validated(Updates, parsed)
    rows = [_row(value, place) for place, value in enumerate(body.updates)]
    options: dict[str, Any] = {
        "joined_only": body.joined_only,
        "strict": body.strict,
        "expect": body.expect,
        "key": key,
    }
    if body.replace is False:
        return cast(Request, _one_edge(rows, options) or _uncommitted.append(rows, **options))
    for place, row in enumerate(rows):
        if row[0] != "add":
            raise _bad_row(place, f"is a {row[0]}, but `replace` takes only edges; leave one out")
    edges = inputs.updates(rows, None, _uncommitted._features)
    of = None if body.replace is True else body.replace
    return cast(Request, _uncommitted.replace_edges(edges, of=of, **options))


def _one_edge(rows: list[tuple[Any, ...]], options: dict[str, Any]) -> Receipt | None:
    """The most frequent bodies have methods of their own, which need no arrays."""
    match rows:
        case [("add", u, v)]:
            return _uncommitted.add(u, v, **options)
        case [("add", u, v, time, weight, None)]:
            return _uncommitted.add(u, v, time=time, weight=weight, **options)
        case [("remove", u, v)] if not options["joined_only"]:
            strict, expect, key = options["strict"], options["expect"], options["key"]
            return _uncommitted.remove(u, v, strict=strict, expect=expect, key=key)
    return None


def _row(value: object, place: int) -> tuple[Any, ...]:
    """Return a row in the form that `append` takes."""
    if isinstance(value, list):
        return _from_array(value, place)
    row = validated(Row, value, f"updates[{place}]")
    if (ends := _ENDS.get(row.op)) is None:
        raise _bad_row(place, f"has an unknown `op`; use one of {', '.join(OP_NAMES)}")
    if (row.u is not None, row.v is not None) != (ends > 0, ends > 1):
        wanted = ("neither `u` nor `v`", "`u` and no `v`", "both `u` and `v`")[ends]
        raise _bad_row(place, f"has the op {row.op}, which takes {wanted}")
    number = None
    for field in ("weight", "capacity", "inertia"):
        if (given := getattr(row, field)) is not None:
            if number is not None or field not in _NUMBER_FIELDS.get(row.op, ("weight",)):
                raise _bad_row(place, f"has the op {row.op}; leave out its `{field}`")
            number = given
    if ends == 2 and row.time is number is row.minimum is None:
        return row.op, row.u, row.v  # which the library reads faster
    return row.op, row.u, row.v, row.time, number, row.minimum


def _from_array(items: list[Any], place: int) -> tuple[Any, ...]:
    ends = _ENDS.get(items[0]) if items and isinstance(items[0], str) else None
    if ends is None and len(items) == 2:
        return "add", *items
    if ends is None or not ends < len(items) <= 6:
        raise _bad_row(
            place,
            "is neither [u, v] nor an op with its vertices, as in [op, u, v]; for a weight, or a "
            'vertex that is named like an op, give `{"u": U, "v": V, "weight": W}`',
        )
    if items[0] == "prune" and any(end is not None for end in items[1:3]):
        raise _bad_row(place, "has the op prune, which takes no vertex")
    return tuple(items) if len(items) > 1 else (items[0], None, None)


def _bad_row(place: int, cause: str) -> Refusal:
    return Refusal(422, "bad_row", f"The row `updates[{place}]` {cause}.")
