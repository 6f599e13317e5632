"""The JSON form of every result, shared by all front ends.

`encode` turns a record into JSON text. The results Status, Event, Commit, Diff, Why, Snapshot and
Restoration are records as they are. Every other result has a function here that builds its record,
named after the command that prints it. A record may still contain result objects and datetimes, so
serialize it with `encode`, not with `json.dumps`.

The keys are public: one may be added, but never renamed or removed. `matchstore --help` imports
this module, so it must not import numpy or SQLAlchemy.
"""

import dataclasses
import json
import os
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence, Sized
from datetime import datetime
from itertools import islice
from typing import TYPE_CHECKING, Any, Protocol, TypeAlias

from matchstore.model.times import iso
from matchstore.model.vertices import Vertex, vertex

if TYPE_CHECKING:
    from matchstore.pairs import Edges, Matching
    from matchstore.results import Change, Receipt, Snapshot, Status, Verification

Record: TypeAlias = dict[str, Any]

_PIECE_ITEMS = 1024
_VERTEX_KEYS = {"u", "v", "vertex", "mate", "lost"}
# The keys of lists of vertices or of pairs. In other records, some of them are the keys of counts.
_LIST_KEYS = {"vertices", "mates", "held", "forbidden", "pairs", "edges", "matched", "unmatched"}


def encode(record: object) -> str:
    """Return a record as one line of ASCII JSON.

    A dataclass becomes an object, a datetime becomes ISO 8601 text in UTC, and any other iterable
    becomes an array. Raises TypeError for a value that is none of these and has no JSON form.
    """
    return _ENCODER.encode(record)


def encode_in_pieces(record: object, *, text_names: bool = False) -> str:
    """Like `encode`, but take a long list in pieces, so that other threads can run between them.

    With `text_names`, every vertex is a string: JavaScript rounds integers above 2^53.
    """
    whole = record if isinstance(record, dict) else fields(record)
    if text_names:
        whole = _with_text_names(whole)
    long = [k for k, v in whole.items() if hasattr(v, "__len__") and _is_long_list(v)]
    if not long:
        return encode(whole)
    members = (f"{encode(k)}: {(_in_pieces if k in long else encode)(v)}" for k, v in whole.items())
    return f"{{{', '.join(members)}}}"


def _is_long_list(value: Sized) -> bool:
    return len(value) > _PIECE_ITEMS and not isinstance(value, str | dict)


def _in_pieces(values: Iterable[object]) -> str:
    items, pieces = iter(values), []
    while piece := list(islice(items, _PIECE_ITEMS)):
        pieces.append(encode(piece)[1:-1])
    return f"[{', '.join(pieces)}]"


def _with_text_names(value: Any, is_vertex: bool = False) -> Any:
    if value is None or isinstance(value, str | float | datetime):
        return value
    if isinstance(value, int):
        return str(value) if is_vertex else value
    if dataclasses.is_dataclass(value):
        value = fields(value)
    if not isinstance(value, dict):
        return [_with_text_names(item, is_vertex) for item in value]
    return {
        key: _with_text_names(item, key in (_VERTEX_KEYS if type(item) is int else _LIST_KEYS))
        for key, item in value.items()
    }


def fields(result: Any) -> Record:
    """Return a dataclass's fields by name. Unlike `dataclasses.asdict`, this copies no values."""
    return {field.name: getattr(result, field.name) for field in dataclasses.fields(result)}


def _to_builtin(value: Any) -> object:
    if isinstance(value, datetime):
        return iso(value)
    return fields(value) if dataclasses.is_dataclass(value) else list(value)


_ENCODER = json.JSONEncoder(default=_to_builtin)


class ReceiptTotals:
    """The sum of the receipts of consecutive commits.

    It keeps only counts, so its size is constant however many batches are appended. `index` and
    `matching_size` are those of the latest receipt.
    """

    def __init__(self, receipts: Iterable["Receipt"] = ()) -> None:
        self.commits = self.index = self.added = self.removed = self.matching_size = 0
        self.skipped_by_reason = {"duplicate": 0, "absent": 0, "self_loop": 0}
        self.events_by_op: Counter[str] = Counter()
        for one in receipts:
            self.add(one)

    def add(self, receipt: "Receipt") -> None:
        self.commits += 1
        self.index, self.matching_size = receipt.index, receipt.matching_size
        self.added += receipt.added
        self.removed += receipt.removed
        self.events_by_op.update(receipt.events_by_op)
        for reason, count in receipt.skipped_by_reason.items():
            self.skipped_by_reason[reason] = self.skipped_by_reason.get(reason, 0) + count

    @property
    def skipped(self) -> int:
        return sum(self.skipped_by_reason.values())


