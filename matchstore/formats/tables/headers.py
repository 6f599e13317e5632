"""Interprets the words of a header, and decides whether a row is a header."""

import contextlib
import re
from collections.abc import Collection, Sequence
from functools import lru_cache

from matchstore.errors import InputError
from matchstore.formats.tables import column_heuristics
from matchstore.formats.text.cell_syntax import MISSING, excerpt, is_escaped, is_number
from matchstore.model.ops import ALLOW, FORBID, GRAPH_OPS, OP_NAMES, VERTEX_OPS

ADD_WORDS = frozenset({"+", "+1", "add", "added", "insert", "inserted", "ins"})
REMOVE_WORDS = frozenset({"-", "remove", "removed", "delete", "deleted", "del", "\u2212"})
OP_WORDS = ADD_WORDS | REMOVE_WORDS
ALL_OP_WORDS = OP_WORDS | frozenset(OP_NAMES)
# These are ordinary values in tables such as a firewall's rules, so they need the most evidence.
POLICY_OP_WORDS = frozenset(OP_NAMES[op] for op in (FORBID, ALLOW, *GRAPH_OPS))
# These are also plausible vertex names, so they alone do not identify an op column.
OTHER_OP_WORDS = ALL_OP_WORDS - OP_WORDS - POLICY_OP_WORDS
VERTEX_OP_WORDS = frozenset(OP_NAMES[op] for op in VERTEX_OPS)
GRAPH_OP_WORDS = frozenset(OP_NAMES[op] for op in GRAPH_OPS)
ARROWS = ("-", "--", "->", "<->", "=>", "→")
DATE = re.compile(r"[0-9]{1,4}[-/.][0-9]{1,2}[-/.][0-9]{2,4}(?:[T ].*)?")

# Within a role, an earlier word wins over a later one.
_WORDS = {
    "u": ("source", "src", "u", "from", "sender", "origin"),
    "v": ("target", "dst", "v", "to", "tgt", "dest", "destination", "receiver", "recipient"),
    "op": ("op", "action", "operation"),
    "time": ("timestamp", "datetime", "time", "date", "ts", "t", "unixtime", "unixts", "epoch"),
    "weight": ("weight", "w", "rating", "score", "count", "cost", "distance"),
}
_ROLES = {word: (role, rank) for role, words in _WORDS.items() for rank, word in enumerate(words)}
_FILLER = frozenset({"id", "ids", "node", "nodeid", "vertex", "name", "user", "edge", "event"})
_COMPOUND = re.compile(r"(source|src|from|target|dst|tgt|dest|to)(?:node|id|nodeid)")
_METADATA_PREFIXES = "~:_"  # graph databases prefix their own columns with these
_ID_SPACE = re.compile(r"\w*:(START|END)_ID(?:\((.+)\))?")  # Neo4j's
_PHRASE = re.compile(r"[A-Za-z][A-Za-z_ .()-]{0,60}")
_NUMBERED = re.compile(
    r"(node|vertex|id|user|name|person|protein|gene|item|end|endpoint)(?:[_ ]?id)?[_ ]?(\d+|[a-z])"
)
# Pairs of headings for two vertex columns. In a wider table they need not be the endpoints.
_PAIRS = {"parent child", "left right", "ego alter", "caller callee"}
_PAIRS |= {"user item", "user friend", "person friend", "citing cited", "rider driver"}
_PAIRS |= {"follower followee", "follower followed"}
_ARC_ENDS = {"start end", "head tail", "subject object"}  # these are endpoints in a wider table too
_PAIRS |= _ARC_ENDS
_PARTIES = {"reviewer", "paper", "submission", "author", "student", "project", "course", "school"}
_PARTIES |= {"worker", "employee", "task", "job", "shift", "rider", "driver", "cab", "mentor"}
_PARTIES |= {"mentee", "applicant", "candidate", "position", "patient", "doctor", "donor"}
_PARTIES |= {"pupil", "participant", "member", "volunteer", "choice", "topic", "workshop"}
_FIRST_NAME = re.compile(r"(?:first|given|fore)[_ ]?name", re.IGNORECASE)
_LAST_NAME = re.compile(r"(?:last|family|sur)[_ ]?name", re.IGNORECASE)
_ID = re.compile(r"(?:^|[_ .-])(?i:id|key|code)$|[a-z]I[dD]$")
_NEIGHBOUR = re.compile("neighbo|friend", re.IGNORECASE)
_MEASURES = {"value", "fare", "price", "amount", "total", "quantity", "qty", "length", "duration"}
_MEASURES |= {"km", "miles", "minutes", "seconds", "age", "year", "day", "at", "lat", "lon", "lng"}
_MEASURES |= {"rank", "strength", "affinity", "capacity", "type", "label", "status", "note"}
_COSTS = {"cost", "distance", "dist", "rank", "ranking", "penalty", "delay", "latency", "eta"}
_COSTS |= {"travel", "km", "mile", "minute", "detour", "wait", "expense"}
_IDENTIFIERS = frozenset({"#", "id", "no", "nr", "number", "code", "name", "full", "title"})
_IDENTIFIERS |= {"email", "e", "mail", "address", "your", "username", "firstname", "lastname"}
ROW_NUMBERS = frozenset({"", "index", "unnamed: 0", "row", "#"})


