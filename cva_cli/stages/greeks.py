"""`cva greeks`: the sensitivities of CVA and DVA, on the saved random numbers."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import groupby

import numpy as np

from cva_cli.aggregation.netting_set import Assessment
from cva_cli.credit.names import CreditModel
from cva_cli.models.choice import calibrator_for
from cva_cli.models.sampling import BLOCK_PATHS, SCRAMBLINGS, Block
from cva_cli.products.flows import merge
from cva_cli.sensitivities.losses import MovedLosses, SetLosses, is_reached
from cva_cli.sensitivities.quotes import Quoted
from cva_cli.sensitivities.reach import Reach, pieces_of
from cva_cli.sensitivities.recipes import Recipes
from cva_cli.sensitivities.revaluation import Part, PiecedSet, Values
from cva_cli.sensitivities.state import Move, NameState, Recalibrator
from cva_cli.stages.context import Context, noting
from cva_cli.stages.executor import grouped
from cva_cli.stages.greek_tables import GreekTables
from cva_cli.stages.saved_sets import SavedBlock, SavedSets, trade_break
from cva_cli.stages.totals import block_totals
from cva_cli.stages.value import book_parts
from cva_cli.store.fingerprint import plain
from cva_cli.store.values_file import CubeKey
from cva_cli.valuation.valuer import Pricing

_SOFTNESS = 0.1  # in standard deviations of the state
_GROUP_PIECES = 80
_PLAN_PIECES = 1200  # each is prepared once a move, and held in memory


@dataclass(frozen=True)
class GreeksPlan:
    sets: list[PiecedSet]
    keys: dict[Part, CubeKey]
    moves: list[Move]
    base: Move
    pricing: Pricing
    credit: CreditModel

    def prepare(self) -> Callable[[Sequence[SavedBlock]], list[list[SetLosses]]]:
        moved = MovedLosses(self.sets, self.moves, self.base, self.pricing, self.credit)

        def collect(block: SavedBlock) -> list[SetLosses]:
            totals = [SetLosses({}, np.zeros(1)) for _ in self.sets]
            for scenarios in block.scenarios(moved.credit):
                cubes = dict(zip(self.keys, block.in_batch(self.keys.values(), scenarios), strict=True))
                found = moved.losses(Values(cubes, block.deflator.astype(np.float64)), scenarios)
                totals = _added(totals, found)
            return totals

        return lambda work: [collect(block) for block in work]


def greeks(context: Context) -> None:
    run, saved = context.run, SavedSets(context)
    header = context.result_header("greeks", {"greeks": plain(run.spec.greeks)})
    credit = saved.credit(saved.sets.values())
    credit = replace(credit, spec=replace(credit.spec, estimator="integrated"))  # counted defaults have no slope
    with noting() as notes, context.creating(header, context.provenance.whole(), notes) as output:
        base = Move(run.market, context.model.parameters)
        recalibrator = Recalibrator(
            calibrator_for(run.conventions, run.spec.model, run.factors, credit.timeline.horizon),
            Quoted(run.spec.market, run.spec.model, run.spec.credit),
            base,
            {name: NameState(one.curve, one.recovery) for name, one in credit.names.items()},
        )
        assessments = {name: Assessment(one, credit) for name, one in saved.sets.items()}
        recipes = Recipes(recalibrator, run.spec.greeks, assessments.values())
        tables = GreekTables(recipes.greeks(), list(recipes.hedges()), assessments, list(run.spec.netting_sets))
        for plan, totals in _losses(context, saved, list(_plans(context, saved, credit, base, tables.moves))):
            for one, losses in zip(plan.sets, totals, strict=True):
                tables.add(one.netting_set.name, plan.moves, losses)
        for name, table in tables.tables().items():
            output.table(name, table)


def _plans(
    context: Context, saved: SavedSets, credit: CreditModel, base: Move, moves: list[Move]
) -> Iterator[GreeksPlan]:
    """They depend on the run alone, not on the workers. A group's first plan has no market move, so it gives the
    base on the saved values."""
    pricing, keys, sets = replace(context.pricing, softness=_SOFTNESS, pooled=True), dict[Part, CubeKey](), []
    for name, one in saved.sets.items():
        parts = {
            Part(pieces_of(merge(part.contracts), base.market), trade_break(context, part.trades[0])): part.key
            for part in book_parts(context, name)
        }
        keys |= parts
        sets.append(PiecedSet(one, list(parts)))
    reaches = [Reach(move, base, pricing.model) for move in moves]
    sets.sort(key=lambda one: one.netting_set.terms.lag)
    for _, same in groupby(sets, lambda one: one.netting_set.terms.lag):
        for group in grouped(same, lambda one: sum(len(part.pieces) for part in one.parts), _GROUP_PIECES):
            costs = {
                reach.move: sum(1 + len(pieces) for one in group for pieces in one.revalued(reach).values())
                for reach in reaches
                if any(is_reached(one, reach, credit.spec.own) for one in group)
            }
            of_market = grouped(filter(costs.__getitem__, costs), costs.__getitem__, _PLAN_PIECES)
            mine = credit.only({name for one in group for name in one.netting_set.names(credit.spec.own)})
            for some in [[move for move, cost in costs.items() if not cost], *of_market]:
                theirs = {part: keys[part] for one in group for part in one.parts}
                yield GreeksPlan(group, theirs, some, base, pricing, mine)


def _losses(
    context: Context, saved: SavedSets, plans: list[GreeksPlan]
) -> Iterator[tuple[GreeksPlan, list[SetLosses]]]:
    """Each plan's totals over all blocks."""
    dates, pairs = len(context.model.timeline.grid), sum(len(plan.sets) * (1 + len(plan.moves)) for plan in plans)
    context.executor.expect(1e-8 * pairs * dates * context.run.spec.simulation.paths)

    def read(plan: GreeksPlan, block: Block) -> SavedBlock:
        return saved.read(block, plan.keys.values(), with_market=True)

    def size(plan: GreeksPlan) -> float:
        sent = 4 * BLOCK_PATHS * (saved.cubes_in(plan.keys.values()) + 2 * sum(context.model.dimensions))
        return dates * (sent + 8 * SCRAMBLINGS * len(plan.sets) * len(plan.moves))

    return block_totals(context, plans, read, size, _added, "greeks")


def _added(first: list[SetLosses], second: list[SetLosses]) -> list[SetLosses]:
    return [one + other for one, other in zip(first, second, strict=True)]
