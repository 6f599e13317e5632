import bz2
import gzip
import io
import lzma
import random
import zipfile

import pytest
import zstandard

from matchstore.errors import InputError, MissingFileError, StorageError
from matchstore.formats.reading import read
from tests.formats.reference import edges_in, error_for

PACKERS = [gzip.compress, bz2.compress, lzma.compress, zstandard.compress]
ACCENTS = "Source;Target\r\nZoë;René\r\n"


@pytest.mark.parametrize("pack", PACKERS)
def test_compression_is_detected_by_content(pack):
    data = pack(b"1 2\n" * 40_000) + pack(b"3 4\n")
    assert edges_in(data, "edges.txt") == [(1, 2)] * 40_000 + [(3, 4)]


@pytest.mark.parametrize("pack", PACKERS)
def test_a_truncated_archive_is_refused(pack):
    data = pack("".join(f"{n} {n * n}\n" for n in range(3000)).encode())
    assert "truncated" in error_for(data[:-3])
    assert "truncated" in error_for(data[: len(data) // 2], skip_bad=True)
    assert "damaged" in error_for(data + b"not an archive at all")


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"]
)
def test_unicode_needs_no_keyword(encoding):
    assert edges_in(ACCENTS.encode(encoding)) == [("Zoë", "René")]


def test_a_code_page_needs_its_keyword():
    data = ACCENTS.encode("cp1252")
    assert edges_in(data, encoding="windows-1252") == [("Zoë", "René")]
    message = error_for(data)
    assert "line 2" in message
    assert "`encoding=`" in message


def test_binary_files_are_refused():
    archive = io.BytesIO()
    with zipfile.ZipFile(archive, "w") as zipped:
        zipped.writestr("edges.txt", "1 2\n")
    assert "zip" in error_for(archive.getvalue())
    assert "binary" in error_for(random.Random(1).randbytes(5000), skip_bad=True)
    assert "binary" in error_for(bytes(100))


@pytest.mark.parametrize("start", [b"1 2\n", b'1 2\n{"u": "'])
def test_an_overlong_line_is_refused_before_its_end(start):
    file = io.BytesIO(start + b"x" * 8_000_000)
    with pytest.raises(InputError, match="line 2 is over 1 MiB"):
        read(file)
    assert file.tell() < 2_000_000


def test_paths_open_files_and_standard_input_read_alike(tmp_path, monkeypatch):
    path = tmp_path / "a.txt"
    path.write_text("1 é\n", encoding="utf-8")
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(gzip.compress(path.read_bytes()))))
    with path.open("rb") as binary, path.open(encoding="utf-8") as text:
        for file in (path, str(path), binary, text, "-"):
            assert list(read(file)) == [("add", 1, "é")]
        assert not binary.closed


def test_what_cannot_be_opened_gets_its_own_error(tmp_path):
    with pytest.raises(MissingFileError, match=r"no file .*absent"):
        read(tmp_path / "absent")
    with pytest.raises(StorageError):
        read(tmp_path)
    with pytest.raises(InputError, match="pass a path"):
        read(7)


def test_a_text_file_in_another_encoding_is_refused():
    with pytest.raises(InputError, match="`encoding=`"):
        read(io.TextIOWrapper(io.BytesIO(b"a \xe9\n"), "utf-8"))


def test_a_file_that_is_only_named_like_a_wal_is_read(tmp_path):
    (tmp_path / "roads-wal").write_text("1 2\n")
    assert list(read(tmp_path / "roads-wal")) == [("add", 1, 2)]