@lru_cache(maxsize=1024)
def _tokens(cell: str) -> tuple[str, ...]:
    """Split a heading such as `FromNodeId` into words, without filler words such as "node"."""
    cell = cell.lstrip(_METADATA_PREFIXES)
    if not _PHRASE.fullmatch(cell):
        return ()
    if cell.lower() in _ROLES:
        return (cell.lower(),)
    words = re.findall("[a-z]+", re.sub("(?<=[a-z])(?=[A-Z])", " ", cell).lower())
    return tuple(m[1] if (m := _COMPOUND.fullmatch(w)) else w for w in words if w not in _FILLER)


def is_marked(cell: str) -> bool:
    """Return whether a heading has a metadata prefix, as `~from` and `_ts` do."""
    return cell.startswith(tuple(_METADATA_PREFIXES))


def _meaning(cell: str) -> tuple[str, int] | None:
    """Return the role that a heading names and the rank of its word, or None."""
    return _ROLES.get("".join(word for word in _tokens(cell) if word != "utc"))


def role_of(cell: str) -> str | None:
    meaning = _meaning(cell)
    return meaning[0] if meaning else None


def named_roles(header: Sequence[str]) -> dict[str, int]:
    """Return the column of each role (u, v, op, time) that the header names."""
    ranked = sorted(
        (meaning[1], len(_tokens(cell)) != 1 or not cell.isalpha(), column, meaning[0])
        for column, cell in enumerate(header)
        if (meaning := _meaning(cell)) and meaning[0] != "weight"
    )
    roles = {role: column for _, _, column, role in reversed(ranked)}
    if "u" not in roles or "v" not in roles:
        roles.update(_parallel_endpoints(header))
    for column, cell in enumerate(header):
        if space := _ID_SPACE.fullmatch(cell):
            roles["u" if space[1] == "START" else "v"] = column
    return roles


def declared_sides(header: Sequence[str], roles: dict[str, int]) -> tuple[str, str] | None:
    """Return the two id spaces of a header such as `:START_ID(Rider),:END_ID(Cab)`."""
    cells = [header[roles[end]] if roles[end] < len(header) else "" for end in "uv"]
    left, right = (match[2] if (match := _ID_SPACE.fullmatch(cell)) else None for cell in cells)
    return (left, right) if left and right and left != right else None


def _parallel_endpoints(header: Sequence[str]) -> dict[str, int]:
    """Find a pair such as `from_station` and `to_station`."""
    found: dict[tuple[str, ...], dict[str, int]] = {}
    for column, cell in enumerate(header):
        words = _tokens(cell)
        if len(words) > 1 and len(words[0]) > 1 and (role := role_of(words[0])) in ("u", "v"):
            rest = words[1:]
            if not any(map(role_of, rest)):
                found.setdefault(rest, {}).setdefault(str(role), column)
    return next((ends for ends in found.values() if len(ends) == 2), {})


def names_both_endpoints(row: Sequence[str]) -> bool:
    return {"u", "v"} <= named_roles(row).keys()


def identifies_endpoints(header: Sequence[str]) -> bool:
    """Return whether the header identifies the endpoints, by name or as a known pair."""
    return names_both_endpoints(header) or bool(
        _numbered_endpoints(header) or paired_endpoints(header)
    )


def paired_endpoints(header: Sequence[str], pairs: Collection[str] = _PAIRS) -> dict[str, int]:
    """Find a pair such as `rider` and `driver`, or `start_station` and `end_station`."""
    words = [_tokens(cell) or (cell.lower().removesuffix("_id"),) for cell in header[:64]]
    for u, first in enumerate(words):
        for v, second in enumerate(words):
            same_rest = first[1:] == second[1:] and not any(map(_is_quantity, first[1:]))
            if u < v and same_rest and f"{first[0]} {second[0]}" in pairs:
                return {"u": u, "v": v}
    return {}


def names_one_kind(titles: Sequence[str]) -> bool:
    """Return whether two headings are known to name endpoints of the same kind."""
    stems = " ".join((_tokens(title) or (title[:4].lower(),))[0] for title in titles)
    if stems in ("user item", "rider driver"):
        return False
    either_way = identifies_endpoints(titles) or identifies_endpoints(titles[::-1])
    same_stem = titles[0][:4].lower() == titles[1][:4].lower()  # mentor and mentee, user1 and user2
    plain = any(role_of(title) in ("u", "v") or _NEIGHBOUR.match(title) for title in titles)
    return either_way or same_stem or plain


