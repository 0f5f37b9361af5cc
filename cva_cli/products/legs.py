"""Legs from terms: schedules, accruals, and the fixings that are already known."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np

from cva_cli.arrays import Array
from cva_cli.errors import refuse
from cva_cli.market.conventions import Conventions
from cva_cli.market.dates import DayCount, Tenor, day_of, year_fractions
from cva_cli.products.flows import FixedFlows, FloatFlows, Leg


@dataclass(frozen=True)
class Periods:
    """The periods that are still to be paid, in days since 1970."""

    start: Array
    end: Array
    pay: Array
    calendar: str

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


@dataclass(frozen=True)
class KnownGrowth:
    """For each period: the growth fixed so far, and the fixing day and start of the rest, if there is a rest."""

    growth: Array
    fixing: Array
    start: Array
    is_open: Array


def unpaid_periods(
    conventions: Conventions, start: date, end: date, frequency: Tenor, calendar: str, payment_lag: int = 0
) -> Periods:
    if not frequency:
        raise refuse("has a frequency of 0; give a tenor such as 6M")
    business = conventions.calendars[calendar]
    days = business.schedule(day_of(start), day_of(end), frequency)
    if len(days) < 2:
        raise refuse(f"has no business day between start {start} and end {end}; check the dates", "end")
    pay = business.advance(days[1:], payment_lag) if payment_lag else days[1:]
    paid = int(pay.searchsorted(conventions.today, side="right"))
    return Periods(days[paid:-1], days[paid + 1 :], pay[paid:], calendar)


def payments(conventions: Conventions, currency: str, days: Sequence[int], amounts: Sequence[float]) -> Leg:
    pay = np.array(days) - conventions.today
    unpaid = pay > 0
    return Leg(currency, FixedFlows(pay[unpaid], np.array(amounts, dtype=float)[unpaid], pay[unpaid]))


def fixed_leg(conventions: Conventions, currency: str, periods: Periods, yearly: Array | float, basis: DayCount) -> Leg:
    """`yearly` is notional x rate, positive if we receive it."""
    amounts = yearly * year_fractions(periods.start, periods.end, basis)
    return Leg(currency, FixedFlows(periods.pay - conventions.today, amounts, periods.start - conventions.today))


def float_leg(
    conventions: Conventions,
    index_name: str,
    periods: Periods,
    notional: Array | float,
    spread: Array | float = 0.0,
    day_count: DayCount | None = None,
) -> Leg:
    """`notional` is positive if we receive. The spread is added after compounding."""
    index, today = conventions.index(index_name), conventions.today
    accruals = year_fractions(periods.start, periods.end, index.day_count)
    leg_accruals = year_fractions(periods.start, periods.end, day_count) if day_count else accruals
    scale = notional * leg_accruals / np.maximum(accruals, 1e-9)
    known = known_growth(conventions, index_name, periods.start, periods.end)
    grown = scale * known.growth
    pay, entry, is_open = periods.pay - today, periods.start - today, known.is_open
    fixed = FixedFlows(pay, notional * spread * leg_accruals - scale + grown * ~is_open, entry)
    compounded = np.full(len(pay), index.overnight)
    floating = FloatFlows(
        known.fixing - today, known.start - today, periods.end - today, pay, compounded, pay, grown, entry
    )
    return Leg(index.currency, fixed, index_name, floating if is_open.all() else floating.take(is_open))


def known_growth(conventions: Conventions, index_name: str, start: Array, end: Array) -> KnownGrowth:
    index = conventions.index(index_name)
    calendar, unfixed = conventions.calendars[index.published_on], conventions.first_unfixed_day(index_name)
    growth = np.ones(len(start))
    if not index.overnight:
        fixing = calendar.advance(start, -index.spot_days)
        fixed = int(fixing.searchsorted(unfixed))
        if fixed:
            accruals = year_fractions(start[:fixed], end[:fixed], index.day_count)
            growth[:fixed] += conventions.fixings(index_name, fixing[:fixed]) * accruals
        return KnownGrowth(growth, fixing, start, fixing >= unfixed)
    rest = start.copy()
    for period in range(int(start.searchsorted(unfixed))):
        # A period that starts on a day with no fixing takes the one before it.
        days = calendar.between(calendar.preceding[start[period]], min(end[period], unfixed))
        until = np.minimum(calendar.advance(days, 1), end[period])
        accruals = year_fractions(np.maximum(days, start[period]), until, index.day_count)
        growth[period] = np.prod(1 + conventions.fixings(index_name, days) * accruals)
        rest[period] = until[-1]
    return KnownGrowth(growth, rest, rest, rest < end)
