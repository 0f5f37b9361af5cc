"""One netting set as the backward pass takes it, and the days on which the pass stops."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from math import inf

import numpy as np

from cva_cli.aggregation.terms import Terms
from cva_cli.arrays import Array
from cva_cli.products import Trade
from cva_cli.products.flows import Contract

_LEAST_SPANS = 64
_MOST_PAYMENTS = 160  # smaller ones fall inside spans, where the midpoint rule errs as often up as down


@dataclass(frozen=True)
class Clause:
    """The right to end a netting set or a trade at its riskless value, if that is larger than the barrier."""

    days: tuple[int, ...] = ()
    barrier: float = 0.0

    @property
    def certain_on(self) -> float:
        """With no barrier one party always gains by it, so it is used on its first day."""
        return min(self.days) if self.days and not self.barrier else inf


@dataclass(frozen=True)
class Holding:
    trade: Trade
    contract: Contract
    breaks: Clause = field(default_factory=Clause)


@dataclass(frozen=True)
class Steps:
    """The value on `days[i]` bears the credit risk from `starts[i]` to `ends[i]`: none on a day of decisions alone."""

    days: Array
    starts: Array
    ends: Array


@dataclass(frozen=True)
class Case:
    """`grid` is the credit model's. `longest` is the longest span in days."""

    name: str
    counterparty: str
    holdings: tuple[Holding, ...]
    grid: Array
    longest: int
    terms: Terms = field(default_factory=Terms)
    puts: Clause = field(default_factory=Clause)

    def alone(self, holding: Holding) -> "Case":
        """One trade with the same counterparty, and no CSA or termination."""
        return replace(self, holdings=(holding,), terms=Terms(), puts=Clause())

    @property
    def is_alone(self) -> bool:
        return len(self.holdings) == 1 and self.terms == self.terms.bare() and not self.puts.days

    @property
    def has_triggers(self) -> bool:
        return bool(self.terms.counterparty.fires or self.terms.own.fires)

    @property
    def last_day(self) -> int:
        return max(holding.contract.last_day for holding in self.holdings)

    @cached_property
    def steps(self) -> Steps:
        """Spans end where the value jumps or the ratings move, and each is valued in its middle."""
        end = min(self.last_day, int(self.grid[-1]))
        decisions = [0, *self.puts.days, *(self.grid[self.grid < end] if self.has_triggers else ())]
        for holding in self.holdings:
            decisions += [*holding.breaks.days, *(d for o in holding.contract.swap_options for d in o.exercise_days)]
        edges = np.unique(np.concatenate((decisions, self.grid, self._large_payments(), [end])))
        edges = edges[edges <= end]
        pieces = -(-np.diff(edges) // max(min(self.longest, end // _LEAST_SPANS), 1))
        between = (np.linspace(edges[k], edges[k + 1], count + 1) for k, count in enumerate(pieces))
        edges = np.unique(np.concatenate(list(between)).astype(np.int64))
        middles = (edges[:-1] + edges[1:]) // 2
        days = np.union1d(middles, np.intersect1d(decisions, edges))
        starts, ends, spans = days.copy(), days.copy(), days.searchsorted(middles)
        starts[spans], ends[spans] = edges[:-1], edges[1:]
        return Steps(days, starts, ends)

    def _large_payments(self) -> Array:
        """Sizes are rough, to rank the days. A coupon counts as its notional times its length times one percent."""
        sizes = np.zeros(self.last_day + 1)
        for contract in (holding.contract for holding in self.holdings):
            for leg in (*contract.legs, *(leg for o in contract.swap_options if o.physical for leg in o.legs)):
                np.add.at(sizes, leg.fixed.pay, leg.fixed.amount)
                if flows := leg.floating:
                    np.add.at(sizes, flows.pay, flows.amount * (1 + (flows.end - flows.start) / 36500))
            for strip in contract.strips:
                np.add.at(sizes, strip.optionlets.pay, strip.optionlets.amount / 200)
            for exchange in contract.exchanges:
                sizes[exchange.day] += exchange.buy_amount / 10
        largest = np.argsort(-np.abs(sizes), kind="stable")[:_MOST_PAYMENTS]
        days: Array = largest[sizes[largest] != 0]
        return days
