"""schemathesis generates requests from the server's own schema, and checks each answer by it."""

import re
import subprocess
import sys
from pathlib import Path

from tests.durability.effort import rounds
from tests.server.harness import TOKEN, TOKENS
from tests.server.test_routes import EVERY_OP

# Left out: a request that fits the schema may still be refused, such as a hold of a missing edge.
CHECKS = (
    "not_a_server_error,status_code_conformance,content_type_conformance,"
    "response_schema_conformance,negative_data_rejection,unsupported_method"
)
# Random names would only meet 404, and a feed that opens never ends.
CONFIG = """
[dictionaries.sessions]
values = ["s"]

[dictionaries.vertices]
values = ["ann", "cab", "eve"]

[parameters]
"path.name" = { dictionary = "sessions", probability = 0.9 }
"query.vertex" = { dictionary = "vertices", probability = 0.7 }
"""


def test_generated_requests_get_answers_that_fit_the_schema(serve, tmp_path):
    server = serve(env=TOKENS)
    server.create(mode="assignment", window="1h")
    server.commit(*EVERY_OP)
    (tmp_path / "schemathesis.toml").write_text(CONFIG)
    options = {
        "--header": f"Authorization: Bearer {TOKEN}",
        "--checks": CHECKS,
        "--phases": rounds("fuzzing", "coverage,fuzzing"),
        "--mode": "all",
        "--max-examples": rounds(12, 300),
        "--seed": 1,
        "--generation-database": "none",
        "--exclude-operation-id": "feed",
        "--request-timeout": 200,
        "--suppress-health-check": "all",
    }
    command = [Path(sys.executable).with_name("schemathesis"), "run", f"{server.url}/openapi.json"]
    command += [str(word) for option in options.items() for word in option]
    run = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert run.returncode == 0, run.stdout + run.stderr
    for status in ("200", "422"):
        routes = re.findall(
            rf'requests_total{{route="(\w+)",status="{status}"', server.get("/metrics").text
        )
        assert len(routes) > 10
