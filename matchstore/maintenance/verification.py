"""Verifying a session: its checksums, the mode's guarantee, a replay, and every cache."""

from typing import Literal

import numpy as np
from numpy.typing import NDArray

from matchstore.engines import registry
from matchstore.engines.buffers import flat
from matchstore.engines.protocol import Auditor
from matchstore.errors import DamagedError
from matchstore.history import matchings, segments
from matchstore.history.log_reader import LogReader
from matchstore.history.session_ref import SessionRef
from matchstore.live.graph import LiveGraph
from matchstore.live.plans import Progress
from matchstore.maintenance import recovery, snapshots
from matchstore.model.events import EventArrays
from matchstore.model.names import Names
from matchstore.model.ops import OP_NAMES, PRUNE
from matchstore.results import Problem, Verification
from matchstore.storage import codec, documents, heads, keys, log
from matchstore.storage.rows import LogPosition, Row
from matchstore.storage.snapshot_format import SnapshotContents

_CACHE_NAMES = {"mates": "checkpoint", "names": "chunk of names", "filter": "filter of names"}


def verify(session: SessionRef, progress: Progress | None) -> Verification:
    """Check a session's whole history. Damage is reported in the result, and is not raised.

    `progress` is called after each row with the number of events checked and their total.
    """

    def run_audit(reader: LogReader) -> Verification:
        problems: list[Problem] = []
        audit = None
        try:
            audit = _Audit(reader, problems)
            audit.run(progress)
            with session.reading() as now:  # read the keys and their sum in one transaction
                for _ in keys.records(now.tx, now.head):
                    pass
                now.tx.check_structure()
        except DamagedError as error:
            problems.append(Problem(error.index, str(error)))
        problems.sort(key=lambda problem: (problem.index is None, problem.index))
        return Verification(not problems, problems, audit.valid_events if audit else 0)

    try:
        with session.db.read() as tx:
            if heads.read(tx, session.name) is None:
                heads.check_all_intact(tx)
        return session.long_read(run_audit)
    except DamagedError as error:
        return Verification(False, [Problem(error.index, str(error))], 0)


