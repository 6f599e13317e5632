"""A real PgBouncer in transaction mode."""

import contextlib
import os
import shutil
import subprocess

import psycopg
import pytest

from tests.durability.workers import wait_until
from tests.postgres import PASSWORD, RUN_AS, free_port
from tests.tools import sql

PGBOUNCER = shutil.which("pgbouncer", path=f"{os.environ['PATH']}{os.pathsep}/usr/sbin")


@contextlib.contextmanager
def pgbouncer(postgres):
    """Yield the URL of a new database behind a pool of two server connections."""
    if PGBOUNCER is None:
        pytest.skip("pgbouncer is not installed")
    port, settings = free_port(), postgres.folder / "pgbouncer.ini"
    (postgres.folder / "users").write_text(f'"postgres" "{PASSWORD}"\n')
    settings.write_text(
        f"[databases]\n* = host={postgres.folder} port={postgres.port}\n"
        f"[pgbouncer]\nlisten_addr = 127.0.0.1\nlisten_port = {port}\nunix_socket_dir =\n"
        f"auth_type = plain\nauth_file = {postgres.folder / 'users'}\n"
        "pool_mode = transaction\ndefault_pool_size = 2\nserver_round_robin = 1\n"
    )
    url = postgres.url(postgres.new_database().rpartition("/")[2], port)

    def is_ready():
        assert process.poll() is None, "pgbouncer ended"
        with contextlib.suppress(psycopg.OperationalError):
            return sql(url, "SELECT 1")

    with subprocess.Popen([PGBOUNCER, "-q", settings], **RUN_AS) as process:
        try:
            wait_until(is_ready)
            yield url
        finally:
            process.kill()
