"""A file holds the format that its ending promises, or is not written."""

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
    ("line", "status", "way_out"),
    [
        *[
            (f"edges -o x.{ending}", 1, "end the name in .csv")
            for ending in ("xls", "ods", "graphml", "html", "PNG", "zip", "db", "tar.gz", "xml.zst")
        ],
        ("edges --csv -o x.xls", 1, "end the name in .csv"),
        ("log -o x.parquet.gz", 1, "leave out the .gz"),
        ("log -o x.gz.zst", 1, "leave out the .zst"),
        ("edges --csv -o x.parquet", 2, "leave the flag out"),
        ("status --json -o x.xlsx", 2, "leave the flag out"),
        ("log --json -o x.csv.gz", 2, "leave the flag out"),
        ("matching --csv -o x.json", 2, "leave the flag out"),
        ("matching --csv -o x.tsv", 2, "leave the flag out"),
        ("log --follow -o x.parquet", 2, "leave out --follow"),
        ("log --follow --commits -o x.csv", 2, "redirect"),
        ("snapshot -o x.parquet", 1, "end the name in .snapshot"),
        ("snapshot -o x.snapshot.gz", 1, "end the name in .snapshot"),
    ],
)
def test_another_formats_ending_is_refused(cli, line, status, way_out):
    cli("add", 1, 2)
    assert way_out in cli(*line.split(), status=status).stderr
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
def test_text_goes_under_its_own_ending_or_a_free_one(cli, flags, start):
    cli("add", 1, 2)
    cli("edges", *flags.split())
    assert Path(flags.split()[-1]).read_text().startswith(start)


@pytest.mark.parametrize(
    ("ending", "opener"), [("gz", gzip), ("bz2", bz2), ("xz", lzma), ("zst", zstandard)]
)
def test_text_is_compressed_as_the_ending_says(cli, ending, opener):
    cli("add", "Zoë", 2)
    for name, flags in ((f"x.csv.{ending}", ["--csv"]), (f"x.{ending}", [])):
        cli("log", "-o", name)
        with opener.open(name, "rb") as file:
            assert file.read().decode() == cli("log", *flags).stdout
    cli("append", f"x.csv.{ending}", "--session", "back")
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
    said = subprocess.run(command, capture_output=True, text=True, check=True).stderr.split()
    assert [name for name in ("pyarrow", "pandas", "xlsxwriter") if name in said] == needed
