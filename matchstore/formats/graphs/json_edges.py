"""Parses JSON Lines of objects or arrays, and JSON documents that contain a list of them."""

import json
import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice

from matchstore.errors import InputError
from matchstore.formats.graphs.node_link import is_graph, links_of
from matchstore.formats.parsed import CellRules, Document, Parsed, Rows, cell
from matchstore.formats.tables import headers
from matchstore.formats.tables.delimiters import is_data
from matchstore.formats.tables.layout import SAMPLE_ROWS
from matchstore.formats.tables.op_detection import are_updates
from matchstore.formats.tables.roles import (
    check_headerless_columns,
    drop_unreadable_metadata,
)
from matchstore.formats.tables.short_forms import SHORT_OP_WORDS, ShortForms
from matchstore.formats.tables.value_columns import (
    add_value_roles,
    needed_width,
    op_specific_roles,
    wanted_names,
)
from matchstore.formats.text.cell_syntax import excerpt
from matchstore.formats.text.lines import GRAPH_DOCUMENT, MAX_LINE_LENGTH
from matchstore.model.ops import OP_NAMES

_LIST_DOCUMENT = re.compile(r"\s*\[(?=\s*[\[{\]])")
_NODES = re.compile(r'"nodes"\s*:\s*\[')
_WEIGHTS = re.compile(r'"weights"\s*:\s*(\[[-+0-9.eE,\s]*\])')  # next to "edges" in an export
_GAP = re.compile(r"\s*(,?)\s*")
_MAX_UNUSED = 12
_ITEMS_PER_BATCH = 8192


def json_lines(document: Document) -> Parsed:
    lines = list(islice(filter(is_data, document.head.lines), SAMPLE_ROWS))
    records = _Records(document)
    document.options.limits.check_nesting(
        lines[0][:MAX_LINE_LENGTH], f"The JSON in {document.name}"
    )
    multiline = lines[0].strip() in ("{", "[") or lines[0].rstrip().endswith(("[", "],", "},"))
    if multiline or _list_start(lines[0]) is not None or is_graph(_load(lines[0])):
        return Parsed("a JSON document", CellRules(unit="item"), records.parse_document())
    values = [value for value in map(_load, lines) if isinstance(value, list)]
    if not document.options.positions:
        check_headerless_columns(
            [list(map(str, value)) for value in values],
            document.name,
            bool(document.options.weight),
            document.warn,
        )
    return Parsed("JSON Lines", CellRules(), records.parse_lines())


def _list_start(text: str) -> int | None:
    """Return the offset just after the bracket that opens a document's edge list, or None."""
    match = GRAPH_DOCUMENT.match(text) or _LIST_DOCUMENT.match(text)
    return match.end() if match else None


def _load(text: str) -> object:
    try:
        return json.loads(text)
    except (ValueError, RecursionError):
        return None


