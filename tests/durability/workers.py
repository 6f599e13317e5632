"""Real processes, forked from this one so that they start in milliseconds."""

import contextlib
import multiprocessing
import time
import traceback

FORK = multiprocessing.get_context("fork")
HANG_TIMEOUT = 240  # seconds; only a test that hangs should reach it


class Worker:
    """A context manager that runs `job(send, *arguments)` in a child process.

    The job calls `send` to pass a message to the parent.
    """

    def __init__(self, job, *arguments):
        self._pipe, theirs = FORK.Pipe(duplex=False)
        self.process = FORK.Process(target=_run, args=(theirs, job, arguments), daemon=True)
        self.process.start()
        theirs.close()

    def __enter__(self):
        return self

    def __exit__(self, *exception):
        self.process.kill()
        self.process.join()
        self._pipe.close()

    def has_message(self, wait=0):
        return self._pipe.poll(wait)

    def receive(self):
        """Return the next message. The job's return value is its last message."""
        assert self.has_message(HANG_TIMEOUT), "the worker hangs"
        failed, message = self._pipe.recv()
        assert not failed, message
        return message

    def kill(self):
        """Send SIGKILL, and return the messages that were not received yet."""
        self.process.kill()
        self.process.join()
        messages = []
        with contextlib.suppress(EOFError):
            while True:
                messages.append(self.receive())
        return messages


def in_child(job, *arguments):
    with Worker(lambda send: job(*arguments)) as worker:
        return worker.receive()


def together(*jobs):
    """Start a process for each job at the same moment, and return their results."""
    gate = FORK.Barrier(len(jobs))

    def when_all_are_ready(send, job):
        gate.wait(HANG_TIMEOUT)
        return job()

    with contextlib.ExitStack() as stack:
        workers = [stack.enter_context(Worker(when_all_are_ready, job)) for job in jobs]
        return [worker.receive() for worker in workers]


def wait_until(condition):
    deadline = time.monotonic() + HANG_TIMEOUT
    while not condition():
        assert time.monotonic() < deadline, "the condition never became true"
        time.sleep(0.01)


def _run(pipe, job, arguments):
    try:
        pipe.send((False, job(lambda message: pipe.send((False, message)), *arguments)))
    except BaseException:
        pipe.send((True, traceback.format_exc()))
