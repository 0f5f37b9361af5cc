"""Each plan's results, added up over all blocks in their order, so that the digits do not depend on the workers."""

from collections.abc import Callable, Iterator, Sequence
from functools import reduce
from typing import Any, TypeVar

from cva_cli.models.sampling import Block
from cva_cli.stages.context import Context
from cva_cli.stages.executor import Plan

SomePlan = TypeVar("SomePlan", bound=Plan[Any, Any])
Total = TypeVar("Total")


def block_totals(
    context: Context,
    plans: Sequence[SomePlan],
    read: Callable[[SomePlan, Block], object],
    bytes_each: Callable[[SomePlan], float],
    add: Callable[[Total, Total], Total],
    description: str,
) -> Iterator[tuple[SomePlan, Total]]:
    """A prepared plan takes a list of what `read` gives, and returns a result for each."""
    executor, blocks = context.executor, context.blocks
    by_plan = [[(k, some) for some in executor.runs(blocks, len(plans), bytes_each(x))] for k, x in enumerate(plans)]
    jobs, so_far, finished, first = executor.side_by_side(by_plan), dict[int, Total](), set[int](), 0
    work = ((plans[k], [read(plans[k], block) for block in some]) for k, some in jobs)
    for by_block, (k, some) in zip(context.tracked(executor.map(work), len(jobs), description), jobs, strict=True):
        so_far[k] = reduce(add, [so_far[k], *by_block] if k in so_far else by_block)
        if some[-1] is blocks[-1]:
            finished.add(k)
        while first in finished:
            yield plans[first], so_far.pop(first)
            first += 1
