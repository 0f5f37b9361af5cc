"""A netting set on the lattice."""

from collections.abc import Sequence
from copy import copy
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from math import prod

import numpy as np

from cva_cli.arrays import Array
from cva_cli.backward.case import Case, Holding
from cva_cli.backward.cells import reach_on_nodes
from cva_cli.backward.lattice import PASTS, Lattice, over_pasts
from cva_cli.backward.mapping import NodeSpreads
from cva_cli.backward.node_values import NodeFlows, NodeStrip, NodeSwaption, past_of
from cva_cli.backward.statuses import Statuses
from cva_cli.market.snapshot import Market
from cva_cli.products.flows import Contract, merge


def most_statuses(case: Case) -> int:
    """The largest number of combinations of exercised and waiting swaptions that any day has."""
    options = [Statuses(option) for holding in case.holdings for option in holding.contract.swap_options]
    days = {int(day) for one in options for day in one.option.exercise_days}
    return max((prod(len(one.on(day)) for one in options) for day in days), default=1)


@dataclass(frozen=True)
class _Part:
    """Flows or optionlets, until the day of a break."""

    pricer: NodeFlows | NodeStrip
    ends: float


class LatticeSpace:
    """A point is a past and a node. `spreads` has, for each debtor, the share lost by step."""

    def __init__(self, lattice: Lattice, market: Market, case: Case, spreads: Sequence[Array | NodeSpreads]) -> None:
        self.lattice, self.steps, self._nodes = lattice, case.steps, len(lattice.states)
        self.size = len(PASTS) * self._nodes
        self._market, self._spreads = market, spreads
        self._parts = [
            part
            for ends in sorted({holding.breaks.certain_on for holding in case.holdings})
            for part in self._parts_of(merge(h.contract for h in case.holdings if h.breaks.certain_on == ends), ends)
        ]
        held = [(option, holding) for holding in case.holdings for option in holding.contract.swap_options]
        self.swaptions = [NodeSwaption(lattice, market, option) for option, _ in held]
        self.options: Sequence[Statuses] = [swaption.statuses for swaption in self.swaptions]
        self._holdings = [holding for _, holding in held]
        self._pasts = [past_of(lattice, step, self._groups(day)) for step, day in enumerate(lattice.days)]
        self._links = [later.link(earlier) for earlier, later in pairwise(self._pasts)]
        self._flows = self._summed(self._parts)
        self._by_status = [self._status_values(position) for position in range(len(held))]

    @cached_property
    def npv(self) -> float:
        flows = sum(part.pricer.values(0, self._pasts[0])[0, 0] for part in self._parts)
        return float(flows + sum(swaption.npv for swaption in self.swaptions))

    def with_trade(self, position: int, contract: Contract) -> "LatticeSpace":
        """The same, with other fixed amounts in the trade that holds this swaption."""
        space, old = copy(self), self._holdings[position]
        space.swaptions, space._by_status = list(self.swaptions), list(self._by_status)
        space.swaptions[position] = NodeSwaption(self.lattice, self._market, contract.swap_options[0])
        space._by_status[position] = space._status_values(position)
        if contract.legs:
            new, gone = (self._summed(self._parts_of(one, old.breaks.certain_on)) for one in (contract, old.contract))
            space._flows = [total + more - less for total, more, less in zip(self._flows, new, gone, strict=True)]
        return space

    def position_of(self, holding: Holding) -> int:
        return [one.trade.id for one in self._holdings].index(holding.trade.id)

    def values(self, step: int) -> Array:
        total = np.broadcast_to(self._flows[step], (1, len(PASTS), self._nodes))
        for by_status in self._by_status:
            total = (total[:, None] + by_status[step]).reshape(-1, len(PASTS), self._nodes)
        return total.reshape(-1, 1, self.size)

    def share_lost(self, debtor: int, step: int) -> Array:
        spreads = self._spreads[debtor]
        return np.tile(spreads[step], len(PASTS)) if isinstance(spreads, NodeSpreads) else spreads[step, None]

    def gain(self, option: int, number: int) -> Array:
        return np.tile(self.swaptions[option].gains[number], len(PASTS))

    def reach(self, values: Array) -> Array:
        return reach_on_nodes(values.reshape(-1, self._nodes)).reshape(values.shape)

    def on_nodes(self, values: Array) -> Array:
        """From (points,) to (nodes,)."""
        return over_pasts(values.reshape(-1, self._nodes))

    def expected(self, values: Array, realised: Array) -> Array:
        return realised

    def foreseen(self, step: int, realised: Array) -> Array:
        return np.asarray(realised.mean(axis=-2, keepdims=True))

    def back(self, step: int, values: Array) -> Array:
        rows = values.reshape(-1, len(PASTS), self._nodes)
        return self.lattice.back_with_past(step, rows, self._links[step - 1]).reshape(values.shape)

    def _parts_of(self, contract: Contract, ends: float) -> list[_Part]:
        flows = [NodeFlows(self.lattice, self._market, contract.legs)] if contract.legs else []
        strips = [NodeStrip(self.lattice, self._market, strip) for strip in contract.strips]
        pricers: list[NodeFlows | NodeStrip] = [*flows, *strips]
        return [_Part(pricer, ends) for pricer in pricers]

    def _groups(self, day: int) -> list[Sequence[NodeFlows | NodeStrip]]:
        """What is held for certain, and each swap that may have been entered."""
        certain = [part.pricer for part in self._parts if day < part.ends]
        entered = [one.swaps[:1] for one in self.swaptions if one.statuses.option.physical]
        return [certain, *entered]

    def _summed(self, parts: Sequence[_Part]) -> list[Array]:
        nothing = np.zeros((1, self._nodes))
        return [
            sum((part.pricer.values(step, past) for part in parts if past.day < part.ends), nothing)
            for step, past in enumerate(self._pasts)
        ]

    def _status_values(self, position: int) -> list[Array]:
        swaption, ends = self.swaptions[position], self._holdings[position].breaks.certain_on
        return [swaption.values(step, past) * (past.day < ends) for step, past in enumerate(self._pasts)]