def names_side(title: str, side: str) -> bool:
    """Return whether a heading such as `Reviewer ID` or `reviewers` names the side `reviewer`."""
    return not side_names(title).isdisjoint(side_names(side))


def side_names(title: str) -> frozenset[str]:
    """Return the names, in lower case, that the side of the vertices under a heading may have."""
    subject = (_subject(title) or title.casefold()).removesuffix("s")
    return frozenset((title.casefold(), subject, f"{subject}s") if title else ())


def _subject(title: str) -> str:
    """Return what a heading identifies: `member` for `member #`, and nothing for `Name`."""
    return " ".join(word for word in _identifying_words(title) if word not in _IDENTIFIERS)


def _identifying_words(title: str) -> list[str]:
    return words_of(_LAST_NAME.sub(" lastname", _FIRST_NAME.sub(" firstname", title)))


def words_of(title: str) -> list[str]:
    return re.findall(r"[^\W\d_]+|\d+|#", re.sub("(?<=[a-z])(?=[A-Z])", " ", title).casefold())


def identify_one_thing(first: str, second: str, repeated: bool) -> bool:
    """Return whether two headings are like `member #` and `member name`.

    If their rows are `repeated`, a bare second heading is enough, as in `paper` and `title`.
    """
    left, right = (
        _IDENTIFIERS.intersection(_identifying_words(title)) for title in (first, second)
    )
    if left == right or not right:
        return False
    return _subject(first) == _subject(second) or (repeated and not _subject(second))


def are_parts_of_a_name(titles: Sequence[str]) -> bool:
    return all(any(map(part.fullmatch, titles)) for part in (_FIRST_NAME, _LAST_NAME))


def stem(title: str) -> str:
    """Return what the headings of a series share, such as job1 and job2, or Job A and Job B."""
    return re.sub("[0-9]+|(?<=[ _])[A-Z]$", "#", title)


def is_id(cell: str) -> bool:
    return _ID.search(cell) is not None


def is_measure(cell: str) -> bool:
    """Return whether a heading names an amount, a time or a remark rather than a vertex."""
    return not is_id(cell) and any(map(_is_quantity, _tokens(cell)))


def names_costs(title: str) -> bool:
    """Return whether a heading names an amount of which less is better."""
    words = {word.removesuffix("s") for word in words_of(title)}
    return not words.isdisjoint(_COSTS) and words.isdisjoint(("score", "page", "saving", "inverse"))


def _is_quantity(word: str) -> bool:
    return word in _MEASURES or role_of(word) in ("weight", "time")


def _numbered_endpoints(row: Sequence[str]) -> dict[str, int]:
    """Find a pair such as `node1` and `node2`, or `user_a` and `user_b`."""
    found = {
        m.groups(): i for i, cell in enumerate(row) if (m := _NUMBERED.fullmatch(cell.lower()))
    }
    for (stem, mark), column in found.items():
        if (other := (stem, {"1": "2", "a": "b"}.get(mark, ""))) in found:
            return {"u": column, "v": found[other]}
    return {}


def is_header(row: Sequence[str], below: Sequence[Sequence[str]]) -> bool:
    """Return whether `row` is a header, by its words or because it has words above numbers."""
    if any(map(is_escaped, row)):
        return False
    if names_both_endpoints(row) and not any(map(_is_value, row)):
        return True
    cells_below = {cell for other in below for cell in other}
    if not below or any(cell in cells_below for cell in row if cell):
        return False
    if row[0].lower() in ("", "unnamed: 0") and _heads_row_index(row, below):
        return True
    if _numbered_endpoints(row) and not any(_NUMBERED.fullmatch(c.lower()) for c in cells_below):
        return True
    if " ".join(row[:2]).lower().replace("_id", "") in _PAIRS:
        return True
    over_values = [
        column
        for column, cell in enumerate(row)
        if cell and cell not in MISSING and not _is_value(cell) and _contains_values(below, column)
    ]
    if over_values[:2] == [0, 1]:
        return True
    if any(map(_is_value, row)) or not over_values:
        return False
    if len(row) > 2 and column_heuristics.are_timestamps([other[0] for other in below]):
        return True
    # If one endpoint is numeric for only a row or two, the graph more likely has mixed names.
    return over_values[-1] > 1 or len(below) > 2 or role_of(row[over_values[0]]) is not None


