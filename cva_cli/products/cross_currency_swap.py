"""Cross-currency swaps with constant or stepped notionals."""

from dataclasses import dataclass, field
from datetime import date
from itertools import pairwise

import numpy as np

from cva_cli.errors import refuse
from cva_cli.fields import BusinessDays, Rate, Size, Spread
from cva_cli.market.conventions import Conventions
from cva_cli.market.dates import DayCount, Tenor, day_of
from cva_cli.market.indices import Index
from cva_cli.products.flows import Contract, Leg
from cva_cli.products.legs import Periods, fixed_leg, float_leg, payments, unpaid_periods
from cva_cli.products.trade import Trade, require_order, require_within


@dataclass(frozen=True)
class _Side:
    name: str
    sign: int
    currency: str
    notional: float
    steps: dict[date, float]
    rate: float | None
    index: str | None
    spread: float
    frequency: Tenor | None
    day_count: DayCount | None

    def conventions_of(self, conventions: Conventions) -> Index:
        if (self.rate is None) == (self.index is None):
            raise refuse(f"needs exactly one of {self.name}_rate and {self.name}_index", f"{self.name}_rate")
        name = self.index or conventions.home_index(self.currency)
        if name is None:
            message = f"has a leg in {self.currency}, which has no index to take conventions from; add market.indices"
            raise refuse(message, f"{self.name}_currency")
        index = conventions.index(name)
        if index.currency != self.currency:
            raise refuse(f"has {name} on its {self.currency} leg; correct one", f"{self.name}_index")
        return index


@dataclass(frozen=True, kw_only=True)
class CrossCurrencySwap(Trade):
    """The `pay_` notional is received at the start and paid back at the end, and the `receive_` one the other way."""

    type = "cross_currency_swap"

    start: date
    end: date
    pay_currency: str
    pay_notional: Size
    receive_currency: str
    receive_notional: Size
    pay_rate: Rate | None = None
    pay_index: str | None = None
    pay_spread: Spread = 0.0
    pay_frequency: Tenor | None = None
    pay_day_count: DayCount | None = None
    pay_notional_steps: dict[date, Size] = field(default_factory=dict)
    receive_rate: Rate | None = None
    receive_index: str | None = None
    receive_spread: Spread = 0.0
    receive_frequency: Tenor | None = None
    receive_day_count: DayCount | None = None
    receive_notional_steps: dict[date, Size] = field(default_factory=dict)
    calendar: str | None = None
    payment_lag: BusinessDays = 0

    def sole_currency(self, conventions: Conventions) -> None:
        return None

    def product_flows(self, conventions: Conventions) -> Contract:
        if self.pay_currency == self.receive_currency:
            message = f"pays and receives {self.pay_currency}; correct one currency, or book a swap or a basis_swap"
            raise refuse(message, "receive_currency")
        sides, calendar = self._sides(conventions)
        return Contract(tuple(leg for side in sides for leg in self._legs(conventions, side, calendar)))

    def annuity(self, conventions: Conventions) -> Leg:
        (_, side), calendar = self._sides(conventions)
        index, periods = side.conventions_of(conventions), self._periods(conventions, side, calendar)
        basis = side.day_count or (index.day_count if side.index else index.fixed_basis)
        return fixed_leg(side.currency, periods, periods.stepped(conventions, side.notional, side.steps), basis)

    def _sides(self, conventions: Conventions) -> tuple[list[_Side], str]:
        """The paid side and the received one, and their calendar."""
        terms = ("currency", "notional", "notional_steps", "rate", "index", "spread", "frequency", "day_count")
        sides = [
            _Side(name, sign, *(getattr(self, f"{name}_{term}") for term in terms))
            for name, sign in (("pay", -1), ("receive", 1))
        ]
        return sides, self.calendar or "+".join(sorted({side.conventions_of(conventions).calendar for side in sides}))

    def _periods(self, conventions: Conventions, side: _Side, calendar: str) -> Periods:
        require_order(self.start, self.end)
        require_within(f"{side.name}_notional_steps", side.steps, self.start, self.end)
        index = side.conventions_of(conventions)
        usual = index.float_period if side.index else index.fixed_frequency
        frequency = usual if side.frequency is None else side.frequency
        return unpaid_periods(conventions, self.start, self.end, frequency, calendar, self.payment_lag)

    def _legs(self, conventions: Conventions, side: _Side, calendar: str) -> tuple[Leg, ...]:
        index, periods = side.conventions_of(conventions), self._periods(conventions, side, calendar)
        if not len(periods.start):
            return ()
        notionals = side.sign * periods.stepped(conventions, side.notional, side.steps)
        if side.index:
            coupons = float_leg(conventions, side.index, periods, notionals, side.spread, side.day_count)
        else:
            yearly = notionals * ((side.rate or 0.0) + side.spread)
            coupons = fixed_leg(side.currency, periods, yearly, side.day_count or index.fixed_basis)
        first = conventions.calendars[calendar].modified_following[day_of(self.start)]
        days, lent = [first, *periods.end.tolist()], [0.0, *np.full(len(periods.end), notionals).tolist(), 0.0]
        exchanged = {day: old - new for day, (old, new) in zip(days, pairwise(lent), strict=True) if old != new}
        return coupons, payments(conventions, side.currency, list(exchanged), list(exchanged.values()))