def _counts(totals: ReceiptTotals, short: int | None) -> Record:
    return {
        "index": totals.index,
        "added": totals.added,
        "removed": totals.removed,
        "skipped": totals.skipped,
        "skipped_by_reason": totals.skipped_by_reason,
        "matching_size": totals.matching_size,
        "events_by_op": dict(totals.events_by_op),
        **({} if short is None else {"short": short}),
    }


def receipt(result: "Receipt", *, short: int | None = None) -> Record:
    """Return the record of one commit, such as `add`: its counts and the pairs that it changed.

    `short` is the number of vertices below their minimum. Without it the record has no such key.
    """
    pairs = {"unmatched": result.unmatched, "matched": result.matched}
    return _counts(ReceiptTotals([result]), short) | pairs


def append(totals: ReceiptTotals, *, bad_rows: int = 0, short: int | None = None) -> Record:
    """Return the record of a bulk append. It omits the changed pairs, which can be very many."""
    return _counts(totals, short) | {"bad_rows": bad_rows}


class ReplacePreview(Protocol):
    """The counts that a replace would have, and the index at which the log ends now."""

    @property
    def index(self) -> int: ...
    @property
    def events_by_op(self) -> dict[str, int]: ...
    @property
    def skipped_by_reason(self) -> dict[str, int]: ...


def append_dry_run(
    count: int, first: Sequence[object], replacement: ReplacePreview | None = None
) -> Record:
    """Return the record of a preview that read `count` updates, starting with `first`.

    With `replacement` it also has the counts that the replace would have, and the current index.
    """
    record = {"updates": count, "first": first}
    if replacement is None:
        return record
    return record | {
        "index": replacement.index,
        "added": replacement.events_by_op.get("add", 0),
        "removed": replacement.events_by_op.get("remove", 0),
        "skipped": sum(replacement.skipped_by_reason.values()),
        "skipped_by_reason": replacement.skipped_by_reason,
        "events_by_op": replacement.events_by_op,
    }


def matching(pairs: "Matching", *, maximum: bool = False) -> Record:
    """Return the record of a matching. `maximum` is the argument that the query was given."""
    return {
        "index": pairs.index,
        "size": len(pairs),
        "maximum": maximum,
        "pairs": pairs,
        "held": pairs.held,
        "weights": pairs.weights,
        "total_weight": pairs.total_weight,
    }


def matching_by(side: str, partners: Mapping[Vertex, Sequence[Vertex]], *, index: int) -> Record:
    """Return the record of `matching --by`. It is a list, because a JSON key cannot be a number."""
    vertices = [{"vertex": v, "mates": found} for v, found in partners.items()]
    return {"index": index, "side": side, "size": len(vertices), "vertices": vertices}


def edges(found: "Edges") -> Record:
    return {"index": found.index, "size": len(found), "edges": found, "weights": found.weights}


def forbidden(found: "Edges") -> Record:
    """Return the record of the forbidden pairs. It has the form of `edges`, so it reads back."""
    return edges(found)


def mate(v: Vertex, partner: Vertex | None, *, index: int) -> Record:
    """Return the record of v's partner at an index. v is normalized, so "7" appears as 7."""
    return {"index": index, "vertex": vertex(v), "mate": partner}


def mates(v: Vertex, partners: Sequence[Vertex], *, index: int) -> Record:
    """Like `mate`, for all of v's partners."""
    return {"index": index, "vertex": vertex(v), "mates": partners}


def waiting(vertices: Sequence[Vertex], *, index: int) -> Record:
    return {"index": index, "size": len(vertices), "vertices": vertices}


def history(v: Vertex, changes: Sequence["Change"]) -> Record:
    return {"vertex": vertex(v), "changes": changes}


def log_page(kind: str, found: Sequence[object], *, following: int | None) -> Record:
    """Return a page of "events" or "commits". The next starts at `following`, if there is one."""
    return {kind: found, "next": following}


def sessions(statuses: Sequence["Status"]) -> Record:
    return {"sessions": statuses}


def snapshots(found: Sequence["Snapshot"]) -> Record:
    return {"snapshots": found}


def verify(result: "Verification", *, reword: Callable[[str], str] = str) -> Record:
    """Return the record of a verification.

    `reword` translates each problem's message into the front end's terms; see `matchstore.advice`.
    """
    problems = [dataclasses.replace(p, message=reword(p.message)) for p in result.problems]
    return fields(result) | {"problems": problems}


def plot(file: str | os.PathLike[str]) -> Record:
    return {"file": os.fspath(file)}


def drop(session: str) -> Record:
    return {"session": session, "dropped": True}
