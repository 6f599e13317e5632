"""Reading from a pipe that stays open."""

import _thread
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
