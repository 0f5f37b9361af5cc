"""Forward rate agreements."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from cva_cli.errors import refuse
from cva_cli.fields import Rate
from cva_cli.market.conventions import Conventions
from cva_cli.market.dates import day_of, year_fractions
from cva_cli.products.flows import Contract, FixedFlows, FloatFlows, Leg
from cva_cli.products.legs import known_growth
from cva_cli.products.trade import SIGN, RateTrade, require_order


@dataclass(frozen=True, kw_only=True)
class Fra(RateTrade):
    """Settles on `start`, discounted at the fixing: the payer gets notional x (1 - (1 + rate x accrual) / growth)."""

    type = "fra"

    side: Literal["payer", "receiver"]
    fixed_rate: Rate

    def product_flows(self, conventions: Conventions) -> Contract:
        require_order(self.start, self.end)
        index, today, currency = conventions.index(self.index), conventions.today, self.sole_currency(conventions)
        if index.overnight:
            raise refuse(f"is a FRA on the overnight index {self.index}; book it as a swap of one period", "index")
        days = conventions.calendars[self.calendar or index.calendar].modified_following
        start, end = days[[day_of(self.start)]], days[[day_of(self.end)]]
        if start[0] <= today:
            return Contract()
        notional = SIGN[self.side] * self.notional
        repaid = -notional * (1 + self.fixed_rate * year_fractions(start, end, index.day_count))
        known, pay = known_growth(conventions, self.index, start, end), start - today
        if not known.is_open[0]:
            return Contract((Leg(currency, FixedFlows(pay, notional + repaid / known.growth, pay)),))
        # One over the growth from start to end is the growth from end to start.
        floating = FloatFlows(known.fixing - today, end - today, pay, pay, np.array([False]), pay, repaid, pay)
        return Contract((Leg(currency, FixedFlows(pay, np.array([notional]), pay), self.index, floating),))