def has_usual_headings(row: Sequence[str], below: Sequence[Sequence[str]]) -> bool:
    """Return whether `row` is like `reviewer,paper`, and no row below has those names."""
    titles = row[:2]
    if len(titles) < 2 or any(map(_is_value, row)) or any(map(is_escaped, row)):
        return False
    asks = titles[1].endswith("?") and " " in titles[1]  # a form's question
    asks = asks and not any(cell.endswith("?") for other in below for cell in other[1:2])
    known = asks or all(map(is_party, titles))
    if len(row) > 2 and len(titles[0]) > 2 and ALL_OP_WORDS.isdisjoint(row):
        known = known or is_party(titles[0])  # a wider row of words is rarely an edge
    return known and all(set(titles).isdisjoint(other) for other in below)


def is_party(title: str) -> bool:
    """Return whether a heading is a usual one above people or the things that they are given."""
    subject = _subject(title)
    return subject.removesuffix("s") in _PARTIES if subject else bool(words_of(title))


def _heads_row_index(row: Sequence[str], below: Sequence[Sequence[str]]) -> bool:
    """Return whether `row` is a DataFrame's header, with an empty cell above the index."""
    index = {other[0] for other in below}
    all_words = len(row) > 2 and all(cell and not _is_value(cell) for cell in row[1:])
    return all_words and len(index) == len(below) and all(map(str.isdigit, index))


def _is_value(cell: str) -> bool:
    return is_number(cell) or DATE.fullmatch(cell) is not None


def _contains_values(rows: Sequence[Sequence[str]], column: int) -> bool:
    cells = [row[column] for row in rows if len(row) > column and row[column]]
    values = [_is_value(cell) for cell in cells if cell not in MISSING]
    return bool(values) and all(values)


def is_log(header: Sequence[str]) -> bool:
    """Return whether this is the header of matchstore's own log, which is not sorted by time."""
    return {"index", "op", "matched", "unmatched"} <= {cell.lower() for cell in header}


def chosen_columns(header: Sequence[str], wanted: dict[str, str], where: str) -> dict[str, int]:
    """Return the column of each role's `wanted` heading, or raise `InputError`."""
    choices = ", ".join(map(excerpt, header[:12]))
    folded = [cell.casefold() for cell in header]
    chosen = {}
    for role, name in wanted.items():
        if name.strip().casefold() not in folded and name.lstrip("#% ").casefold() in folded:
            name = name.lstrip("#% ")  # the header is a comment line
        if name.strip().casefold() not in folded:
            wide = role == "weight" and len(header) > 2 and not identifies_endpoints(header)
            matrix = ', or add `format="matrix"` if it is one' if wide else ""
            raise InputError(
                f"{where} has no column {excerpt(name)}; choose from {choices}{matrix}.",
                code="invalid_option",
            )
        exact = name in header
        chosen[role] = header.index(name) if exact else folded.index(name.strip().casefold())
    if len(set(chosen.values())) < len(chosen):
        raise InputError(
            "`source=`, `target=`, `time=`, `op=` and `weight=` must each name a different column.",
            code="invalid_option",
        )
    return chosen


def assign_roles(header: Sequence[str], wanted: dict[str, str], where: str) -> dict[str, int]:
    """Return the column of each role: by the `wanted` headings, then by meaning, then by position.

    Raises `InputError`, starting with `where`, if a wanted heading is missing or the endpoints are
    ambiguous.
    """
    choices = ", ".join(map(excerpt, header[:12]))
    folded = [cell.casefold() for cell in header]
    chosen = chosen_columns(header, wanted, where)
    named = _numbered_endpoints(header) | named_roles(header)
    pair = paired_endpoints(header, _ARC_ENDS)
    # Further to the right, such a pair more likely describes an edge between the first two columns.
    if not {"u", "v"} & (named | chosen).keys() and pair.get("u", 2) < 2:
        named |= pair
    roles = {role: i for role, i in named.items() if i not in chosen.values()} | chosen
    missing = [role for role in "uv" if role not in roles]
    if not missing:
        return roles
    free = [i for i in range(len(header)) if i not in roles.values()]
    likely = [i for i in free if role_of(header[i]) != "weight" and folded[i] not in ROW_NUMBERS]
    if len(header) == len(missing) == 2:
        likely = free
    surplus = len(likely) - len(missing)
    named_end_is_late = len(missing) == 1 and surplus > 0 and roles.get("u", roles.get("v")) != 0
    if surplus < 0 or named_end_is_late or (surplus > 0 and folded[likely[0]] == "id"):
        # In user,item,_source the prefixed heading is metadata, not an endpoint.
        inferred = [i for role, i in roles.items() if role in ("u", "v") and role not in chosen]
        if inferred and is_marked(header[inferred[0]]):
            unnamed = ["_" if i == inferred[0] else cell for i, cell in enumerate(header)]
            with contextlib.suppress(InputError):
                return assign_roles(unnamed, wanted, where)
        raise InputError(
            f"{where} does not say which of its columns ({choices}) are the endpoints; name them "
            "with `source=` and `target=`, or place them with `columns=`.",
            code="ambiguous_input",
        )
    return roles | dict(zip(missing, likely, strict=False))
