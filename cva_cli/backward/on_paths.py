"""A netting set's backward values, and its Bermudans' exercise, on the paths of any model."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from cva_cli.arrays import Array
from cva_cli.backward.case import Case
from cva_cli.backward.exercise import ALONE, NETTED, Bermudan, Outcome, Study
from cva_cli.backward.induction import Induction, Result
from cva_cli.backward.path_space import Choice, DrawnCredit, PathSpace
from cva_cli.backward.path_values import BermudanValuer, BermudanValues, ByStatus, SetValuer, SetValues
from cva_cli.backward.spreads import Credit, debtors_of
from cva_cli.models.interface import Draws, Paths
from cva_cli.valuation.valuer import Pricing


@dataclass(frozen=True)
class PathsPlan:
    """Its work is some blocks of paths, which share their regressions."""

    case: Case
    bermudans: Sequence[Bermudan]
    pricing: Pricing
    parties: Sequence[Credit]

    def prepare(self) -> Callable[[Sequence[Draws]], Outcome]:
        valuers = [BermudanValuer(bermudan, self.pricing, self.case.steps.days) for bermudan in self.bermudans]
        deciding = np.array(sorted({step for valuer in valuers for step in valuer.steps}), dtype=int)
        netted = SetValuer(self.case, self.pricing, deciding)

        def outcome(work: Sequence[Draws]) -> Outcome:
            sample = _Sample(self, netted, deciding, work)
            return Outcome(netted.npv, sample.adjustment, [study for one in valuers for study in sample.studies(one)])

        return outcome


class _Sample:
    """Some blocks of paths, valued. `deciding` are the steps on which any Bermudan that is studied can be exercised."""

    def __init__(self, plan: PathsPlan, valuer: SetValuer, deciding: Array, work: Sequence[Draws]) -> None:
        self._plan, self._deciding, self._work, steps = plan, deciding, work, plan.case.steps
        self._values, self._debtors = SetValues(*self._valued(valuer.values)), debtors_of(plan.case, plan.parties)
        self._averaging = np.vstack([draws.block.averaging() for draws in work])
        self._losses = [one.losses(steps, one.asset.likelihoods(work) if one.asset else None) for one in self._debtors]
        spreads = [losses.shares for losses in self._losses]
        self._space = PathSpace(steps, self._values.deflator, self._values.netted[:, None], spreads)
        self.adjustment = self._today(Induction(self._space, plan.case, self._debtors).run())

    def studies(self, valuer: BermudanValuer) -> list[Study]:
        case, values = self._plan.case, BermudanValues(*self._valued(valuer.values))
        alone = self._study(ALONE, case.alone(valuer.bermudan.holding), ByStatus(valuer, values, values.certain))
        if case.is_alone:
            return [replace(alone, adjustment=self.adjustment)]
        netted = self._study(NETTED, case, ByStatus(valuer, values, self._values.netted - values.held))
        return [alone, replace(netted, adjustment=self.adjustment)]

    def _study(self, scope: str, case: Case, netted: ByStatus) -> Study:
        valuer, values, bermudan = netted.valuer, netted.values, netted.valuer.bermudan
        swaps, debtors = values.fresh[: len(valuer.steps)], debtors_of(case, self._plan.parties)
        levels = self._values.levels[:, self._deciding.searchsorted(valuer.steps)]
        variables = np.concatenate((swaps[None], netted.rest[None, valuer.steps], levels))
        choice = Choice(valuer.statuses, valuer.steps, swaps - values.waiting[valuer.steps], variables)
        space = replace(self._space, netted=netted, choice=choice)
        riskless = adjustment = self._today(Induction(space, case, debtors).run())
        if len(valuer.steps) and any(debtor.asset for debtor in debtors):
            space = replace(space, spreads=self._drawn(valuer.days[valuer.steps]))
            riskless = self._today(Induction(space, case, debtors).run())
        result, rates = Induction(space, case, debtors, 0).run(), bermudan.swap_rates(swaps, values.annuities)
        boundaries = [
            boundary
            for number, advantage in sorted(result.advantages.items())
            for boundary in bermudan.boundary(number, rates[number], choice.gains[number] > 0, advantage > 0)
        ]
        return Study(bermudan.option.trade, scope, adjustment, self._today(result) - riskless, boundaries)

    def _drawn(self, days: Array) -> list[Array | DrawnCredit]:
        return [
            DrawnCredit(debtor, self._work, self._space.steps, losses, days) if debtor.asset else losses.shares
            for debtor, losses in zip(self._debtors, self._losses, strict=True)
        ]

    def _today(self, result: Result) -> Array:
        return np.asarray(result.adjustment.mean(axis=0) @ self._averaging)

    def _valued(self, values: Callable[[Paths], Sequence[Array]]) -> list[Array]:
        """Each of the arrays, over all the blocks."""
        model = self._plan.pricing.model
        by_block = [[array.astype(np.float32) for array in values(model.paths(draws))] for draws in self._work]
        return [np.concatenate(arrays, axis=-1) for arrays in zip(*by_block, strict=True)]
