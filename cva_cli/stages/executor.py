"""One map over jobs, in this process, in local workers or on a Dask cluster.

A plan is what many jobs share, and is prepared once in each process that needs it. Jobs carry all their data and
touch no file. Results come back in order, so sums have the same digits wherever the work was done.
"""

import os
import pickle
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import zip_longest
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
        self._workers, self._lanes = workers, 1
        self._pool: Pool | None = None
        if scheduler:
            from cva_cli.stages.cluster import ClusterPool

            self._pool = ClusterPool(scheduler)

    def expect(self, seconds: float) -> None:
        """Starts local workers if they are wanted for a stage of about this much work."""
        size = self._workers or (available_cores() if seconds > _SECONDS_WORTH_WORKERS else 1)
        if self._pool is None and size > 1:
            from cva_cli.stages.local_pool import LocalPool

            self._pool, self._lanes = LocalPool(size), size

    def runs(self, items: Sequence[Item], plans: int, bytes_each: float) -> list[Sequence[Item]]:
        """Splits a plan's blocks into jobs: long, so that few workers prepare it, but bounded, and enough for all."""
        longest = len(items) if self._pool is None else -(-len(items) * plans // (3 * self._pool.size))
        count = -(-len(items) // max(min(longest, int(JOB_BYTES // max(bytes_each, 1))), 1))
        return [items[len(items) * k // count : len(items) * (k + 1) // count] for k in range(count)]

    def side_by_side(self, by_plan: Sequence[Sequence[Item]]) -> list[Item]:
        """Orders plans' jobs so that each local worker can keep to a plan of its own, and so prepare it alone."""
        rounds = (zip_longest(*by_plan[first : first + self._lanes]) for first in range(0, len(by_plan), self._lanes))
        return [job for turns in rounds for turn in turns for job in turn if job is not None]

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
    recent: deque[tuple[object, str, bytes]] = deque(maxlen=pool.size)
    waiting: deque[Callable[[], Outcome]] = deque()

    def oldest() -> Result:
        outcome = waiting.popleft()()
        for message in outcome.warnings:
            log.warning(message)
        result: Result = outcome.result
        return result

    for plan, work in jobs:
        if not any(plan is known for known, _, _ in recent):
            recent.append((plan, os.urandom(8).hex(), pickle.dumps(plan, pickle.HIGHEST_PROTOCOL)))
        token, pickled = next((token, pickled) for known, token, pickled in recent if known is plan)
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
