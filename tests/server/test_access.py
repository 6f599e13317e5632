"""Who may read and write, and what the command refuses to start with."""

import socket
import subprocess
import sys

import pytest

import matchstore
from tests.server.harness import READ_TOKEN, TOKEN, TOKENS, bearer

WRITES = [("PUT", "/sessions/new", {}), ("POST", "/sessions/s/updates", {"updates": [[1, 2]]})]


def test_every_route_but_the_health_check_needs_a_token(serve):
    server = serve(env=TOKENS)
    server.create()
    routes = [("GET", "/openapi.json"), ("GET", "/unknown")] + [
        (method.upper(), path.format(name="s"))
        for path, methods in server.get("/openapi.json").json["paths"].items()
        for method in methods
        if path != "/healthz"
    ]
    assert len(routes) > 18
    server.headers = {}
    for method, path in routes:
        for headers, code in [
            ({}, "token_required"),
            ({"Authorization": f"Basic {TOKEN}"}, "token_required"),
            (bearer(TOKEN[:-1]), "wrong_token"),
            (bearer(TOKEN + "é"), "wrong_token"),
            (bearer(""), "wrong_token"),
        ]:
            refused = server.request(method, path, headers=headers)
            assert refused.problem == (401, code) and "secret" not in refused.text
            assert refused.headers["WWW-Authenticate"] == "Bearer"
    assert server.get("/healthz").json == {"ok": True}


@pytest.mark.parametrize("env", [TOKENS, {"MATCHSTORE_READ_TOKEN": READ_TOKEN}])
def test_the_read_token_only_reads(serve, env):
    server = serve(env=env)
    with matchstore.open(server.db) as store:
        store.session("s").add("a", "b")
    server.headers = bearer(READ_TOKEN) | {"Host": "matches.example"}
    assert {server.request(*write).problem for write in WRITES} == {(403, "read_only_token")}
    assert [status["index"] for status in server.get("/sessions").json["sessions"]] == [1]


def test_a_read_only_server_refuses_writes_and_follows_others(api, serve):
    server = serve("--read-only", "--poll", 0.01)
    assert {server.request(*write).problem for write in WRITES} == {(403, "read_only")}
    feed = server.feed()
    api.commit(["a", "b"])
    assert next(feed)["matched"] == [["a", "b"]]


def test_without_a_token_no_other_site_can_use_it(api):
    for headers, code in [
        ({"Host": "matches.example"}, "foreign_host"),
        ({"Host": "127.0.0.1.matches.example"}, "foreign_host"),
        ({"Origin": "http://matches.example"}, "foreign_origin"),
        ({"Origin": f"http://127.0.0.1:{api.port + 1}"}, "foreign_origin"),
        ({"Origin": "null"}, "foreign_origin"),
    ]:
        for request in [*WRITES, ("GET", "/sessions", None)]:
            assert api.request(*request, headers).problem == (403, code)
    for host in ("localhost:1", "[::1]:1", "127.0.0.1"):
        own = api.request("GET", "/sessions", headers={"Host": host, "Origin": f"http://{host}"})
        assert [status["index"] for status in own.json["sessions"]] == [0]


def fail_with_secrets():
    def edges(*_):
        raise RuntimeError(f"{TOKEN} {READ_TOKEN} postgresql://ann:secret@localhost/matches")

    matchstore.Session.edges = edges


def test_an_unexpected_failure_is_logged_without_secrets(serve, tmp_path):
    server = serve(env=TOKENS, prepare=fail_with_secrets)
    server.create()
    failed = server.get("/sessions/s/edges")
    assert failed.problem == (500, "internal_error") and "RuntimeError" not in failed.text
    (_, logged) = server.log.splitlines()
    assert "*** *** postgresql://ann:***@localhost" in logged
    assert server.commit(["a", "b"])["index"] == 1
    (tmp_path / "server0.log").write_text("")  # since any other test fails on an error there


def test_it_refuses_to_start_unsafely(cli, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(socket, "create_server", lambda *_, **__: pytest.fail("it would listen"))
        assert "set MATCHSTORE_TOKEN" in cli("serve", "--host", "0.0.0.0", status=1).stderr
        patch.setenv("MATCHSTORE_TOKEN", "")
        assert "MATCHSTORE_TOKEN must be" in cli("serve", status=1).stderr
        for name in TOKENS:
            patch.setenv(name, TOKEN)
        assert "its own value" in cli("serve", status=1).stderr
    with socket.create_server(("127.0.0.1", 0)) as taken:
        assert "in use" in cli("serve", "--port", taken.getsockname()[1], status=1).stderr


def test_without_the_extra_it_says_how_to_install_it(cli, monkeypatch):
    monkeypatch.setitem(sys.modules, "uvicorn", None)
    assert "pip install 'matchstore[server]'" in cli("serve", status=1).stderr


def test_other_commands_import_none_of_the_extra(tmp_path):
    command = [sys.executable, "-X", "importtime", "-m", "matchstore", "add", "a", "b"]
    imported = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True)
    assert "matchstore.cli.serve" in imported.stderr
    extra = ("fastapi", "starlette", "uvicorn", "uvloop", "prometheus_client")
    assert [package for package in extra if package in imported.stderr] == []
