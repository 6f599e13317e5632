"""Reading from a pipe that stays open."""

import _thread
import contextlib
import io
import itertools
import os
import signal
import sys
import threading
import time

import pytest

from matchstore.formats.reading import Reader, read
from matchstore.formats.text import streams

PATIENCE = 60  # seconds; only so that a hang ends


class SignalError(Exception):
    pass


@pytest.fixture
def pipe():
    outlet, inlet = os.pipe()
    with open(outlet, "rb") as source, open(inlet, "wb", buffering=0) as sink:
        yield source, sink


@pytest.fixture
def raising_signal():
    def handle(number, frame):
        raise SignalError

    previous = signal.signal(signal.SIGINT, handle)
    yield signal.SIGINT
    signal.signal(signal.SIGINT, previous)


@pytest.mark.parametrize("written", [b"", b"1 2\n"])
@pytest.mark.parametrize("batched", [False, True])
def test_a_signal_that_does_not_interrupt_the_read_is_handled(
    pipe, raising_signal, written, batched
):
    """`interrupt_main` marks a signal as pending, as if it came just before the system call."""
    source, sink = pipe
    sink.write(written)
    reader, handled = threading.get_ident(), threading.Event()

    def signal_the_waiting_reader():
        sightings = 0
        while sightings < 10 and not handled.is_set():  # until well past the first silence
            time.sleep(streams.SILENCE / 2)
            waiting = sys._current_frames()[reader].f_code.co_filename == streams.__file__
            sightings = sightings + 1 if waiting else 0
        if not handled.is_set():
            _thread.interrupt_main(raising_signal)
        if not handled.wait(PATIENCE):
            sink.close()

    thread = threading.Thread(target=signal_the_waiting_reader)
    thread.start()
    try:
        with pytest.raises(SignalError):
            list(Reader([source]).batches(10) if batched else read(source))
        assert not sink.closed, "the signal was handled only when the input ended"
    finally:
        handled.set()
        thread.join()


def test_rows_that_the_caller_left_in_the_buffer_are_read(pipe):
    source, sink = pipe
    sink.write(b"a title\n1 2\n")
    source.readline()
    sink.close()
    assert list(read(source)) == [("add", 1, 2)]


@pytest.fixture
def never_silent(monkeypatch):
    """Keep a pause of the test's own writer from counting as a silence, which would flush too."""
    monkeypatch.setattr(streams, "SILENCE", PATIENCE)
    monkeypatch.setattr(streams, "MAX_WAIT", 0.05)


@contextlib.contextmanager
def trickling(sink, lines):
    """Write the lines slowly until the block ends. If they run out first, close the pipe."""
    done = threading.Event()

    def write():
        for line in lines:
            sink.write(line.encode())
            if done.wait(0.02):
                return
        sink.close()

    thread = threading.Thread(target=write)
    thread.start()
    try:
        yield
    finally:
        done.set()
        thread.join()


LINE_FORMATS = {
    "edges": ("", "1 {}\n"),
    "csv": ("source,target\n", "1,{}\n"),
    "updates": ("", "+ 1 {}\n"),
    "jsonl": ("", '{{"u": 1, "v": {}}}\n'),
    "konect": ("% sym unweighted\n", "1 {}\n"),
    "mtx": ("%%MatrixMarket matrix coordinate pattern general\n999 999 190\n", "1 {}\n"),
    "metis": ("999 190\n", "{}\n"),
    "dimacs": ("p edge 999 190\n", "e 1 {}\n"),
    "matrix": (",x,y\n", "r{},1,0\n"),
    "sif": ("", "ann pp n{}\n"),
    "adjlist": ("", "1: {}\n"),
}


@pytest.mark.parametrize("size", [1, 1000])
@pytest.mark.parametrize("kind", LINE_FORMATS)
def test_a_busy_pipe_yields_rows_before_the_sample_or_the_batch_is_full(
    pipe, never_silent, kind, size
):
    source, sink = pipe
    header, row = LINE_FORMATS[kind]
    lines = [row.format(n) for n in range(2, 192)]  # fewer than detection would like to see
    lines[0] = header + lines[0]
    batches = Reader([source], format=kind).batches(size)
    with trickling(sink, lines):
        first = [*next(batches), *next(batches)]
        assert not sink.closed, "the rows came only when the input ended"
    expected = Reader([io.StringIO("".join(lines))], format=kind, skip_bad=True).read_all()
    assert first == list(expected)[: len(first)]


@pytest.mark.parametrize("threaded", [False, True])
def test_a_row_followed_by_endless_comments_is_yielded(pipe, never_silent, monkeypatch, threaded):
    source, sink = pipe
    monkeypatch.setattr(streams, "_needs_thread", lambda stream: threaded)
    with trickling(sink, ["1 2\n", *["# still here\n"] * 500]):
        assert list(next(Reader([source]).batches(1000))) == [("add", 1, 2)]
        assert not sink.closed, "the row came only when the input ended"


def test_ambiguous_dates_in_a_busy_pipe_wait_for_a_deciding_date(pipe, never_silent):
    source, sink = pipe
    lines = ["u,v,date\n1,2,03/04/2024\n", *["1,2,03/04/2024\n"] * 20, "1,2,13/04/2024\n"]
    with trickling(sink, lines):
        updates = list(itertools.chain.from_iterable(Reader([source]).batches(1000)))
    assert [update[3].month for update in updates] == [4] * 22


def test_the_rows_of_a_file_do_not_wait_for_a_pipe_after_it(pipe):
    source, sink = pipe
    sink.write(b"3 4\n")
    batches = Reader([io.StringIO("1 2\n"), source]).batches(1000)
    assert list(next(batches)) == [("add", 1, 2)]


def test_regular_files_are_cut_by_count_alone(tmp_path, monkeypatch):
    monkeypatch.setattr(streams, "MAX_WAIT", 0)
    monkeypatch.setattr(streams, "CHUNK", 64)
    path = tmp_path / "edges.txt"
    path.write_text("1 2\n" * 700)
    with path.open() as redirected:
        monkeypatch.setattr("sys.stdin", redirected)
        assert list(map(len, Reader([path, "-", path]).batches(500))) == [500] * 4 + [100]


def test_a_slow_commit_does_not_shorten_the_next_batch(pipe, monkeypatch):
    source, sink = pipe
    now = [0.0]
    monkeypatch.setattr("time.monotonic", lambda: now[0])
    monkeypatch.setattr(streams, "CHUNK", 64)
    sink.write(b"1 2\n" * 900)
    sink.close()
    sizes = []
    for batch in Reader([source]).batches(300):
        sizes.append(len(batch))
        now[0] += 3600
    assert sizes == [300] * 3
