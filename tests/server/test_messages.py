"""An error's advice is something that a client of the server, or its operator, can do."""

import re
from pathlib import Path

import pytest

import matchstore
from matchstore.server import problems
from tests.server.harness import answer


def test_advice_names_only_what_the_api_has(serve):
    server = serve()
    server.create(mode="assignment")
    server.commit(["a", "b"], ["forbid", "a", "c"])
    for row, advice in [
        (["hold", "a", "c"], "with the op `allow`"),
        (["b", "d"], "give each side's names a prefix"),
        (["prune", "a"], "takes no vertex"),
        (["a", "d", 2.5], '`{"u": U, "v": V, "weight": W}`'),
    ]:
        assert advice in server.post(row).json["detail"]
    feed = server.feed()
    with matchstore.open(server.db) as store:
        store.session("s").drop()
    assert next(feed)["detail"].startswith("Session 's' was dropped; ")


@pytest.mark.parametrize(
    "row", [{"u": "c"}, {"u": "c", "v": "d", "time": "soon"}, ["b", "b"], ["inertia", 1]]
)
def test_a_row_is_always_named_by_its_place_in_the_body(api, row):
    detail = api.post(["a", "b"], row, strict=True).json["detail"]
    assert "`updates[1]`" in detail and not re.search(r"Update \d", detail)


def test_advice_for_the_operator_is_a_command_with_its_flags():
    reworded = problems.reworded("Keep it with `branch(at=7, name=...)`, or use `drop()`.")
    assert reworded == "Keep it with `matchstore branch --at 7`, or use `matchstore drop`."


@pytest.mark.parametrize("path", ["/healthz", "/metrics", "/sessions/s"])
def test_the_log_has_a_failure_of_the_store_whichever_route_meets_it(api, path):
    api.commit(["a", "b"])
    for ending in ("", "-wal", "-shm"):
        Path(api.db + ending).unlink()
    api.get(path)
    assert "the latest commits may have gone" in api.log


def test_a_failure_that_lasts_is_not_logged_for_each_request(caplog, monkeypatch):
    monkeypatch.setattr(problems, "_logged_at", {})
    for _ in range(3):
        problems.document(matchstore.StorageError("The disk is full."))
    assert caplog.messages == ["The disk is full."]


def test_it_does_not_start_on_a_file_that_cannot_be_created(cli, monkeypatch):
    monkeypatch.setattr("uvicorn.Server.run", lambda *_: pytest.fail("it would serve"))
    refused = cli("serve", "--db", "missing/store.db", "--port", 0, status=1)
    assert "The folder for missing/store.db does not exist" in refused.stderr


def test_a_url_that_is_not_encoded_is_told_so(api):
    typed = api.raw("GET /sessions/s/why?vertex=José HTTP/1.1\r\nHost: localhost\r\n\r\n".encode())
    assert "percent-encode" in answer(typed).json["detail"]
