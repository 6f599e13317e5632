"""A flipped byte or a missing row costs time or raises an error, but never changes an answer."""

import random
import sqlite3
from pathlib import Path

import psycopg
import pytest

import matchstore
from matchstore import DamagedError, MatchstoreError, NewerFormatError, NotFoundError
from matchstore.storage import schema
from tests.durability import specimen
from tests.durability.effort import rounds, totals
from tests.durability.specimen import answers, errors_among, outcome
from tests.tools import sql

COMPACTED = pytest.mark.parametrize("compacted", rounds([True], [False, True]))


def flipped(value, column, rng):
    mask = rng.choice([1 << rng.randrange(8), rng.randrange(1, 256)])
    if isinstance(value, str):
        place = rng.randrange(len(value))
        return value[:place] + chr(ord(value[place]) ^ (mask % 31 + 1)) + value[place + 1 :]
    if isinstance(value, int):
        size = 8 if isinstance(column.type, schema.BigInteger) else 4
        data = bytearray(value.to_bytes(size, "little", signed=True))
        data[rng.choice([0, rng.randrange(size)])] ^= mask
        return int.from_bytes(data, "little", signed=True)
    data = bytearray(value)
    data[rng.randrange(len(data))] ^= mask
    return bytes(data)


def damages(db, table, times):
    """Damage each column of a random row in turn, and delete one; undo each after its yield."""
    rng = random.Random(table.name)
    key = [column.name for column in table.primary_key]
    names = table.columns.keys()
    found = sql(db, f"SELECT {', '.join(names)} FROM {table} ORDER BY {', '.join(key[1:] or key)}")
    rows = [dict(zip(names, row, strict=True)) for row in found]
    where = " AND ".join(f"{name} = ?" for name in key)
    sql(db, f"CREATE TABLE intact AS SELECT * FROM {table}")
    for column in [*table.columns, None] * times:
        row = rng.choice(rows)
        ids = [row[name] for name in key]
        if column is None:
            sql(db, f"DELETE FROM {table} WHERE {where}", *ids)
        while column is not None:
            value = flipped(row[column.name], column, rng)
            try:
                sql(db, f"UPDATE {table} SET {column.name} = ? WHERE {where}", value, *ids)
                break
            except (sqlite3.IntegrityError, psycopg.IntegrityError):
                continue  # another row has that key
        totals["rows deleted" if column is None else "bytes flipped in columns"] += 1
        yield row, None if column is None else column.name
        sql(db, f"DELETE FROM {table}")
        sql(db, f"INSERT INTO {table} SELECT * FROM intact")


@COMPACTED
@pytest.mark.usefixtures("every_mode")
def test_damage_in_the_log_gives_an_error_with_its_index(db, store, compacted):
    specimen.build(db, compacted)
    correct = answers(db)
    for row, column in damages(db, schema.log, 1):
        errors = errors_among(answers(db), correct)
        assert errors, column
        assert all(isinstance(error, DamagedError) and error.index for error in errors)
        index = store.session().verify().problems[0].index
        # A row whose key is altered moves to another index, which may be an earlier one.
        assert index == row["first_index"] or (column == "last_index" and index < row["last_index"])
        rescued = store.session().branch("rescued", at=index - 1)
        assert rescued.verify().problems == []
        assert list(rescued.events()) == [e for e in correct["events"] if e.index < index]
        rescued.drop()


@COMPACTED
@pytest.mark.parametrize("table", [schema.spans, schema.saved], ids=str)
@pytest.mark.usefixtures("every_mode")
def test_damage_in_a_cache_changes_no_answer_and_repair_rebuilds_it(db, store, table, compacted):
    specimen.build(db, compacted)
    correct, digest = answers(db), store.session().repair().digest
    for row, column in damages(db, table, rounds(1, 2) if table is schema.saved else 1):
        session = store.session()
        if (row.get("kind"), row.get("position")) == ("snapshot", specimen.START):
            errors = errors_among(answers(db), correct)  # this is the base snapshot
            assert {error.index for error in errors} == {specimen.START}
            assert session.verify().problems[0].index == specimen.START
            continue
        assert answers(db) == correct
        if column in ("checksum", "body"):
            assert "`repair()` rebuilds it" in session.verify().problems[0].message
        repaired = session.repair()
        assert repaired.digest == digest
        assert repaired.mended or column not in ("checksum", "body")
        assert session.verify().problems == []
        assert answers(db) == correct


@pytest.mark.usefixtures("every_mode")
def test_repair_rebuilds_the_caches_when_all_are_missing(db, store):
    specimen.build(db)
    spans = f"SELECT first_index, last_index FROM {schema.spans} ORDER BY 1"
    correct, written = answers(db), sql(db, spans)
    for table in (schema.spans, schema.saved):
        sql(db, f"DELETE FROM {table}")
    assert answers(db) == correct
    assert store.session().repair().mended
    assert sql(db, spans) == written != []
    assert store.session().snapshots() and store.session().verify()
    assert answers(db) == correct


