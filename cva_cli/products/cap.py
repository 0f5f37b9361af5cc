"""Caps, floors and digitals. Every period is an optionlet, the first too."""

from dataclasses import dataclass, field, replace
from datetime import date
from typing import ClassVar, Literal, Self

import numpy as np

from cva_cli.arrays import Array, spans
from cva_cli.fields import Rate
from cva_cli.market.conventions import Conventions
from cva_cli.market.dates import shift, year_fractions
from cva_cli.products.flows import Contract, FixedFlows, Leg, Optionlets, Strip
from cva_cli.products.legs import KnownGrowth, Periods, known_growth
from cva_cli.products.trade import SIGN, PeriodicTrade, Position, Thinning, require_within

_DAYS_AN_OBSERVATION = {"daily": 1, "weekly": 5, "monthly": 21}


@dataclass(frozen=True)
class _Observed:
    """The rates that a trade looks at, and the period and the share of it that each decides."""

    start: Array
    end: Array
    known: KnownGrowth
    period: Array
    share: Array | float
    daily: bool


@dataclass(frozen=True, kw_only=True)
class Cap(PeriodicTrade):
    """On an overnight index the option is on the rate compounded over the period."""

    type = "cap"
    direction: ClassVar[int] = 1

    position: Position
    strike: Rate
    strike_steps: dict[date, Rate] = field(default_factory=dict)

    def product_flows(self, conventions: Conventions) -> Contract:
        require_within("strike_steps", self.strike_steps, self.start, self.end)
        index, today, currency = conventions.index(self.index), conventions.today, self.sole_currency(conventions)
        periods = self.float_periods(conventions)
        seen, ones = self._observed(conventions, periods), np.ones(len(periods.pay))
        strikes = (ones * periods.stepped(conventions, self.strike, self.strike_steps))[seen.period]
        strikes = 1 + strikes * year_fractions(seen.start, seen.end, index.day_count)
        amounts = (ones * SIGN[self.position] * self.notionals(conventions, periods))[seen.period] * seen.share
        known, pay, payout = seen.known, periods.pay[seen.period], self._payout()
        intrinsic = np.maximum(self.direction * (known.growth - strikes), 0)
        if payout is not None:
            amounts = amounts * payout * year_fractions(periods.start, periods.end, index.day_count)[seen.period]
            intrinsic = intrinsic > 0
        optionlets = Optionlets(
            fixing=known.fixing,
            start=known.start,
            end=seen.end - today,
            pay=pay,
            compounded=np.full(len(pay), index.overnight and not seen.daily),
            measure=seen.end - today if seen.daily else pay,
            amount=amounts * known.growth if payout is None else amounts,
            strike=strikes / known.growth,
            sign=np.full(len(pay), self.direction),
            digital=np.full(len(pay), payout is not None),
        )
        settled = FixedFlows(pay, amounts * intrinsic, pay).take(slice(known.closed))
        strip = Strip(currency, self.index, optionlets.take(slice(known.closed, None)))
        return Contract((Leg(currency, settled),), (strip,))

    def _payout(self) -> float | None:
        return None

    def _observed(self, conventions: Conventions, periods: Periods) -> _Observed:
        known = known_growth(conventions, self.index, periods)
        return _Observed(periods.start, periods.end, known, np.arange(len(periods.pay)), 1.0, daily=False)


@dataclass(frozen=True, kw_only=True)
class Floor(Cap):
    """On an overnight index the option is on the rate compounded over the period."""

    type = "floor"
    direction = -1


@dataclass(frozen=True, kw_only=True)
class DigitalCap(Cap):
    """Pays `payout` over each period whose rate is past the strike; if observed daily, over each such day.

    `weekly` and `monthly` stand in for `daily` with fewer observations in the future.
    """

    type = "digital_cap"

    payout: Rate
    observation: Literal["period", "daily", "weekly", "monthly"] = "period"

    def thinned(self, observation: Thinning) -> Self:
        return replace(self, observation=observation) if self.observation == "daily" else self

    def _payout(self) -> float:
        return self.payout

    def _observed(self, conventions: Conventions, periods: Periods) -> _Observed:
        if self.observation == "period" or not len(periods.pay):
            return super()._observed(conventions, periods)
        index = conventions.index(self.index)
        calendar = conventions.calendars[index.published_on]
        # Each fixing decides the calendar days until the next one.
        first = calendar.open_days.searchsorted(periods.start, side="right") - 1
        period, ranks = spans(first, calendar.open_days.searchsorted(periods.end))
        days = calendar.open_days[ranks]
        covered = np.minimum(calendar.advance(days, 1), periods.end[period]) - np.maximum(days, periods.start[period])
        share = covered / (periods.end - periods.start)[period]
        is_past = days < conventions.first_unfixed_day(self.index)
        kept, share = _thinned(period, is_past, share, _DAYS_AN_OBSERVATION[self.observation])
        days, period, is_past = days[kept], period[kept], is_past[kept]
        if index.tenor is None:
            start, end = days, calendar.advance(days, 1)
        else:
            start = calendar.advance(days, index.spot_days)
            end = calendar.modified_following[shift(start, index.tenor, 1)]
        growth = np.ones(len(days))
        accruals = year_fractions(start[is_past], end[is_past], index.day_count)
        growth[is_past] += conventions.fixings(self.index, days[is_past]) * accruals
        known = KnownGrowth(growth, days - conventions.today, start - conventions.today, int(is_past.sum()))
        return _Observed(start, end, known, period, share, daily=True)


@dataclass(frozen=True, kw_only=True)
class DigitalFloor(DigitalCap):
    """As a digital cap, for a rate under the strike."""

    type = "digital_floor"
    direction = -1


def _thinned(period: Array, is_past: Array, share: Array, stride: int) -> tuple[Array, Array]:
    """Lets the middle day of each run of future days stand for the run. Past days all stay."""
    position = np.arange(len(period))
    restarts = is_past | np.roll(is_past, 1) | (np.diff(period, prepend=-1) != 0)
    starts = np.flatnonzero((position - np.maximum.accumulate(position * restarts)) % stride == 0)
    return (starts + np.append(starts[1:], len(period)) - 1) // 2, np.add.reduceat(share, starts)
