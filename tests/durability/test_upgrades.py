"""The migrations give the declared schema, and what a newer release wrote is left alone."""

import pytest
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext
from alembic.script import ScriptDirectory
from sqlalchemy import NullPool, create_engine, inspect

import matchstore
from matchstore import NewerFormatError, migrations
from matchstore.engines import fast
from matchstore.storage import heads, migrate, schema
from tests.durability import ledger
from tests.tools import run, sql


def contents(db):
    tables = [*schema.metadata.tables, schema.VERSION_TABLE]
    return {table: sorted(sql(db, f"SELECT * FROM {table}")) for table in tables}


@pytest.mark.parametrize("made", [None, *schema.MIGRATIONS])
def test_a_new_store_and_the_migrations_give_the_declared_schema(db, store, made):
    dialect = "postgresql" if db.startswith("postgres") else "sqlite"
    for statement in migrate.statements(dialect, None, made) if made else ():
        sql(db, statement)
    store.session().init()
    if dialect == "postgresql":
        stored = "SELECT DISTINCT attstorage::text FROM pg_attribute WHERE attname = 'body'"
        assert sql(db, stored) == [("e",)]
    url = db.replace(":", "+psycopg:", 1) if db.startswith("postgres") else f"sqlite:///{db}"
    with create_engine(url, poolclass=NullPool).connect() as connection:
        options = {"version_table": schema.VERSION_TABLE, "compare_server_default": True}
        context = MigrationContext.configure(connection, opts=options)
        assert compare_metadata(context, schema.metadata) == []
        assert context.get_current_revision() == schema.MIGRATIONS[-1]
        found = inspect(connection)
        for name, table in schema.metadata.tables.items():
            assert [column["name"] for column in found.get_columns(name)] == table.columns.keys()
            key = found.get_pk_constraint(name)["constrained_columns"]
            assert key == table.primary_key.columns.keys() and key[0] == "session_id"
    assert ScriptDirectory(migrations.__path__[0]).get_heads() == [schema.MIGRATIONS[-1]]


def test_another_applications_tables_are_left_alone(db):
    sql(db, "CREATE TABLE alembic_version (version_num TEXT)")
    sql(db, "INSERT INTO alembic_version VALUES ('theirs')")
    with matchstore.open(db) as store:
        assert store.session().add(1, 2).index == 1
    assert sql(db, "SELECT * FROM alembic_version") == [("theirs",)]


def test_a_store_of_a_newer_format_is_refused_and_unchanged(db):
    with matchstore.open(db) as early:  # opened before there is a store
        matchstore.open(db).session().add(1, 2)
        sql(db, f"UPDATE {schema.VERSION_TABLE} SET version_num = '9999'")
        before = contents(db)
        for attempt in (lambda: matchstore.open(db), lambda: early.session().add(3, 4)):
            with pytest.raises(NewerFormatError, match="upgrade matchstore"):
                attempt()
    refused = run("add", 3, 4, "--db", db)
    assert refused.returncode == 1 and "newer format" in refused.stderr
    assert contents(db) == before


def test_an_open_handle_refuses_a_session_that_moved_to_a_newer_format(db, store, monkeypatch):
    session = store.session()
    session.add(1, 2)
    with monkeypatch.context() as newer:
        newer.setattr(heads, "FORMAT", schema.FORMAT + 1)
        matchstore.open(db).session().add(3, 4)
    before = contents(db)
    for attempt in (lambda: session.add(5, 6), session.matching, session.snapshot, session.repair):
        with pytest.raises(NewerFormatError, match="upgrade matchstore"):
            attempt()
    assert contents(db) == before


def test_a_newer_engine_keeps_the_past_and_the_older_one_then_only_reads(db, store, monkeypatch):
    session = store.session(**ledger.settings())
    index = session.append(ledger.commits(range(5))).index
    past = list(session.matching())
    with monkeypatch.context() as newer:
        newer.setattr(fast, "REVISION", fast.REVISION + 1)
        matchstore.open(db).session().append(ledger.commits(range(5, 10)))
        assert store.session().verify().problems == []
    before = contents(db)
    assert list(session.matching(index)) == past and session.verify()
    with pytest.raises(NewerFormatError, match="can only read it"):
        session.add(1, 2)
    assert contents(db) == before