class _Records:
    """Finds the roles in each object or array, which need not all have the same shape."""

    def __init__(self, document: Document) -> None:
        self._document = document
        self._shapes: dict[tuple[str, ...], dict[str, str]] = {}
        self._names = dict(document.options.names)
        self._is_log = False
        self._started = False
        self._positions: dict[str, int] = {}  # the roles in arrays, if the first array is a header
        self._specific: dict[str, int] = {}  # that header's roles which only one op reads
        self._headings: list[str] = []
        self._widest = 0  # the length of the longest array with unused items
        self._has_ops = False
        self._short_forms = ShortForms((), {}, False, None)
        self._dropped_roles: set[str] = set()  # roles whose prefixed keys are only metadata
        self._has_weights = bool(document.options.weight)
        self._unused: dict[str, None] = {}  # the unused keys and positions with numbers

    def parse_lines(self) -> Iterator[Rows]:
        limits = self._document.options.limits
        for block in self._document.blocks:
            numbered = enumerate(block.lines, block.first)
            rows, values = Rows(block.line), []
            for number, line in numbered:
                if not is_data(line):
                    continue
                try:
                    if len(line) > limits.max_nesting:
                        limits.check_nesting(line, "The JSON")
                    values.append((number, _load(line)))
                except InputError as error:
                    rows.row_errors.append((number, str(error)))
            if values or rows.row_errors or not block.text:
                yield self._rows(rows, values)

    def parse_document(self) -> Iterator[Rows]:
        items = enumerate(self._items(), 1)
        while values := dict(islice(items, _ITEMS_PER_BATCH)):
            yield self._rows(Rows(lambda n: json.dumps(values[n])), list(values.items()))

    def _items(self) -> Iterator[object]:
        """Decode one item at a time, so that a large graph never exists as Python objects."""
        buffered: list[str] = []
        size = 0
        for block in self._document.blocks:
            if buffered or not all(map(_is_one_line_graph, filter(str.strip, block.lines))):
                buffered.append(block.text)
                size += len(block.text)
                self._document.options.limits.check_json_size(size, self._document.name)
                continue
            for line in filter(str.strip, block.lines):
                yield from self._walk(line)
        if buffered:
            yield from self._walk("".join(buffered))

    def _walk(self, text: str) -> Iterator[object]:
        """Yield the items of one document's edge list."""
        name = self._document.name
        self._document.options.limits.check_nesting(text, f"The JSON in {name}")
        position = _list_start(text)
        if (position is None or _NODES.search(text)) and is_graph(graph := _load(text)):
            yield from links_of(graph, self._document.warn)
            return
        if position is None:
            raise InputError(
                f"{name} is not JSON with a list of edges; give one object or array per line."
            )
        decoder, start = json.JSONDecoder(), position
        beside = None if self._document.options.positions else _WEIGHTS.search(text)
        listed = _load(beside[1]) if beside else None
        weights = iter(listed if isinstance(listed, list) else ())
        try:
            while (gap := _GAP.match(text, position)) and text[gap.end()] != "]":
                if bool(gap[1]) == (position == start):
                    raise ValueError
                item, position = decoder.raw_decode(text, gap.end())
                weight = next(weights, None)
                if weight is not None and isinstance(item, list) and len(item) == 2:
                    item = {"u": item[0], "v": item[1], "weight": weight}
                yield item
            json.loads(text[:start] + text[position:])  # validate the text around the items
        except (ValueError, IndexError, RecursionError):
            raise InputError(
                f"The JSON in {name} is truncated or broken near "
                f"{excerpt(text[position : position + 40])}; write the file again.",
                code="damaged_input",
            ) from None

    def _rows(self, rows: Rows, values: list[tuple[int, object]]) -> Rows:
        kept, numbers = [], []
        if not self._started:
            arrays = [value for _, value in values[:SAMPLE_ROWS] if isinstance(value, list)]
            texts = list(map(_texts, arrays))
            nulled = any(
                (a[2:3] == [None] and _is_vertex_op(a, 0))
                or (a[1:3] == [None, None] and _op_word(a, 0) in headers.GRAPH_OP_WORDS)
                for a in arrays[:1]
            )
            self._has_ops = nulled or are_updates(texts)
            placed = self._document.options.positions
            has_header = any(map(headers.names_both_endpoints, texts[:1]))
            self._short_forms = ShortForms(texts, placed, has_header, self._document.warn)
        for number, value in values:
            try:
                found = self._by_role(value)
            except InputError as error:
                rows.row_errors.append((number, str(error)))
                continue
            if found:
                kept.append(found)
                numbers.append(number)
        rows.lines, rows.keep_order = numbers, self._is_log
        rows.unused_numbers = tuple(self._unused)
        action = OP_NAMES[self._document.options.action]
        for role, default in (("u", None), ("v", None), ("op", action), ("time", None)):
            rows.columns[role] = [cell(found.get(role, default)) for found in kept]
        if self._has_weights:
            rows.columns["weight"] = [found.get("weight") for found in kept]
        present = set().union(*kept)
        for role in present & {"capacity", "minimum"}:
            rows.columns[role] = [cell(found.get(role)) for found in kept]
        if "inertia" in present:
            rows.columns["inertia"] = [found.get("inertia") for found in kept]
        return rows

    def _by_role(self, value: object) -> dict[str, object]:
        """Return the values of an object or array by role, or {} for a header array."""
        if isinstance(value, dict):
            if (shape := self._shapes.get(tuple(value))) is None:
                value = self._with_both_endpoints(value)
                shape = self._shapes.get(tuple(value)) or self._shape(value)
            return {role: value[key] for role, key in shape.items()}
        if not isinstance(value, list):
            raise InputError("This is not a JSON object or array; fix it, or check `format=`.")
        options = self._document.options
        first, self._started = not self._started, True
        if first and options.header is not False:
            words = [str(item) for item in value]
            if options.header or headers.names_both_endpoints(words):
                self._positions = headers.assign_roles(words, wanted_names(options), "The header")
                add_value_roles(self._positions, words, len(words), options, "The header")
                self._specific = op_specific_roles(self._positions, words, options)
                self._headings = words
                return {}
        positions = options.positions or self._positions or self._array_roles(value)
        if self._specific and _op_word(value, positions["op"]) in SHORT_OP_WORDS:
            positions = positions | self._specific
        may_be_short = positions.get("op") == 0 and _op_word(value, 0) in SHORT_OP_WORDS
        if may_be_short and (short := self._short_forms.roles(_texts(value))):
            return {role: value[position] for role, position in short.items()}
        if len(value) <= max(positions.values()):
            if len(value) == positions["v"] and _is_vertex_op(value, positions.get("op")):
                value = [*value, None]
            elif positions.get("op") == 0 and _op_word(value, 0) in headers.GRAPH_OP_WORDS:
                value = value + [None] * (needed_width(positions) - len(value))
            if len(value) < needed_width(positions):
                raise InputError("The array has too few items; give [u, v] or [op, u, v].")
            value = value + [None] * (max(positions.values()) + 1 - len(value))
        elif len(value) > max(len(positions), self._widest) and not options.positions:
            self._note_unused(value, positions)
        if "weight" in positions:
            self._has_weights = True
        return {role: value[position] for role, position in positions.items()}

    def _note_unused(self, items: list[object], positions: dict[str, int]) -> None:
        self._document.note("ignored the other items of its arrays (`columns=` gives roles)")
        self._widest = len(items)
        for i, item in enumerate(items[:_MAX_UNUSED]):
            if type(item) in (int, float) and i not in positions.values():
                title = self._headings[i] if i < len(self._headings) else f"item {i + 1}"
                self._unused[title] = None

    def _with_both_endpoints(self, record: dict[str, object]) -> dict[str, object]:
        """Add the endpoint keys that a join, a leave, an inertia or a prune may omit."""
        keys = list(record)
        roles = headers.named_roles(keys)
        op = record.get(self._names.get("op", keys[roles["op"]] if "op" in roles else "op"))
        if str(op).lower() not in headers.VERTEX_OP_WORDS | headers.GRAPH_OP_WORDS:
            return record
        return {self._names.get(end, end): None for end in "uv" if end not in roles} | record

    def _array_roles(self, items: list[object]) -> dict[str, int]:
        # Once an op has been seen, any other first item is an unknown op and must not be read as a
        # vertex.
        if len(items) > 2 and (self._has_ops or str(items[0]).lower() in headers.OP_WORDS):
            self._has_ops = True
            roles = {"op": 0, "u": 1, "v": 2} | ({"time": 3} if len(items) > 3 else {})
            if len(items) > 4 and _is_vertex_op(items, 0):
                has_minimum = len(items) > 5 and _op_word(items, 0) == "join"
                return roles | {"capacity": 4} | ({"minimum": 5} if has_minimum else {})
            if _op_word(items, 0) == "inertia":
                return roles | {"inertia": 4}
            return roles | ({"weight": 4} if self._document.options.weight else {})
        if self._has_ops and items and str(items[0]).lower() in headers.ALL_OP_WORDS:
            return {"op": 0, "u": 1, "v": 2}
        return {"u": 0, "v": 1} | ({"weight": 2} if self._document.options.weight else {})

    def _shape(self, record: dict[str, object]) -> dict[str, str]:
        """Return the key of each role in objects that have the keys of `record`, and cache it."""
        keys, options = tuple(record), self._document.options
        unmarked = [key for key in keys if not headers.is_marked(key)]
        # A name that the options gave for the op or the time may be absent from some objects.
        wanted = {
            r: k for r, k in self._names.items() if r in "uv" or not self._shapes or k in keys
        }
        if not self._document.options.names and headers.names_both_endpoints(keys):
            wanted = {}
        elif not wanted and (self._shapes or {"u", "v"} & headers.named_roles(unmarked).keys()):
            raise InputError("The object lacks u or v; add it, or use `source=` and `target=`.")
        weight = _weight_key(keys, options.weight)
        roles = headers.assign_roles(keys, wanted | weight, "The object")
        roles = self._without_metadata(roles, record)
        add_value_roles(roles, keys, len(keys), replace(options, weight=False), "The object")
        self._has_weights |= "weight" in roles
        if not wanted and not headers.names_both_endpoints(keys) and len(keys) > len(roles):
            others = [key for i, key in enumerate(keys) if i not in roles.values()]
            if any(headers.role_of(key) != "weight" for key in others):
                raise InputError(
                    "No keys identify u and v; name them with `source=` and `target=`."
                )
        shape = {role: keys[column] for role, column in roles.items()}
        if not headers.names_both_endpoints(keys):
            self._names.update(u=shape["u"], v=shape["v"])  # key order may differ in later objects
        self._is_log = self._is_log or headers.is_log(keys)
        specific = {r: keys[i] for r, i in op_specific_roles(roles, keys, options).items()}
        op = _op_word(list(record.values()), roles.get("op"))
        if not self._is_log:
            used = shape | specific if op in SHORT_OP_WORDS else shape
            self._note_unused_keys(record, [key for key in keys if key not in used.values()])
        shape |= specific
        # An edge with the same keys as an inertia must still report its weight as unused.
        if len(self._shapes) < 1024 and (op != "inertia" or self._is_log):
            self._shapes[keys] = shape
        return shape

    def _note_unused_keys(self, record: dict[str, object], unused: list[str]) -> None:
        if len(self._unused) < _MAX_UNUSED:
            self._unused |= dict.fromkeys(k for k in unused if type(record[k]) in (int, float))
        if unused and not self._shapes:
            self._document.note(f"ignored the keys {', '.join(map(excerpt, unused[:8]))}")

    def _without_metadata(self, roles: dict[str, int], record: dict[str, object]) -> dict[str, int]:
        """Return `roles` without the prefixed keys, such as `_ts`, that are only metadata."""
        keys, options = tuple(record), self._document.options
        if not self._shapes:  # the first object decides; in later objects it is a bad row
            found = set(roles)
            cells = ["" if value is None else str(value) for value in record.values()]
            drop_unreadable_metadata(roles, keys, [cells], options, self._document.warn)
            self._dropped_roles = found - set(roles)
        return {
            role: i
            for role, i in roles.items()
            if role not in self._dropped_roles or not headers.is_marked(keys[i])
        }


def _weight_key(keys: tuple[str, ...], asked: str | bool) -> dict[str, str]:
    """Find the key of the weight in one object. Some objects, such as removals, have none."""
    word = asked.strip().casefold() if isinstance(asked, str) else "weight"
    found = [key for key in keys if asked and key.casefold() == word]
    if asked is True:
        found += [key for key in keys if headers.role_of(key) == "weight" or key == "value"]
    return {"weight": found[0]} if found else {}


def _is_vertex_op(items: list[object], op: int | None) -> bool:
    return _op_word(items, op) in headers.VERTEX_OP_WORDS


def _op_word(items: list[object], op: int | None) -> str:
    return str(items[op]).lower() if op is not None and op < len(items) else ""


def _texts(items: list[object]) -> list[str]:
    return ["" if item is None else str(item) for item in items]


def _is_one_line_graph(line: str) -> bool:
    return GRAPH_DOCUMENT.match(line) is not None and line.rstrip().endswith("}")
