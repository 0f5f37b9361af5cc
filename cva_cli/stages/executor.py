"""One map over jobs, in this process, in local workers or on a Dask cluster.

A plan is what many jobs share, and is prepared once in each process that needs it. Jobs carry all their data and
touch no file. Results come back in order, so sums have the same digits wherever the work was done.
"""

import os
import pickle
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Protocol, TypeVar

from cva_cli.errors import log
from cva_cli.stages.jobs import Job, Outcome, Pool

Work_contra = TypeVar("Work_contra", contravariant=True)
Result_co = TypeVar("Result_co", covariant=True)
Work = TypeVar("Work")
Result = TypeVar("Result")
Item = TypeVar("Item")

JOB_BYTES = 48 * 2**20
_SECONDS_WORTH_WORKERS = 1.5


class Plan(Protocol[Work_contra, Result_co]):
    def prepare(self) -> Callable[[Work_contra], Result_co]: ...


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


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
            from cva_cli.stages.local_pool import LocalPool

            self._pool = LocalPool(size)

    def runs(self, items: Sequence[Item], plans: int, bytes_each: float) -> list[Sequence[Item]]:
        """Splits a plan's blocks into jobs: long, so that few workers prepare it, but bounded, and enough for all."""
        longest = len(items) if self._pool is None else -(-len(items) * plans // (3 * self._pool.size))
        count = -(-len(items) // max(min(longest, int(JOB_BYTES // max(bytes_each, 1))), 1))
        return [items[len(items) * k // count : len(items) * (k + 1) // count] for k in range(count)]

    def map(self, jobs: Iterable[tuple[Plan[Work, Result], Work]]) -> Iterator[Result]:
        """Takes jobs from the iterable only as fast as results are used, which bounds memory."""
        return _in_pool(self._pool, jobs) if self._pool else _here(jobs)

    def close(self) -> None:
        if self._pool:
            self._pool.close()


def _here(jobs: Iterable[tuple[Plan[Work, Result], Work]]) -> Iterator[Result]:
    current, function = None, None
    for plan, work in jobs:
        if plan is not current or function is None:
            current, function = plan, None  # frees the last plan before the next is prepared
            function = plan.prepare()
        yield function(work)


def _in_pool(pool: Pool, jobs: Iterable[tuple[Plan[Work, Result], Work]]) -> Iterator[Result]:
    current, token, pickled = None, "", b""
    waiting: deque[Callable[[], Outcome]] = deque()

    def oldest() -> Result:
        outcome = waiting.popleft()()
        for message in outcome.warnings:
            log.warning(message)
        result: Result = outcome.result
        return result

    for plan, work in jobs:
        if plan is not current:
            current, token, pickled = plan, os.urandom(8).hex(), pickle.dumps(plan, pickle.HIGHEST_PROTOCOL)
        waiting.append(pool.submit(Job(token, pickled, work)))
        while len(waiting) > 2 * pool.size:
            yield oldest()
    while waiting:
        yield oldest()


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
