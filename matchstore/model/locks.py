"""A lock that an exception from a signal handler, such as Ctrl-C, cannot leave held."""

from _thread import RLock


class SignalSafeLock(RLock):  # type: ignore[misc]
    """A reentrant lock for `with` blocks.

    Python 3.14 runs signal handlers after a built-in `__enter__` has returned but before the block
    is protected (CPython issue 148874), so an exception there would skip `__exit__`. It runs none
    after a method written in Python returns. It does run them when such a method starts, which is
    why `__exit__` stays the built-in one.
    """

    def __enter__(self) -> bool:  # type: ignore[override]
        try:
            return self.acquire()
        except BaseException:
            try:  # noqa: SIM105  a call before the release would be another place to be interrupted
                self.release()
            except RuntimeError:  # it was interrupted while it waited
                pass
            raise
