"""Forward rate agreements."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from cva_cli.errors import refuse
from cva_cli.fields import Rate
from cva_cli.market.conventions import Conventions
from cva_cli.market.dates import Tenor, year_fractions
from cva_cli.products.flows import Contract, FixedFlows, FloatFlows, Leg
from cva_cli.products.legs import Periods, fixed_leg, known_growth, unpaid_periods
from cva_cli.products.trade import SIGN, RateTrade, require_order


@dataclass(frozen=True, kw_only=True)
class Fra(RateTrade):
    """Settles on `start`, discounted at the fixing: the payer gets notional x (1 - (1 + rate x accrual) / growth)."""

    type = "fra"

    side: Literal["payer", "receiver"]
    fixed_rate: Rate

    def product_flows(self, conventions: Conventions) -> Contract:
        index, currency = conventions.index(self.index), self.sole_currency(conventions)
        if index.overnight:
            raise refuse(f"is a FRA on the overnight index {self.index}; book it as a swap of one period", "index")
        period = self._period(conventions)
        if not len(pay := period.entry) or pay[0] <= 0:
            return Contract()
        notional, known = SIGN[self.side] * self.notional, known_growth(conventions, self.index, period)
        repaid = -notional * (1 + self.fixed_rate * year_fractions(period.start, period.end, index.day_count))
        if known.closed:
            return Contract((Leg(currency, FixedFlows(pay, notional + repaid / known.growth, pay)),))
        # One over the growth from start to end is the growth from end to start.
        floating = FloatFlows(known.fixing, period.exit, pay, pay, np.array([False]), pay, repaid, pay)
        return Contract((Leg(currency, FixedFlows(pay, np.array([notional], dtype=float), pay), self.index, floating),))

    def annuity(self, conventions: Conventions) -> Leg:
        period = self._period(conventions).since(conventions.today + 1)
        return fixed_leg(
            self.sole_currency(conventions), period, self.notional, conventions.index(self.index).day_count
        )

    def _period(self, conventions: Conventions) -> Periods:
        require_order(self.start, self.end)
        whole, calendar = Tenor(days=(self.end - self.start).days), conventions.index(self.index).calendar
        return unpaid_periods(conventions, self.start, self.end, whole, self.calendar or calendar)
