"""`cva aggregate`: collect the losses at default from the saved values and credit scenarios."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import NamedTuple

import numpy as np

from cva_cli.aggregation.netting_set import Assessment, NettingSet
from cva_cli.aggregation.tally import Tally, tally_set, tally_trades
from cva_cli.credit.names import CreditModel
from cva_cli.models.sampling import BLOCK_PATHS, Block
from cva_cli.stages.context import Context, noting
from cva_cli.stages.executor import grouped
from cva_cli.stages.results import Results
from cva_cli.stages.saved_sets import SavedBlock, SavedSets
from cva_cli.store.values_file import CubeKey

_TRADES_AT_ONCE = 64
_GROUP_CUBES = 12


class Unit(NamedTuple):
    """A netting set's own figures if `singles` is empty, and otherwise those trades' parts of them."""

    netting_set: NettingSet
    netted: list[CubeKey]
    singles: list[CubeKey]


@dataclass(frozen=True)
class AggregatePlan:
    units: list[Unit]
    credit: CreditModel
    quantile: float

    def prepare(self) -> Callable[[Sequence[SavedBlock]], list[list[Tally]]]:
        assessments = [Assessment(unit.netting_set, self.credit) for unit in self.units]

        def collect(block: SavedBlock) -> list[Tally]:
            tallies, deflator = [Tally() for _ in self.units], block.deflator.astype(np.float64)
            for scenarios in block.scenarios(self.credit):
                for unit, assessment, tally in zip(self.units, assessments, tallies, strict=True):
                    cubes = block.in_batch(unit.netted, scenarios)
                    if unit.singles:
                        trades = dict(
                            zip(
                                (key.trade for key in unit.singles),
                                block.in_batch(unit.singles, scenarios),
                                strict=True,
                            )
                        )
                        tally.add(tally_trades(assessment, cubes, trades, deflator, scenarios))
                    else:
                        tally.add(tally_set(assessment, cubes, deflator, scenarios, self.quantile))
            return tallies

        return lambda work: [collect(block) for block in work]


def aggregate(context: Context) -> None:
    header, saved = context.result_header("cva"), SavedSets(context)
    credit = saved.credit(saved.sets.values())
    with noting() as notes, context.creating(header, context.provenance.whole(), notes) as output:
        results = Results(context)
        for name, parts in groupby(_tallies(context, saved, credit), lambda pair: pair[0]):
            total = Tally()
            for _, tally in parts:
                total.add(tally)
            results.add(Assessment(saved.sets[name], credit), total)
        for name, table in results.tables().items():
            output.table(name, table)


def _tallies(context: Context, saved: SavedSets, credit: CreditModel) -> Iterator[tuple[str, Tally]]:
    """Each unit's total over all blocks, with a netting set's units one after another."""
    executor, spec, dates = context.executor, context.run.spec, len(credit.timeline.grid)
    units = []
    for name, one in saved.sets.items():
        chunks = grouped(saved.singles(name), lambda key: saved.cubes_in([key]), _TRADES_AT_ONCE)
        units += [Unit(one, saved.netted(name), singles) for singles in ([], *chunks)]
    groups = grouped(units, lambda unit: saved.cubes_in(unit.netted + unit.singles), _GROUP_CUBES)
    drawn = sum(name.barrier is not None for name in credit.names.values())
    executor.expect(1.5e-8 * spec.simulation.paths * dates * (len(units) + 3 * credit.repeats * drawn))
    jobs = []
    for group in groups:
        mine = credit.only({name for unit in group for name in unit.netting_set.names(credit.spec.own)})
        plan, keys = (
            AggregatePlan(group, mine, spec.exposure.pfe_quantile),
            [key for unit in group for key in unit.netted + unit.singles],
        )
        size = 4 * BLOCK_PATHS * dates * (saved.cubes_in(keys) + 8)
        jobs += [(plan, keys, some) for some in executor.runs(context.blocks, len(groups), 2 * size)]

    def read(plan: AggregatePlan, keys: list[CubeKey], blocks: Sequence[Block]) -> list[SavedBlock]:
        counted = [one for unit in plan.units if (one := Assessment(unit.netting_set, plan.credit)).is_counted]
        with_market = any(name.loadings.moves_with_market for name in plan.credit.names.values())
        return [saved.read(block, keys, with_market, counted) for block in blocks]

    results = context.tracked(executor.map((job[0], read(*job)) for job in jobs), len(jobs), "aggregate")
    totals: list[Tally] = []
    for by_block, (plan, _, blocks) in zip(results, jobs, strict=True):
        totals = totals if blocks[0].number else [Tally() for _ in plan.units]
        for tallies in by_block:
            for total, tally in zip(totals, tallies, strict=True):
                total.add(tally)
        if blocks[-1] is context.blocks[-1]:
            yield from zip((unit.netting_set.name for unit in plan.units), totals, strict=True)
