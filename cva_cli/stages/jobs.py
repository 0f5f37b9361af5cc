"""What is sent to a worker, and what comes back."""

import logging
import pickle
import threading
from collections.abc import Callable
from typing import Any, NamedTuple, Protocol

from cva_cli.errors import log

_kept = threading.local()  # a prepared plan need not be safe to share between a Dask worker's threads


class Job(NamedTuple):
    """`plan` is pickled, and `token` names it, so that a worker prepares it once for all of its jobs."""

    token: str
    plan: bytes
    work: Any


class Outcome(NamedTuple):
    result: Any
    warnings: list[str]


class Pool(Protocol):
    @property
    def size(self) -> int:
        """How many jobs it runs at once."""

    def submit(self, job: Job) -> Callable[[], Outcome]:
        """Returns what waits for the outcome."""

    def close(self) -> None: ...


class _Warnings(logging.Handler):
    """Those of the thread that made it."""

    def __init__(self) -> None:
        super().__init__(logging.WARNING)
        self.messages: list[str] = []
        thread = threading.get_ident()
        self.addFilter(lambda record: record.thread == thread)

    def emit(self, record: logging.LogRecord) -> None:
        self.messages.append(record.getMessage())


def run_job(job: Job) -> Outcome:
    log.addHandler(warnings := _Warnings())
    try:
        if getattr(_kept, "token", None) != job.token:
            _kept.token = _kept.function = None  # frees the last plan before the next is prepared
            _kept.function, _kept.token = pickle.loads(job.plan).prepare(), job.token
        return Outcome(_kept.function(job.work), warnings.messages)
    finally:
        log.removeHandler(warnings)
