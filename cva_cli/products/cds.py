"""Credit default swaps."""

from dataclasses import dataclass
from datetime import date
from typing import Literal

import numpy as np

from cva_cli.arrays import Array
from cva_cli.fields import CreditCoupon, Size
from cva_cli.market.calendars import built_in_calendar
from cva_cli.market.conventions import Conventions
from cva_cli.market.dates import day_of, shift
from cva_cli.market.indices import QUARTER
from cva_cli.products.flows import Contract, Leg, Protection
from cva_cli.products.legs import payments
from cva_cli.products.trade import SIGN, Trade, require_order


@dataclass(frozen=True, kw_only=True)
class Cds(Trade):
    """Covers a default after `start` and up to `end`. The coupon is quarterly, ACT/360, and accrues until default."""

    type = "cds"

    currency: str
    notional: Size
    start: date
    end: date
    side: Literal["buyer", "seller"]
    coupon: CreditCoupon
    reference: str

    def sole_currency(self, conventions: Conventions) -> str:
        return self.currency

    def product_flows(self, conventions: Conventions) -> Contract:
        require_order(self.start, self.end)
        today, end = conventions.today, day_of(self.end)
        if end <= today:
            return Contract()
        days, notional = premium_days(day_of(self.start), end) - today, SIGN[self.side] * self.notional
        return Contract(
            protections=(Protection(self.reference, self.currency, notional, self.coupon, days, end - today),)
        )

    def annuity(self, conventions: Conventions) -> Leg:
        days = premium_days(day_of(self.start), day_of(self.end))
        return payments(conventions, self.currency, days[1:].tolist(), (self.notional * np.diff(days) / 360).tolist())


def premium_days(start: int, end: int) -> Array:
    """Boundaries of the premium periods. Those between the two ends move off weekends."""
    rolled = shift(end, QUARTER, np.arange(-((end - start) // 89) - 1, 0))
    inner = built_in_calendar("WEEKENDS").following[rolled]
    return np.concatenate(([start], inner[(rolled > start) & (inner < end)], [end]))
