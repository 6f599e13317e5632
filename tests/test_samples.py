"""Data that a release stored opens in every later release, and gives the same answers.

The files under samples/ are never rewritten.
"""

import hashlib
import json
import shutil
from pathlib import Path

import pytest

import matchstore
from matchstore.storage import schema
from tests.oracle import check_guarantee
from tests.tools import lay_out, sql

SAMPLES = sorted((Path(__file__).parent / "samples").iterdir())
# The sample's first commit, under the key "first".
FIRST = [("add", f"rider {v % 9}", 2**40 + v % 14, 1_699_000_000 + v) for v in range(60)]


def answers(session):
    """Return the latest answers in full, and hashes of the answers at every index."""
    status = session.status()
    indexes = range(status.first_index, status.index + 1)
    past = [[list(session.matching(at=n)), list(session.edges(at=n))] for n in indexes]
    events = [
        [e.index, e.op, e.u, e.v, e.matched, e.unmatched, str(e.time), str(e.committed_at)]
        for e in session.events()
    ]
    more = [
        [session.waiting(n), (m := session.matching(n)).held, m.weights, session.edges(n).weights]
        for n in indexes
    ]
    more += [[e.weight, e.capacity] for e in session.events()]
    more += [[c.first_index, c.index, c.matched, c.unmatched] for c in session.commits()]
    short = session.waiting if status.minimum else lambda n, short: None
    decisions = [[list(session.forbidden(n)), short(n, short=True)] for n in indexes]
    decisions += [[e.minimum for e in session.events()], status.minimum, status.inertia]
    names = sorted({e.u for e in session.events()} - {None}, key=str)
    changes = [[c.index, c.mate, c.op, c.u, c.v] for v in names for c in session.history(v)]
    return {
        "histories": hashlib.sha256(json.dumps(changes).encode()).hexdigest(),
        "auto_prune": status.auto_prune,
        "decisions": hashlib.sha256(json.dumps(decisions).encode()).hexdigest(),
        "settings": f"{status.mode} {status.goal} {status.capacity} {status.window}",
        "total_weight": status.total_weight,
        "people": hashlib.sha256(json.dumps(more).encode()).hexdigest(),
        "totals": f"{indexes}, {status.vertices} vertices, {status.edges} edges, "
        f"seed {status.seed}",
        "matching": [f"{u!r} {v!r}" for u, v in session.matching()],
        "past": hashlib.sha256(json.dumps(past).encode()).hexdigest(),
        "events": hashlib.sha256(json.dumps(events).encode()).hexdigest(),
        "at_time": session.index_at(at_time=status.data_time),
        "as_of": session.index_at(as_of=status.committed_at),
    }


def matches_recorded(session, recorded):
    """Compare only the recorded answers, since earlier releases recorded fewer kinds."""
    return recorded.items() <= answers(session).items()


@pytest.fixture(params=SAMPLES, ids=lambda folder: folder.name)
def sample(request, tmp_path):
    folder = shutil.copytree(request.param, tmp_path / "sample")
    return folder, json.loads((folder / "answers.json").read_text("utf-8"))


def test_a_released_store_gives_its_answers_and_accepts_writes(sample, db):
    folder, expected = sample
    with matchstore.open(folder / "store.db") as old, matchstore.open(db) as new:
        assert [status.session for status in old.sessions()] == list(expected)
        for name in expected:
            old.session(name).copy(db)
            for session in (old.session(name), new.session(name)):
                assert matches_recorded(session, expected[name])
                assert session.add_edges([("new", "rider 1"), ("new", -1)]).added == 2
                if session.status().mode == "fast":
                    check_guarantee(session.edges(), session.matching())
                assert session.verify().problems == []
        assert old.session("rides").append(FIRST, key="first").index == len(FIRST)


def test_a_released_snapshot_file_opens(sample, store):
    folder, expected = sample
    for file in folder.glob("*.snapshot"):
        session = store.restore(file, name=file.stem)
        assert answers(session)["matching"] == expected[file.stem]["matching"]
        assert session.add("new", -1).added == 1
        assert session.verify().ok
    assert store.sessions()


def test_a_lost_head_of_a_released_store_is_not_replaced(sample):
    path = sample[0] / "store.db"
    sql(str(path), "DELETE FROM matchstore_sessions WHERE name = 'rides'")
    with (
        matchstore.open(path) as store,
        pytest.raises(matchstore.DamagedError, match=r"`verify\(\)`"),
    ):
        store.session("rides").add(1, 2)


def test_a_released_store_is_read_as_it_is_and_migrates_at_its_first_write(sample, db):
    def version():
        return sql(db, "SELECT version_num FROM matchstore_version")[0][0]

    folder, expected = sample
    released = lay_out(folder / "store.db", db)
    with matchstore.open(db) as store:
        for name in expected:
            session = store.session(name)
            assert matches_recorded(session, expected[name]) and session.verify().problems == []
        with pytest.raises(matchstore.ConflictError):
            session.add("new", -1, expect=1)
        assert version() == released
        assert session.add("new", -1).added == 1
        assert version() == schema.MIGRATIONS[-1]
        assert all(store.session(name).verify().ok for name in expected)
