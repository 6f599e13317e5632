"""An output file has the format that its extension implies, or is written with a warning."""

import bz2
import gzip
import lzma
import os
import subprocess
import sys
from pathlib import Path

import pytest
import zstandard


@pytest.mark.parametrize(
    ("line", "name", "advice"),
    [
        *[
            ("edges", f"x.{extension}", "end the name in .csv")
            for extension in (
                "xls",
                "ods",
                "graphml",
                "html",
                "PNG",
                "zip",
                "db",
                "tar.gz",
                "xml.zst",
            )
        ],
        ("edges", "e.adjlist", "end the name in .csv"),
        ("sessions", "s.pkl", "end the name in .csv"),
        ("edges --csv", "e.xls", "end the name in .csv"),
        ("log", "x.parquet.gz", "leave out the .gz"),
        ("log", "x.gz.zst", "uncompressed"),
        ("edges --csv", "x.parquet", "leave out --csv"),
        ("diff 0 --csv", "x.arrow", "leave out --csv"),
        ("status --json", "x.xlsx", "leave out --json"),
        ("log --json", "x.csv.gz", "end the name in .json.gz"),
        ("matching --csv", "x.json", "leave out --csv"),
        ("matching --csv", "m.tsv", "leave out --csv"),
    ],
)
def test_a_misleading_extension_gets_plain_text_and_a_warning(cli, line, name, advice):
    cli("add", 1, 2)
    (warning,) = cli(*line.split(), "-o", name).stderr.splitlines()
    assert warning.startswith(f"Warning: {name} was written as") and advice in warning
    assert Path(name).read_text() == cli(*line.split()).stdout != ""


@pytest.mark.parametrize(
    ("name", "warns"),
    [
        *[(name, False) for name in ("s.snapshot", "s.msgpack", "S.MSGPACK", "s.bin", "s")],
        *[(name, True) for name in ("s.pkl", "s.parquet", "s.json", "s.snapshot.gz")],
    ],
)
def test_a_snapshot_is_written_under_any_name(cli, name, warns):
    cli("add", 1, 2)
    stderr = cli("snapshot", "-o", name).stderr
    assert "end the name in .snapshot" in stderr if warns else stderr == ""
    cli("restore", name, "--as", "back")
    assert cli("edges", "--session", "back").stdout == "1\t2\n"


@pytest.mark.parametrize(
    ("line", "advice"),
    [
        ("log --follow -o x.parquet", "leave out --follow"),
        ("log --follow --commits -o x.csv", "redirect"),
    ],
)
def test_following_into_a_file_is_refused(cli, line, advice):
    cli("add", 1, 2)
    assert advice in cli(*line.split(), status=2).stderr
    assert os.listdir() == ["matchstore.db"]


@pytest.mark.parametrize(
    ("flags", "start"),
    [
        ("--csv -o out.txt", "u,v\n1,2\n"),
        ("--csv -o out.csv", "u,v\n1,2\n"),
        ("-o OUT.CSV", "u,v\n1,2\n"),
        ("-o pairs", "1\t2\n"),
        ("-o csv", "1\t2\n"),
        ("-o x.tsv", "1\t2\n"),
        ("-o pairs.2024-03-10", "1\t2\n"),
        ("--json -o out.log", '{"index": 1'),
        ("-o x.ndjson", '{"index": 1'),
    ],
)
def test_text_is_written_without_a_warning_under_its_own_or_an_unknown_extension(cli, flags, start):
    cli("add", 1, 2)
    assert cli("edges", *flags.split()).stderr == ""
    assert Path(flags.split()[-1]).read_text().startswith(start)


@pytest.mark.parametrize(
    ("extension", "opener"), [("gz", gzip), ("bz2", bz2), ("xz", lzma), ("zst", zstandard)]
)
def test_text_is_compressed_as_the_extension_says(cli, extension, opener):
    cli("add", "Zoë", 2)
    for name, flags in ((f"x.csv.{extension}", ["--csv"]), (f"x.{extension}", [])):
        cli("log", "-o", name)
        with opener.open(name, "rb") as file:
            assert file.read().decode() == cli("log", *flags).stdout
    cli("append", f"x.csv.{extension}", "--session", "back")
    assert cli("log", "--session", "back").stdout == cli("log").stdout


@pytest.mark.parametrize(
    ("line", "needed"),
    [
        ("--help", []),
        ("matching", []),
        ("log -o x.csv", []),
        ("log -o x.parquet", ["pyarrow"]),
        ("edges -o x.xlsx", ["xlsxwriter"]),
    ],
)
def test_a_command_imports_only_the_package_of_its_format(cli, line, needed):
    cli("add", "ann", 2)
    command = [sys.executable, "-X", "importtime", "-m", "matchstore", *line.split()]
    stderr = subprocess.run(command, capture_output=True, text=True, check=True).stderr.split()
    assert [name for name in ("pyarrow", "pandas", "xlsxwriter") if name in stderr] == needed