def test_a_damaged_key_never_lets_a_retry_apply_twice(db, store):
    specimen.build(db)
    correct, receipts = answers(db), dict(enumerate(specimen.retries(db)))
    for _ in damages(db, schema.keys, rounds(1, 2)):
        errors = errors_among(dict(enumerate(specimen.retries(db))), receipts)
        assert [type(error) for error in errors] == [DamagedError]
        assert answers(db) == correct
        assert "idempotency keys" in store.session().verify().problems[0].message


def test_a_damaged_or_missing_head_fails_every_query_and_verify_reports_it(db, store):
    specimen.build(db)
    for _ in damages(db, schema.sessions, rounds(1, 2)):
        assert all(isinstance(a, DamagedError | NotFoundError) for a in answers(db).values())
        assert "head" in store.session().verify().problems[0].message


def test_a_write_does_not_create_a_session_under_the_name_of_a_lost_head(db, store):
    known = store.session("lost")
    known.add(1, 2)
    store.session("other").add(1, 2)
    sql(db, f"DELETE FROM {schema.sessions} WHERE name = 'lost'")
    for write in (
        lambda: known.add(3, 4),
        lambda: store.session("lost").add(3, 4),
        store.session("lost").init,
        lambda: store.session("other").branch("lost"),
    ):
        with pytest.raises(DamagedError, match=r"run `verify\(\)`"):
            write()
    assert "head of session 'lost' is missing" in known.verify().problems[0].message
    assert store.session("new").add(3, 4).index == 1
    store.session("lost").drop()
    assert store.session("lost").add(3, 4).index == 1
    assert sql(db, f"SELECT count(*) FROM {schema.log}") == [(3,)]


def test_a_store_without_its_version_is_reported_as_damaged(db):
    specimen.build(db)
    sql(db, f"UPDATE {schema.VERSION_TABLE} SET version_num = '9999'")
    with pytest.raises(NewerFormatError):
        matchstore.open(db)
    sql(db, f"DELETE FROM {schema.VERSION_TABLE}")
    with pytest.raises(DamagedError, match="backup"):
        matchstore.open(db)


def test_a_flipped_byte_anywhere_in_a_sqlite_file_gives_no_wrong_answer(tmp_path):
    db, rng = str(tmp_path / "store.db"), random.Random(5)
    specimen.build(db)
    correct, receipts = answers(db), dict(enumerate(specimen.retries(db)))
    intact, noticed = Path(db).read_bytes(), 0
    used = [place for place, byte in enumerate(intact) if byte]
    headers = [page + offset for page in range(0, len(intact), 4096) for offset in range(16)]
    for number in range(rounds(40, 300)):
        data = bytearray(intact)
        data[rng.choice(rng.choice([used, used, headers, range(4096)]))] ^= 1 << rng.randrange(8)
        copy = tmp_path / f"{number}.db"
        copy.write_bytes(data)
        found = outcome(lambda copy=copy: answers(copy))
        if isinstance(found, MatchstoreError):
            noticed += 1
        else:
            errors = errors_among(found, correct)
            with matchstore.open(copy) as store:
                report = outcome(store.session().verify)
            assert not errors or isinstance(report, MatchstoreError) or not report.ok
            if found["status"] == correct["status"]:
                errors += errors_among(dict(enumerate(specimen.retries(copy))), receipts)
            noticed += bool(errors)
        copy.unlink()
        totals["bytes flipped in SQLite files"] += 1
    assert noticed > 10


def test_verify_notices_an_index_that_disagrees_with_its_table(tmp_path):
    specimen.build(db := str(tmp_path / "store.db"))
    ((page,),) = sql(db, "SELECT rootpage FROM sqlite_master WHERE name = 'matchstore_names_name'")
    data = bytearray(Path(db).read_bytes())
    data[data.index(b"default", (page - 1) * 4096)] ^= 1
    Path(db).write_bytes(data)
    with matchstore.open(db) as store:
        (problem,) = store.session().verify().problems
    assert "matchstore_names_name" in problem.message and "backup" in problem.message


def test_damage_where_a_handle_last_read_does_not_fail_its_query_of_an_earlier_index(db, store):
    session = store.session()
    for u in range(0, 6, 2):
        session.add(u, u + 1)
    assert len(session.matching()) == 3
    session.add(6, 7)
    sql(db, "UPDATE matchstore_log SET checksum = 0 WHERE last_index = 3")
    assert list(session.matching(at=1)) == [(0, 1)]
