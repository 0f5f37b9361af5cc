"""Jobs in local worker processes.

Each worker has a socket of its own, so one that dies takes nothing with it. The standard library's pools share one
pipe, and wait for ever on a worker that is killed while it writes a large result.
"""

import multiprocessing
import os
import pickle
import selectors
import signal
import socket
import sys
import threading
import time
import traceback
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from cva_cli.errors import RunError, log
from cva_cli.stages.jobs import Job, Outcome, run_job

ATTEMPTS = 3
_BUFFER_BYTES = 2**22  # with small ones, the two ends wait on each other for every few pages


@dataclass(eq=False)
class _Task:
    job: Job
    attempts: int = 0
    outcome: Outcome | Exception | None = None


class _Worker:
    def __init__(self) -> None:
        # Forked workers need no imports of their own, but forking is safe only on Linux and with no other thread.
        can_fork = sys.platform == "linux" and threading.active_count() == 1
        start = (multiprocessing.get_context("fork") if can_fork else multiprocessing.get_context("spawn")).Process
        self.socket, theirs = socket.socketpair()
        for end in (self.socket, theirs):
            with suppress(OSError):
                end.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, _BUFFER_BYTES)
        with theirs:
            self._process = start(target=_serve, args=(theirs, os.getpid()), daemon=True)
            self._process.start()
        self.token: str | None = None
        self.task: _Task | None = None

    def stop(self) -> None:
        self._process.kill()
        self._process.join()
        self.socket.close()


class LocalPool:
    """Workers start when there is a job for them. A busy one is sent nothing, so neither side can block the other."""

    def __init__(self, size: int) -> None:
        self.size = size
        self._workers: list[_Worker] = []
        self._queue: list[_Task] = []

    def submit(self, job: Job) -> Callable[[], Outcome]:
        self._queue.append(task := _Task(job))
        self._attend(wait=False)

        def outcome() -> Outcome:
            self._attend(wait=False)
            while task.outcome is None:
                self._attend(wait=True)
            if isinstance(task.outcome, Exception):
                raise task.outcome
            return task.outcome

        return outcome

    def close(self) -> None:
        while self._workers:
            self._workers.pop().stop()

    def _attend(self, wait: bool) -> None:
        """Takes in what has finished, and gives idle workers more."""
        with selectors.DefaultSelector() as selector:
            for worker in self._workers:
                if worker.task:
                    selector.register(worker.socket, selectors.EVENT_READ, worker)
            finished = [key.data for key, _ in selector.select(None if wait else 0)]
        for worker in finished:
            try:
                worker.task.outcome = _receive(worker.socket)
            except (EOFError, OSError, pickle.UnpicklingError):
                self._lose(worker)
                continue
            if isinstance(worker.task.outcome, Exception):
                worker.token = None  # it may not have prepared the plan
            worker.task = None
        while self._queue and (idle := self._idle_worker()):
            self._send_next(idle)

    def _idle_worker(self) -> _Worker | None:
        if all(worker.task for worker in self._workers) and len(self._workers) < self.size:
            self._workers.append(_Worker())
        return next((worker for worker in self._workers if not worker.task), None)

    def _send_next(self, worker: _Worker) -> None:
        """A job of the plan that the worker has prepared goes first, and without the plan; then one that none has."""
        prepared = {other.token for other in self._workers}
        task = min(self._queue, key=lambda task: (task.job.token != worker.token, task.job.token in prepared))
        worker.task = task
        self._queue.remove(task)
        job = task.job._replace(plan=b"") if task.job.token == worker.token else task.job
        worker.token = job.token
        try:
            _send(worker.socket, job)
        except OSError:
            self._lose(worker)

    def _lose(self, worker: _Worker) -> None:
        assert worker.task
        self._workers.remove(worker)
        worker.stop()
        worker.task.attempts += 1
        if worker.task.attempts == ATTEMPTS:
            raise RunError(f"{ATTEMPTS} workers in turn died on one job; if memory ran out, use fewer --workers")
        log.info("a worker died; its job goes to a new one")
        self._queue.insert(0, worker.task)


def _send(channel: socket.socket, message: object) -> None:
    with channel.makefile("wb") as stream:
        pickle.dump(message, stream, pickle.HIGHEST_PROTOCOL)


def _receive(channel: socket.socket) -> Any:
    with channel.makefile("rb") as stream:
        return pickle.load(stream)


def _serve(channel: socket.socket, parent: int) -> None:
    def leave_with_parent() -> None:
        while os.getppid() == parent:
            time.sleep(0.1)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    threading.Thread(target=leave_with_parent, daemon=True).start()
    log.handlers.clear()  # warnings travel with the outcome
    with suppress(EOFError, OSError, pickle.UnpicklingError):  # the parent has gone
        while True:
            _send(channel, _attempt(_receive(channel)))


def _attempt(job: Job) -> Outcome | Exception:
    try:
        return run_job(job)
    except Exception as error:
        error.add_note(f"in a worker:\n{traceback.format_exc()}")
        return error
