"""Ctrl-C never leaves a lock held, however this version of Python compiles a `with` block."""

import itertools
import signal
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

from matchstore.model.locks import SignalSafeLock
from tests.durability.test_interruptions import interrupted
from tests.durability.workers import in_child


def is_free(lock):
    with ThreadPoolExecutor(1) as pool:
        return pool.submit(lambda: lock.acquire(False) and not lock.release()).result()


def test_an_interrupt_at_any_point_undoes_only_its_own_acquisition():
    def use():
        with lock:
            len("")

    lock = SignalSafeLock()
    for point in itertools.count():
        with lock:
            reached = interrupted(use, point)
            assert not is_free(lock)
        assert is_free(lock), point
        if not reached:
            break
    assert point > 2


def test_an_interrupted_wait_leaves_the_lock_with_its_owner():
    def wait():
        lock, held = SignalSafeLock(), threading.Event()
        hold = lambda: lock.acquire() and (held.set() or threading.Event().wait())  # noqa: E731
        threading.Thread(target=hold, daemon=True).start()
        held.wait()
        signal.signal(signal.SIGALRM, signal.default_int_handler)
        with pytest.raises(KeyboardInterrupt):
            signal.setitimer(signal.ITIMER_REAL, 0.05)
            with lock:
                pass
        return is_free(lock)

    assert not in_child(wait)
