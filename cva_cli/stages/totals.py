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
    jobs = [(plan, some) for plan in plans for some in executor.runs(blocks, len(plans), bytes_each(plan))]
    work = ((plan, [read(plan, block) for block in some]) for plan, some in jobs)
    so_far: list[Total] = []
    for by_block, (plan, some) in zip(context.tracked(executor.map(work), len(jobs), description), jobs, strict=True):
        so_far = [reduce(add, [*so_far, *by_block])]
        if some[-1] is blocks[-1]:
            yield plan, so_far.pop()
