"""Legs from terms: schedules, accruals, and the fixings that are already known."""

from collections.abc import Mapping, Sequence
from datetime import date
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from cva_cli.arrays import Array
from cva_cli.errors import refuse
from cva_cli.market.conventions import Conventions
from cva_cli.market.dates import DAYS_A_YEAR, DayCount, Tenor, day_of, year_fractions
from cva_cli.products.flows import FixedFlows, FloatFlows, Leg


class Periods(NamedTuple):
    """The periods that are still to be paid. `start` and `end` count from 1970, and the other days from as_of."""

    start: Array
    end: Array
    entry: Array
    exit: Array
    pay: Array
    calendar: str

    def since(self, first: int) -> "Periods":
        kept = slice(self.start.searchsorted(first), None)
        return Periods(
            self.start[kept], self.end[kept], self.entry[kept], self.exit[kept], self.pay[kept], self.calendar
        )

    def stepped(self, conventions: Conventions, first: float, steps: Mapping[date, float]) -> Array | float:
        """A notional or rate for each period: a step applies to the periods that start on or after its date."""
        if not steps:
            return first
        dates = sorted(steps)
        calendar = conventions.calendars[self.calendar]
        days = np.array([day_of(when) for when in dates])
        # A step dated on an unadjusted period start must catch that period, whichever way the start was moved.
        passed = np.searchsorted(np.minimum(days, calendar.modified_following[days]), self.start, side="right")
        values: Array = np.array([first, *(steps[when] for when in dates)])[passed]
        return values


class KnownGrowth(NamedTuple):
    """For each period: the growth fixed so far, and the rest's fixing and start, in days from as_of.

    The first `closed` periods are fixed in full.
    """

    growth: Array
    fixing: Array
    start: Array
    closed: int


def unpaid_periods(
    conventions: Conventions, start: date, end: date, frequency: Tenor, calendar: str, payment_lag: int = 0
) -> Periods:
    if not frequency:
        raise refuse("has a frequency of 0; give a tenor such as 6M")
    business = conventions.calendars[calendar]
    days = business.schedule(day_of(start), day_of(end), frequency)
    if len(days) < 2:
        raise refuse(f"has no business day between start {start} and end {end}; check the dates", "end")
    ahead = days - conventions.today
    pay = business.advance(days[1:], payment_lag) - conventions.today if payment_lag else ahead[1:]
    paid = 0 if pay.item(0) > 0 else int(pay.searchsorted(1))
    return Periods(days[paid:-1], days[paid + 1 :], ahead[paid:-1], ahead[paid + 1 :], pay[paid:], calendar)


def payments(conventions: Conventions, currency: str, days: Sequence[int], amounts: Sequence[float]) -> Leg:
    unpaid = [(day - conventions.today, x) for day, x in zip(days, amounts, strict=True) if day > conventions.today]
    pay = np.array([day for day, _ in unpaid], dtype=np.int64)
    return Leg(currency, FixedFlows(pay, np.array([amount for _, amount in unpaid], dtype=float), pay))


def bullet_annuity(conventions: Conventions, currency: str, notional: float, end: date) -> Leg:
    """For a trade with no periods: a spread accrues from as_of, ACT/365F, and is paid at the end."""
    return payments(conventions, currency, [day_of(end)], [notional * (end - conventions.as_of).days / DAYS_A_YEAR])


def fixed_leg(currency: str, periods: Periods, yearly: Array | float, basis: DayCount) -> Leg:
    """`yearly` is notional x rate, positive if we receive it."""
    amounts = yearly * year_fractions(periods.start, periods.end, basis)
    return Leg(currency, FixedFlows(periods.pay, amounts, periods.entry))


def float_leg(
    conventions: Conventions,
    index_name: str,
    periods: Periods,
    notional: Array | float,
    spread: Array | float = 0.0,
    day_count: DayCount | None = None,
) -> Leg:
    """`notional` is positive if we receive. The spread is added after compounding."""
    index, scale = conventions.index(index_name), notional
    accruals = year_fractions(periods.start, periods.end, day_count or index.day_count)
    if day_count not in (None, index.day_count):
        scale = notional * accruals / np.maximum(year_fractions(periods.start, periods.end, index.day_count), 1e-9)
    growth, fixing, start, closed = known_growth(conventions, index_name, periods)
    grown, rest = scale * growth, accruals * (notional * spread) - scale
    end, pay, entry = periods.exit, periods.pay, periods.entry
    if closed:
        rest[:closed] += grown[:closed]
        fixing, start, end, pay, grown, entry = (x[closed:] for x in (fixing, start, end, pay, grown, entry))
    floating = FloatFlows(fixing, start, end, pay, _repeated(index.overnight, len(pay)), pay, grown, entry)
    return Leg(index.currency, FixedFlows(periods.pay, rest, periods.entry), index_name, floating)


def known_growth(conventions: Conventions, index_name: str, periods: Periods) -> KnownGrowth:
    index, today, start, end = conventions.index(index_name), conventions.today, periods.start, periods.end
    calendar, unfixed = conventions.calendars[index.published_on], conventions.first_unfixed_day(index_name)
    # A period that starts on a day with no fixing takes the one before it.
    lag = 0 if index.overnight else index.spot_days
    fixing = calendar.advance(start, -lag) if lag else calendar.preceding[start]
    growth, begun = _repeated(1.0, len(start)), int((start if index.overnight else fixing).searchsorted(unfixed))
    if not begun:
        return KnownGrowth(growth, periods.entry if index.overnight else fixing - today, periods.entry, 0)
    growth = growth.copy()
    if not index.overnight:
        accruals = year_fractions(start[:begun], end[:begun], index.day_count)
        growth[:begun] += conventions.fixings(index_name, fixing[:begun]) * accruals
        return KnownGrowth(growth, fixing - today, periods.entry, begun)
    rest = periods.entry.copy()
    for period in range(begun):
        first, last = start.item(period), end.item(period)
        days = calendar.between(fixing.item(period), min(last, unfixed))
        until = np.minimum(calendar.advance(days, 1), last)
        accruals = year_fractions(np.maximum(days, first), until, index.day_count)
        growth[period] = (1 + conventions.fixings(index_name, days) * accruals).prod()
        rest[period] = until.item(-1) - today
    return KnownGrowth(growth, rest, rest, begun - (rest.item(begun - 1) < periods.exit.item(begun - 1)))


@lru_cache(maxsize=1024, typed=True)
def _repeated(value: float, count: int) -> Array:
    """Read-only, since legs share it."""
    values = np.full(count, value)
    values.flags.writeable = False
    return values
