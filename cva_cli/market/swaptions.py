"""Quoted at-the-money swaptions, in the form that a model needs to price them."""

from dataclasses import dataclass

import numpy as np

from cva_cli.arrays import Array
from cva_cli.market.conventions import Conventions, QuotedSwap
from cva_cli.market.dates import DAYS_A_YEAR, Pillar, Tenor, pillar_day
from cva_cli.market.snapshot import Market
from cva_cli.market.spec import SwaptionVolatilities


@dataclass(frozen=True)
class QuotedSwaption:
    expiry: Pillar
    tenor: Tenor
    expiry_day: int
    swap: QuotedSwap

    def payer_flows(self, market: Market, currency: str, index: str) -> tuple[Array, Array, float]:
        """The at-the-money payer swap as zero bonds: their days, their values today, and the annuity."""
        discount, forward = market.discount(currency), market.curves[index]
        starts, ends, fixed = self.swap.float_days[:-1], self.swap.float_days[1:], self.swap.fixed_days[1:]
        repaid = discount(ends)
        grown = repaid * forward(starts) / forward(ends)
        annuities = self.swap.accruals * discount(fixed)
        par = (grown - repaid).sum() / annuities.sum()
        values = np.concatenate((grown, -repaid, -par * annuities))
        return np.concatenate((starts, ends, fixed)), values, float(annuities.sum())

    def price_per_volatility(self, annuity: float) -> float:
        """At the money, Bachelier's price is linear in the normal volatility."""
        return annuity * float(np.sqrt(self.expiry_day / DAYS_A_YEAR / (2 * np.pi)))


def quoted_swaption(conventions: Conventions, index_name: str, expiry: Pillar, tenor: Tenor) -> QuotedSwaption:
    index = conventions.index(index_name)
    day = int(conventions.calendars[index.calendar].following[pillar_day(conventions.today, expiry)])
    return QuotedSwaption(expiry, tenor, day - conventions.today, conventions.quoted_swap(index, day, tenor))


def normal_volatility(conventions: Conventions, quotes: SwaptionVolatilities, expiry: Pillar, tenor: Tenor) -> float:
    """Linear in tenor, then in expiry; flat outside the quotes."""
    rows = conventions.by_day(quotes.normal)
    at_tenor = []
    for _, _, row in rows:
        tenors = sorted(row, key=lambda quoted: quoted.years)
        at_tenor.append(np.interp(tenor.years, [quoted.years for quoted in tenors], [row[quoted] for quoted in tenors]))
    day = pillar_day(conventions.today, expiry) - conventions.today
    return float(np.interp(day, [row_day for row_day, _, _ in rows], at_tenor))
