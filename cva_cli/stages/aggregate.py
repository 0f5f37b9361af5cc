"""`cva aggregate`: collect the losses at default from the saved values and credit scenarios."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, reduce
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
from cva_cli.stages.totals import block_totals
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

    @property
    def keys(self) -> list[CubeKey]:
        return [key for unit in self.units for key in unit.netted + unit.singles]

    @cached_property
    def assessments(self) -> list[Assessment]:
        return [Assessment(unit.netting_set, self.credit) for unit in self.units]

    def prepare(self) -> Callable[[Sequence[SavedBlock]], list[list[Tally]]]:
        return lambda work: [self._collect(block) for block in work]

    def _collect(self, block: SavedBlock) -> list[Tally]:
        tallies, deflator = [Tally() for _ in self.units], block.deflator.astype(np.float64)
        for scenarios in block.scenarios(self.credit):
            for unit, assessment, tally in zip(self.units, self.assessments, tallies, strict=True):
                cubes = block.in_batch(unit.netted, scenarios)
                if trades := {key.trade: block.cubes[key].in_batch(scenarios.batch) for key in unit.singles}:
                    tally.add(tally_trades(assessment, cubes, trades, deflator, scenarios))
                else:
                    tally.add(tally_set(assessment, cubes, deflator, scenarios, self.quantile))
        return tallies


def aggregate(context: Context) -> None:
    header, saved = context.result_header("cva"), SavedSets(context)
    credit = saved.credit(saved.sets.values())
    with noting() as notes, context.creating(header, context.provenance.whole(), notes) as output:
        results = Results(context)
        for name, parts in groupby(_tallies(context, saved, credit), lambda pair: pair[0]):
            results.add(Assessment(saved.sets[name], credit), reduce(Tally.add, (tally for _, tally in parts)))
        for name, table in results.tables().items():
            output.table(name, table)


def _tallies(context: Context, saved: SavedSets, credit: CreditModel) -> Iterator[tuple[str, Tally]]:
    """Each unit's total over all blocks, with a netting set's units one after another."""
    spec, dates = context.run.spec, len(credit.timeline.grid)
    tied, units = credit.tied_to_market, []
    # Sets that need the market's normals go together, so that few jobs carry them.
    for name, one in sorted(saved.sets.items(), key=lambda pair: tied.isdisjoint(pair[1].names(credit.spec.own))):
        chunks = grouped(saved.singles(name), lambda key: saved.cubes_in([key]), _TRADES_AT_ONCE)
        units += [Unit(one, saved.netted(name), singles) for singles in ([], *chunks)]
    plans = []
    for group in grouped(units, lambda unit: saved.cubes_in(unit.netted + unit.singles), _GROUP_CUBES):
        names = {name for unit in group for name in unit.netting_set.names(credit.spec.own)}
        plans.append(AggregatePlan(group, credit.only(names), spec.exposure.pfe_quantile))
    cubes = sum(saved.cubes_in(plan.keys) for plan in plans)
    drawn = sum(name.barrier is not None for name in credit.names.values())
    context.executor.expect(1.5e-8 * spec.simulation.paths * dates * (cubes + credit.repeats * drawn))

    def read(plan: AggregatePlan, block: Block) -> SavedBlock:
        with_market = bool(plan.credit.tied_to_market)
        return saved.read(block, plan.keys, with_market, [one for one in plan.assessments if one.is_counted])

    def size(plan: AggregatePlan) -> int:
        return 8 * BLOCK_PATHS * dates * (saved.cubes_in(plan.keys) + 8)

    def add(first: list[Tally], second: list[Tally]) -> list[Tally]:
        return list(map(Tally.add, first, second))

    for plan, totals in block_totals(context, plans, read, size, add, "aggregate"):
        yield from zip((unit.netting_set.name for unit in plan.units), totals, strict=True)
