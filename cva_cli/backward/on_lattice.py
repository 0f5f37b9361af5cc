"""A netting set's backward values, and its Bermudans' exercise, on the Hull-White lattice."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cva_cli.arrays import Array
from cva_cli.backward.case import Case
from cva_cli.backward.cells import reach_on_nodes, share_above_zero
from cva_cli.backward.exercise import ALONE, NETTED, Bermudan, Boundary, Outcome, Root, Study, indifferent_coupon
from cva_cli.backward.induction import Induction, Result
from cva_cli.backward.lattice import Lattice
from cva_cli.backward.lattice_space import LatticeSpace
from cva_cli.backward.mapping import NodeSpreads
from cva_cli.backward.node_values import NodeFlows, NodeSwaption
from cva_cli.backward.spreads import Credit, debtors_of
from cva_cli.market.snapshot import Market
from cva_cli.models.hull_white.model import HullWhite
from cva_cli.models.interface import Draws
from cva_cli.models.sampling import SCRAMBLINGS, Block

_TRUSTED = 4.5  # standard deviations; further out the lattice's edge distorts a decision


@dataclass(frozen=True)
class LatticePlan:
    """Its work is the blocks of paths from which correlated credit is mapped to the nodes: none if there is none."""

    case: Case
    bermudans: Sequence[Bermudan]
    market: Market
    model: HullWhite
    parties: Sequence[Credit]
    nodes: int

    def prepare(self) -> Callable[[Sequence[Block]], Outcome]:
        return self._outcome

    def _outcome(self, blocks: Sequence[Block]) -> Outcome:
        work = [self.model.draw(block) for block in blocks]
        netted, studies = _Scope(self, self.case, work), []
        for bermudan in self.bermudans:
            if self.case.is_alone:
                studies.append(netted.study(bermudan, ALONE))
            else:
                alone = _Scope(self, self.case.alone(bermudan.holding), work)
                studies += [alone.study(bermudan, ALONE), netted.study(bermudan, NETTED)]
        return Outcome(netted.space.npv, netted.adjustment, studies)


class _Scope:
    """A netting set, or one trade of it alone, on a lattice of its own."""

    def __init__(self, plan: LatticePlan, case: Case, work: Sequence[Draws]) -> None:
        base, steps = plan.market.base, case.steps
        self._case, self._market, self._debtors = case, plan.market, debtors_of(case, plan.parties)
        self._lattice = Lattice(plan.model.rates[base], plan.market.discount(base), steps.days, plan.nodes)
        self._share = sum(draws.block.size / draws.block.all_paths for draws in work) or 1.0
        self._is_first = not work or work[0].block.number == 0
        spreads: list[Array | NodeSpreads] = [
            NodeSpreads(self._lattice, steps, debtor, plan.model, work) if debtor.asset else debtor.losses(steps).shares
            for debtor in self._debtors
        ]
        self.space = LatticeSpace(self._lattice, plan.market, case, spreads)

    @cached_property
    def adjustment(self) -> Array:
        return self._today(Induction(self.space, self._case, self._debtors).run())

    def study(self, bermudan: Bermudan, scope: str) -> Study:
        position = self.space.position_of(bermudan.holding)
        result = Induction(self.space, self._case, self._debtors, position).run()
        figures = bermudan.holding.trade.id, scope, self.adjustment, self._today(result) - self.adjustment
        if not self._is_first:
            return Study(*figures, [])
        swaption, inner, boundaries = self.space.swaptions[position], np.abs(self._lattice.states) < _TRUSTED, []
        for number, advantage in sorted(result.advantages.items()):
            gains = swaption.gains[number], self.space.on_nodes(advantage)
            shares = (share_above_zero(gain, reach_on_nodes(gain))[inner] for gain in gains)
            boundaries += bermudan.boundary(number, self._swap_rates(bermudan, swaption, number)[inner], *shares)
        return Study(*figures, boundaries, self._coupon(bermudan, position) if result.advantages else None)

    def _swap_rates(self, bermudan: Bermudan, swaption: NodeSwaption, number: int) -> Array:
        legs = [bermudan.annuity.from_entry(bermudan.option.entry_days[number])]
        flows = swaption.swaps[number], NodeFlows(self._lattice, self._market, legs)
        return bermudan.swap_rates(*(swaption.on_exercise(one, number) for one in flows))

    def _coupon(self, bermudan: Bermudan, position: int) -> Boundary | None:
        """The fixed rate that would leave the holder indifferent on the next exercise day, at today's forwards."""

        def riskless(coupon: float) -> float:
            option = bermudan.at_coupon(coupon).swap_options[0]
            return self._at_forward(NodeSwaption(self._lattice, self._market, option).gains[0])

        def risky(coupon: float) -> float:
            space = self.space.with_trade(position, bermudan.at_coupon(coupon))
            result = Induction(space, self._case, self._debtors, position).run()
            return self._at_forward(space.on_nodes(result.advantages[0]))

        par = self._at_forward(self._swap_rates(bermudan, self.space.swaptions[position], 0))
        without = indifferent_coupon(riskless, Root(par, float(bermudan.annuity.fixed.amount.sum())))
        heeding = without and indifferent_coupon(risky, without)
        if without is None or heeding is None:
            return None
        return Boundary(int(bermudan.option.exercise_days[0]), without.coupon, heeding.coupon)

    def _at_forward(self, values: Array) -> float:
        return float(np.interp(0, self._lattice.states, values))

    def _today(self, result: Result) -> Array:
        return np.asarray(np.full(SCRAMBLINGS, self._share) * result.adjustment[:, self.space.size // 2])
