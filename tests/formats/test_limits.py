import bz2
import gzip
import io
import json
import lzma
import random
import subprocess
import sys

import pytest
import zstandard

from matchstore.formats.reading import Reader, read
from tests.formats.reference import edges_in, error_for

CAPPED = """
import resource, runpy
resource.setrlimit(resource.RLIMIT_AS, (2 << 30, 2 << 30))
runpy.run_module("matchstore", run_name="__main__")
"""


def append_in_2_gb(path, *flags):
    command = [sys.executable, "-c", CAPPED, "append", path, "--db", path.with_name("s.db"), *flags]
    return subprocess.run(command, capture_output=True, text=True, check=False)


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces the cap")
@pytest.mark.parametrize(
    ("start", "unit", "flags"),
    [
        (b"", b"1 2\n", []),
        (b"", b"1 2\n", ["--batch", "1000"]),
        (b"", b"\n", []),
        (b'{"edges": [', b"[1,2],", []),
    ],
)
def test_gigabytes_in_a_small_archive_are_refused_under_a_cap(tmp_path, start, unit, flags):
    path = tmp_path / "small.gz"
    path.write_bytes(gzip.compress(start) + gzip.compress(unit * ((4 << 20) // len(unit))) * 512)
    done = append_in_2_gb(path, *flags)
    assert done.returncode == 1
    assert "--max-expansion" in done.stderr
    assert "--batch" not in done.stderr


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces the cap")
@pytest.mark.parametrize("unit", [b"[1,2],", b"[1,2],\n"])
def test_a_huge_json_document_is_refused_under_a_cap(tmp_path, unit):
    path = tmp_path / "small.gz"
    path.write_bytes(gzip.compress(b'{"edges": [') + gzip.compress(unit * (1 << 20)) * 400)
    done = append_in_2_gb(path, "--max-expansion", "2000")
    assert done.returncode == 1
    assert "256 MiB" in done.stderr


@pytest.mark.parametrize("pack", [bz2.compress, lzma.compress, zstandard.compress])
def test_the_limit_on_expansion_can_be_raised(pack):
    data = pack(b"1 2\n") + pack(b"#" * 65_535 + b"\n") * 800
    assert "200 times" in error_for(data)
    assert edges_in(data, max_expansion=10**6) == [(1, 2)]


def test_an_ordinary_start_does_not_excuse_a_later_bomb():
    noise = b"#" + random.Random(1).randbytes(30_000).hex().encode() + b"\n"
    data = gzip.compress(noise) * 30 + gzip.compress(b"#" * (1 << 19) + b"\n") * 200
    assert "`max_expansion=`" in error_for(data)


def test_an_ordinary_file_streams_whatever_its_size():
    member = gzip.compress("".join(f"{n} {n + 1}\n" for n in range(10**6, 10**6 + 50_000)).encode())
    batches = Reader([io.BytesIO(member * 60)]).batches(100_000)
    assert sum(map(len, batches)) == 3_000_000


@pytest.mark.parametrize("indent", [None, 1])
def test_the_limit_on_a_document_can_be_moved(indent):
    nodes = [{"id": f"{n}" + "x" * 900} for n in range(1500)]
    text = json.dumps({"nodes": nodes, "links": [{"source": "a", "target": "b"}]}, indent=indent)
    assert "`max_json_size=`" in error_for(text, max_json_size=1)
    assert edges_in(text, max_json_size=2) == [("a", "b")]


@pytest.mark.parametrize("frame", ["%s", '{"u": 1, "v": 2}\n%s', "[%s]", '{"edges": [\n%s]}'])
def test_the_limit_on_nesting_can_be_raised(frame):
    text = frame % ('{"u": 1, "v": 2, "x": ' + "[" * 150 + "]" * 150 + "}")
    assert "`max_nesting=`" in error_for(text)
    assert edges_in(text, max_nesting=200)[-1] == (1, 2)


def test_brackets_in_a_name_do_not_count_as_nesting():
    name = '\\"' + "[" * 300
    assert edges_in(json.dumps({"u": name, "v": 1})) == [(name, 1)]


def test_an_archive_in_an_archive_is_refused():
    assert "twice" in error_for(gzip.compress(bz2.compress(b"1 2\n")))


def test_zstd_with_the_longest_window_reads():
    settings = zstandard.ZstdCompressionParameters(window_log=31)
    packer = zstandard.ZstdCompressor(compression_params=settings).compressobj()
    assert len(read(io.BytesIO(packer.compress(b"1 2\n") + packer.flush()))) == 1


@pytest.mark.parametrize("limit", [{"max_expansion": 0}, {"max_nesting": 9999}])
def test_an_impossible_limit_is_refused(limit):
    assert f"`{next(iter(limit))}=`" in error_for("1 2\n", **limit)