class _Audit:
    """One pass over a session's log and caches.

    Damage in the log ends the pass with a DamagedError. A damaged cache is added to `problems`, and
    the pass continues.
    """

    def __init__(self, reader: LogReader, problems: list[Problem]) -> None:
        self.valid_events = 0
        self._reader, self._tx, self._head = reader, reader.tx, reader.head
        self._problems = problems
        self._unchecked = {
            k: set(documents.positions(reader.tx, reader.head, k)) for k in documents.KINDS
        }
        self._audited_at = reader.head.start.at
        self._segment = reader.segment_at(reader.head.start.at).start
        self._engine_module = registry.engine_module(reader.head.settings.mode)
        # There are two independent checks. `_replay` runs the engine on the events that its own
        # revision wrote, and compares the effects. `_auditor`, if the engine provides one, applies
        # all the recorded effects to `_recorded`, and checks the guarantee after each event.
        self._recorded = self._first_state()
        self._auditor = self._new_auditor()
        self._replay: LiveGraph | None = None

    def run(self, progress: Progress | None) -> None:
        head = self._head
        position = head.start
        self._check_state(position)
        ends_commit = 1
        for row in log.rows(self._tx, head, position.at, head.end.at):
            if not ends_commit and row.committed_at != position.committed_at:
                raise log.damaged_error(
                    head, row.first_index, "does not continue the previous commit"
                )
            self._check_row(position, row)
            position, ends_commit = row.end, row.ends_commit
            self._check_state(position)
            self.valid_events = position.at - head.start.at
            if progress is not None:
                progress(self.valid_events, head.end.at - head.start.at)
        live = self._replay
        totals_agree = live is None or (
            (live.total_weight, live.inertia) == (head.total_weight, head.inertia)
        )
        if (
            (position, self._segment) != (head.end, head.pruned_at)
            or not (ends_commit and totals_agree)
            or not self._recorded.ids.are_distinct()
        ):
            raise log.damaged_error(head, position.at, "disagrees with the session's head")
        self._check_names()
        self._check_spans()
        for kind in documents.KINDS:
            for index in self._unchecked[kind]:
                if documents.get(self._tx, head, kind, index) is None:
                    self._report_damaged(kind, index)

    def _first_state(self) -> LiveGraph:
        if self._head.start.at == 0:
            return LiveGraph(self._head.settings)
        try:
            return snapshots.resume(self._reader.base_snapshot())
        except codec.DECODE_ERRORS:
            raise self._reader.damaged_base_error() from None

    def _new_auditor(self) -> Auditor | None:
        auditor_class = getattr(self._engine_module, "Auditor", None)
        return None if auditor_class is None else auditor_class(self._recorded.engine)

    def _check_row(self, before: LogPosition, row: Row) -> None:
        """Check a row that starts at `before`, and advance the auditor and the replay past it."""
        try:
            events = row.events(0, row.last_index)
            is_consistent = _is_consistent(before, row, events)
            is_consistent &= row.segment_before() == self._segment
        except codec.DECODE_ERRORS:
            is_consistent = False
        if not is_consistent:
            raise log.damaged_error(
                self._head, before.at + 1, "is inconsistent with the previous row"
            )
        faults = []
        if events.kept is None:
            self._recorded.names.extend(events.names)
        elif not self._follow_prune(row.last_index, events.kept, events.names):
            faults.append((0, "does not keep the vertices that are present"))
        if self._auditor is not None and events.kept is None:
            counts, changes = (flat(column, np.int32) for column in events.effects)
            ops, ends = flat(events.ops, np.uint8), flat(events.ends, np.int32)
            faults.append(
                (self._auditor.follow(ops, ends, counts, changes), "breaks the guarantee")
            )
        if self._replay is not None:
            faults.append((self._replay.replay(events), "disagrees with a replay"))
        if found := [fault for fault in faults if fault[0] >= 0]:
            offset, fault = min(found)
            raise log.damaged_error(self._head, row.first_index + offset, fault)

    def _follow_prune(self, index: int, kept: NDArray[np.bool_], names: Names) -> bool:
        """Check the segment that a prune ends, and start the next. Return whether it is valid."""
        old, engine = self._recorded, None
        if not old.ids.are_distinct() or codec.pack_names(names) != codec.pack_names(
            old.names.pruned(kept)
        ):
            return False
        self._check_names()
        if index in self._unchecked["filter"]:
            self._unchecked["filter"].remove(index)
            self._check_document("filter", index)
        if self._auditor is not None:
            state = old.dump()
            if not kept[state.portable.edges].all():
                return False
            engine = self._engine_module.renumber(old.settings, state, kept)
        self._recorded, self._segment = LiveGraph(old.settings, engine, names), index
        self._auditor = self._new_auditor()
        return True

    def _check_state(self, position: LogPosition) -> None:
        """Start the replay if it begins here, and check the invariants and the documents here."""
        head, index = self._head, position.at
        if head.revision == self._engine_module.REVISION and self._replay is None:
            if head.revision_from < head.start.at:
                self._replay = self._first_state()
            elif head.revision_from == index:
                self._replay = recovery.adopt(self._reader, index)
        # Checking the invariants or the optimality proof takes time proportional to the graph. Do
        # it only as often as keeps that cost below the cost of the replay.
        due = index - self._audited_at >= position.vertices + position.edges + 1024
        if self._replay is not None and (due or index == head.end.at):
            self._audited_at = index
            try:
                self._replay.check(self._replay.dump())
            except ValueError as error:
                raise DamagedError(f"At index {index}, {error}.", index) from None
        for kind in ("snapshot", "mates"):
            if index in self._unchecked[kind]:
                self._unchecked[kind].remove(index)
                self._check_document(kind, index)

    def _check_document(self, kind: documents.Kind, position: int) -> None:
        document = documents.get(self._tx, self._head, kind, position)
        try:
            if document is not None and self._agrees(document):
                return
        except codec.DECODE_ERRORS:
            pass
        self._report_damaged(kind, position)

    def _agrees(self, document: documents.Document) -> bool:
        """Whether a document matches the state that the audit has computed from the log."""
        names = self._recorded.names
        if document.kind == "names":
            chunk = segments.decode_chunk(document)  # a writer may have added more to it since
            known = segments.chunk_names(document.position, names, len(names))
            stored, expected = chunk.part(0, len(known)), known.part(0, len(chunk))
            return codec.pack_names(stored) == codec.pack_names(expected)
        if document.kind == "filter":
            rebuilt = segments.filter_of(self._segment, document.position, names)
            return (document.data(), document.metadata["segment"]) == (
                rebuilt.data(),
                self._segment,
            )
        reference = self._replay or (self._recorded if self._auditor else None)
        if reference is None:  # another revision wrote these events, and there is no auditor
            return True
        if document.kind == "mates":
            matching = matchings.unpack(document.data(), reference.features)
            return np.array_equal(matching.pairs(), reference.engine.pairs())
        found = SnapshotContents.of(document.data())
        if reference is self._replay and found.revision == self._engine_module.REVISION:
            digests = {live.digest(live.dump()) for live in (snapshots.resume(found), reference)}
            return digests == {document.metadata["digest"]}
        return (
            np.array_equal(found.graph().keys, reference.to_arrays().keys)
            and np.array_equal(found.pairs(), reference.engine.pairs())
            and codec.pack_names(found.names()) == codec.pack_names(names)
        )

    def _check_names(self) -> None:
        """Check the chunks of the current segment, whose names are all known by now."""
        for position in segments.chunk_positions(self._segment, len(self._recorded.names)):
            if position in self._unchecked["names"]:
                self._unchecked["names"].remove(position)
                self._check_document("names", position)

    def _check_spans(self) -> None:
        for span in log.all_spans(self._tx, self._head):
            if not span.is_valid():
                self._report_damaged("span", span.last_index)
                continue
            if span.last_index > self._head.end.at:
                continue
            rows = log.rows(self._tx, self._head, span.first_index - 1, span.last_index)
            # Re-encode the span too: another version of zstd may compress the data differently.
            if Row.merge([span]) != Row.merge(list(rows)):
                self._report_damaged("span", span.last_index)

    def _report_damaged(self, kind: documents.Kind | Literal["span"], position: int) -> None:
        if kind != "span" and documents.is_absent(self._tx, self._head, kind, position):
            return
        index = None if kind == "names" or not isinstance(position, int) else position
        what = _CACHE_NAMES.get(kind, kind)
        where = f"number {position}" if index is None else f"at index {index}"
        self._problems.append(
            Problem(index, f"The {what} {where} is damaged; `repair()` rebuilds it.")
        )


def _is_consistent(before: LogPosition, row: Row, events: EventArrays) -> bool:
    """Whether a row's totals follow from `before` and its events, and its columns fit together."""
    counts, changes = events.effects
    return (
        row.before() == before._replace(committed_at=row.before().committed_at)
        and before.after(events, row.committed_at, row.row_id) == row.end
        and before.committed_at <= row.committed_at
        and len(events.ops) == len(events.ends) == len(counts) == len(events.filled_times())
        and counts.sum() == len(changes)
        and events.ops.max(initial=0) < len(OP_NAMES)
        and (events.kept is not None) == (PRUNE in events.ops)
        and len(events.filled_values()) == len(counts)
        and np.isin(changes[:, 0], (0, 1)).all().item()
    )
