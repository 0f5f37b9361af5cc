"""One map over jobs, in this process, in local workers or on a Dask cluster.

A plan is what many jobs share, and is prepared once in each process that needs it. Jobs carry all their data and
touch no file. Results come back in order, so sums have the same digits wherever the work was done.
"""

import os
import pickle
import secrets
import signal
import threading
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, Protocol, TypeVar

from cva_cli import __version__
from cva_cli.errors import RunError

Work_contra = TypeVar("Work_contra", contravariant=True)
Result_co = TypeVar("Result_co", covariant=True)
Work = TypeVar("Work")
Result = TypeVar("Result")
Item = TypeVar("Item")

JOB_BYTES = 48 * 2**20
_SECONDS_WORTH_WORKERS = 1.5
_prepared: dict[str, Callable[[Any], Any]] = {}
_preparing = threading.Lock()


class Plan(Protocol[Work_contra, Result_co]):
    def prepare(self) -> Callable[[Work_contra], Result_co]: ...


class Pool(Protocol):
    size: int

    def submit(self, *arguments: Any) -> Callable[[], Any]:
        """Starts `run_job` on the arguments, and returns what waits for its result."""

    def close(self) -> None: ...


def run_job(version: str, token: str, plan: bytes, work: Any) -> Any:
    if version != __version__:
        raise RunError(f"a worker runs cva {__version__}, not {version}; install the same version on all of them")
    with _preparing:
        if token not in _prepared:
            _prepared.clear()
            _prepared[token] = pickle.loads(plan).prepare()
        function = _prepared[token]
    return function(work)


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class LocalPool:
    def __init__(self, size: int) -> None:
        import multiprocessing
        from concurrent.futures import ProcessPoolExecutor

        # Forked workers need no imports of their own, but forking is safe only on Linux and with no other thread.
        can_fork = os.uname().sysname == "Linux" and threading.active_count() == 1
        context = multiprocessing.get_context("fork" if can_fork else "spawn")
        self.size, self._pool = size, ProcessPoolExecutor(size, context, _start_worker, (os.getpid(),))

    def submit(self, *arguments: Any) -> Callable[[], Any]:
        from concurrent.futures.process import BrokenProcessPool

        def retried() -> Any:
            """A killed worker takes the pool with it, so its jobs are finished here."""
            try:
                return future.result() if future else run_job(*arguments)
            except BrokenProcessPool:
                return run_job(*arguments)

        try:
            future = self._pool.submit(run_job, *arguments)
        except BrokenProcessPool:
            future = None
        return retried

    def close(self) -> None:
        workers = list((self._pool._processes or {}).values())
        self._pool.shutdown(wait=False, cancel_futures=True)
        for worker in workers:
            worker.kill()
            worker.join()


def _start_worker(parent: int) -> None:
    def leave_with_parent() -> None:
        while os.getppid() == parent:
            time.sleep(0.1)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=leave_with_parent, daemon=True).start()


class Executor:
    """With `workers` None, all cores serve a stage that is large enough to repay starting them."""

    def __init__(self, workers: int | None = 1, scheduler: str | None = None) -> None:
        self._workers = workers
        self._pool: Pool | None = None
        if scheduler:
            from cva_cli.stages.cluster import ClusterPool

            self._pool = ClusterPool(scheduler)

    def expect(self, seconds: float) -> None:
        """Starts local workers if they are wanted for a stage of about this much work."""
        size = self._workers or (available_cores() if seconds > _SECONDS_WORTH_WORKERS else 1)
        if self._pool is None and size > 1:
            self._pool = LocalPool(size)

    def runs(self, items: Sequence[Item], plans: int, bytes_each: float) -> list[Sequence[Item]]:
        """Splits a plan's blocks into jobs: long, so that few workers prepare it, but bounded, and enough for all."""
        longest = len(items) if self._pool is None else -(-len(items) * plans // (3 * self._pool.size))
        count = -(-len(items) // max(min(longest, int(JOB_BYTES // max(bytes_each, 1))), 1))
        return [items[len(items) * k // count : len(items) * (k + 1) // count] for k in range(count)]

    def map(self, jobs: Iterable[tuple[Plan[Work, Result], Work]]) -> Iterator[Result]:
        """Takes jobs from the iterable only as fast as results are used, which bounds memory."""
        current, function, shipped = None, None, (__version__, "", b"")
        waiting: deque[Callable[[], Result]] = deque()
        for plan, work in jobs:
            is_new, current = plan is not current, plan
            if self._pool is None:
                if is_new or function is None:
                    function = None  # frees the last plan before the next is prepared
                    function = plan.prepare()
                yield function(work)
                continue
            if is_new:
                shipped = __version__, secrets.token_hex(8), pickle.dumps(plan, pickle.HIGHEST_PROTOCOL)
            waiting.append(self._pool.submit(*shipped, work))
            if len(waiting) > 2 * self._pool.size:
                yield waiting.popleft()()
        while waiting:
            yield waiting.popleft()()

    def close(self) -> None:
        if self._pool:
            self._pool.close()


def grouped(items: Iterable[Item], cost: Callable[[Item], float], budget: float = 1.0) -> list[list[Item]]:
    """Consecutive items, in groups of at most the budget unless one item alone is over it."""
    groups: list[list[Item]] = []
    spent = float("inf")
    for item in items:
        if (spent := spent + cost(item)) > budget * (1 + 1e-9):
            groups.append([])
            spent = cost(item)
        groups[-1].append(item)
    return groups
