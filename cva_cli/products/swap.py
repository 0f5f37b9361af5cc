"""Fixed against floating swaps, and basis swaps."""

from dataclasses import dataclass, field
from datetime import date
from typing import Literal

from cva_cli.errors import refuse
from cva_cli.fields import Rate, Spread
from cva_cli.market.conventions import Conventions
from cva_cli.market.dates import DayCount, Tenor
from cva_cli.products.flows import Contract, Leg
from cva_cli.products.legs import Periods, fixed_leg, float_leg
from cva_cli.products.trade import SIGN, PeriodicTrade, require_within


@dataclass(frozen=True, kw_only=True)
class Swap(PeriodicTrade):
    """A payer pays the fixed rate."""

    type = "swap"

    side: Literal["payer", "receiver"]
    fixed_rate: Rate
    spread: Spread = 0.0
    fixed_frequency: Tenor | None = None
    fixed_day_count: DayCount | None = None
    float_day_count: DayCount | None = None
    rate_steps: dict[date, Rate] = field(default_factory=dict)
    spread_steps: dict[date, Spread] = field(default_factory=dict)

    def product_flows(self, conventions: Conventions) -> Contract:
        return Contract(self.legs(conventions, self.fixed_periods(conventions), self.float_periods(conventions)))

    def fixed_periods(self, conventions: Conventions) -> Periods:
        return self.periods(conventions, self.fixed_frequency, conventions.index(self.index).fixed_frequency)

    def fixed_basis(self, conventions: Conventions) -> DayCount:
        return self.fixed_day_count or conventions.index(self.index).fixed_basis

    def annuity(self, conventions: Conventions) -> Leg:
        periods, basis = self.fixed_periods(conventions), self.fixed_basis(conventions)
        return fixed_leg(self.sole_currency(conventions), periods, self.notionals(conventions, periods), basis)

    def legs(self, conventions: Conventions, fixed: Periods, floating: Periods, sign: int = 1) -> tuple[Leg, ...]:
        require_within("rate_steps", self.rate_steps, self.start, self.end)
        require_within("spread_steps", self.spread_steps, self.start, self.end)
        sign *= SIGN[self.side]
        yearly = (
            -sign * self.notionals(conventions, fixed) * fixed.stepped(conventions, self.fixed_rate, self.rate_steps)
        )
        spread = floating.stepped(conventions, self.spread, self.spread_steps)
        notionals = sign * self.notionals(conventions, floating)
        return (
            fixed_leg(self.sole_currency(conventions), fixed, yearly, self.fixed_basis(conventions)),
            float_leg(conventions, self.index, floating, notionals, spread, self.float_day_count),
        )


@dataclass(frozen=True, kw_only=True)
class BasisSwap(PeriodicTrade):
    """A payer pays `index` plus `spread`, and receives `other_index` plus `other_spread`."""

    type = "basis_swap"

    side: Literal["payer", "receiver"]
    other_index: str
    spread: Spread = 0.0
    other_spread: Spread = 0.0
    other_frequency: Tenor | None = None

    def product_flows(self, conventions: Conventions) -> Contract:
        other, sign = conventions.index(self.other_index), SIGN[self.side]
        if other.currency != self.sole_currency(conventions):
            raise refuse("has indices of two currencies; book it as a cross_currency_swap", "other_index")
        first = self.float_periods(conventions)
        second = self.periods(conventions, self.other_frequency, other.float_period)
        paid = float_leg(conventions, self.index, first, -sign * self.notionals(conventions, first), self.spread)
        notionals = sign * self.notionals(conventions, second)
        return Contract((paid, float_leg(conventions, self.other_index, second, notionals, self.other_spread)))
