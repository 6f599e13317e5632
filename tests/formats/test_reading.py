import gzip
import io
import os
import tracemalloc
from itertools import count, islice

import pytest

from matchstore.errors import InputError, MissingFileError
from matchstore.formats.reading import Reader
from matchstore.formats.text import streams


@pytest.mark.parametrize(
    "options",
    [
        {"format": "dot"},
        {"encoding": "hex"},
        {"encoding": "klingon"},
        {"delimiter": "ab"},
        {"columns": "u"},
        {"columns": "u,v,u"},
        {"columns": "u,v,colour"},
        {"columns": 3},
        {"columns": "u,v", "time": "when"},
        {"source": "a", "header": False},
        {"source": 0},
        {"header": "yes"},
        {"sides": "a"},
        {"sides": "a,a"},
        {"time_unit": "days"},
        {"time_format": "dd/mm/yyyy"},
        {"time_format": "%Q"},
        {"window": 0},
        {"window": "-1d"},
        {"window": "soon"},
        {"window": float("nan")},
        {"colour": "red"},
    ],
)
def test_a_bad_option_is_refused_before_any_file_is_opened(options):
    with pytest.raises(InputError):
        Reader(["absent"], **options)


@pytest.mark.parametrize(
    ("content", "options", "code", "remedy"),
    [
        (b"1,2\n3,\n", {}, "bad_row", ("skip_bad",)),
        (b"u v\nv w\n", {}, "ambiguous_input", ("header",)),
        (b"u,v,time\n1,2,20240310\n", {}, "ambiguous_input", ("time_format", "time_unit")),
        (b"[[[1]]]", {"max_nesting": 2}, "limit_exceeded", ("max_nesting",)),
        (b"1 2\n", {"time_unit": "days"}, "invalid_option", ("time_unit",)),
        (b"1 2\n", {"max_json_size": 0}, "invalid_option", ("max_json_size",)),
        (b"Zo\xeb ann\n", {}, "wrong_encoding", ("encoding",)),
        (b"digraph g {\n", {}, "unsupported_format", ("format",)),
        (gzip.compress(b"1 2\n", mtime=0)[:-4], {}, "damaged_input", ()),
    ],
)
def test_an_error_has_a_code_and_names_the_keywords_that_resolve_it(content, options, code, remedy):
    with pytest.raises(InputError) as raised:
        Reader([io.BytesIO(content)], **options).read_all()
    assert (raised.value.code, raised.value.remedy) == (code, remedy)


def test_notes_say_how_the_file_was_interpreted_and_progress_counts_raw_bytes():
    data, notes, steps = gzip.compress(b"1,2,9\n"), [], []
    Reader([io.BytesIO(data)], on_note=notes.append, on_progress=steps.append).read_all()
    assert sum(steps) == len(data)
    (note,) = notes
    assert all(part in note for part in ("gzip", "edge list", "commas", "ignored column 3"))


def test_batches_have_their_size_across_files_and_keep_file_order():
    files = [io.StringIO("u v time\n1 2 9\n3 4 8\n5 6 7\n"), io.StringIO("a b\nc d\n")]
    batches = [[update[1] for update in batch] for batch in Reader(files).batches(2)]
    assert batches == [[1, 3], [5, "a"], ["c"]]


def test_batches_before_a_bad_row_come_before_its_error():
    batches = Reader([io.StringIO("1,2\n" * 5 + "1,\n" + "1,2\n" * 5)]).batches(2)
    assert [len(batch) for batch in islice(batches, 2)] == [2, 2]
    with pytest.raises(InputError, match="line 6"):
        next(batches)


def test_a_missing_last_file_is_reported_before_the_first_batch(tmp_path):
    with pytest.raises(MissingFileError):
        next(Reader([io.StringIO("1 2\n"), tmp_path / "absent"]).batches(1))


@pytest.mark.parametrize("mode", ["rb", "r"])
@pytest.mark.parametrize(
    ("first", "second"),
    [
        ("1 2\n", "3 4\n"),
        ("# rides\nsource,target\n1,2\n3,", "4\n"),
        ("+ 1 2\n", "+ 3 4\n"),
        ('{"u": 1, "v": 2}\n', "[3, 4]\n"),
        ("c\nc two edges\np edge 4 2\ne 1 2\n", "e 3 4\n"),
        ("5\tadd\t1\t2\t\t[[1,2]]\t[]\n", "6\tadd\t3\t4\t\t[]\t[]\n"),
    ],
)
def test_a_silent_pipe_yields_the_rows_received_so_far(monkeypatch, mode, first, second):
    monkeypatch.setattr(streams, "SILENCE", 0.001)
    if mode == "r" and not first.endswith("\n"):
        first, second = first[:-2], first[-2:] + second
    outlet, inlet = os.pipe()
    with open(outlet, mode) as source, open(inlet, "wb", buffering=0) as sink:
        batches = Reader([source]).batches(1000)
        sink.write(first.encode())
        assert list(next(batches)) == [("add", 1, 2)]
        sink.write(second.encode())
        assert list(next(batches)) == [("add", 3, 4)]
        sink.close()
        assert list(batches) == []


def test_silence_is_detected_where_select_refuses_pipes(monkeypatch):
    def refuse(*arguments):
        raise OSError(10038, "not a socket")

    monkeypatch.setattr("select.select", refuse)
    monkeypatch.setattr(streams, "CHUNK", 4)
    outlet, inlet = os.pipe()
    with open(outlet, "rb") as source, open(inlet, "wb", buffering=0) as sink:
        batches = Reader([source]).batches(1000)
        sink.write(b"1 2\n")
        assert list(next(batches)) == [("add", 1, 2)]
        monkeypatch.setattr(streams, "SILENCE", 600)
        sink.write(b"3 4\n5 6\n7 8\n")
        sink.close()
        assert [len(batch) for batch in batches] == [3]


class Endless:
    """An endless stream of contacts between new names."""

    def __init__(self):
        self.lines = (f"a{n} b{n} {n}\n" for n in count())

    def read(self, size):
        return "".join(islice(self.lines, min(size, 250))).encode()


def test_an_endless_stream_takes_bounded_memory():
    batches = Reader([Endless()], columns="u,v,time", window=100).batches(1000)
    tracemalloc.start()
    try:
        held = [tracemalloc.get_traced_memory()[0] for _ in islice(batches, 30)]
    finally:
        tracemalloc.stop()
    assert max(held[20:]) < 1.2 * max(held[:10])
