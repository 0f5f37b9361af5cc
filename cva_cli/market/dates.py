"""Dates as whole days since 1970, tenors and day counts, all by table look-up so that they work on arrays."""

from dataclasses import dataclass
from datetime import date, timedelta
from typing import Literal

import numpy as np

from cva_cli.arrays import Array
from cva_cli.errors import refuse

DAYS_A_YEAR = 365.0  # model time is ACT/365F
EPOCH = date(1970, 1, 1)
FIRST_DATE, LAST_DATE = date(1972, 1, 1), date(2135, 12, 31)
LAST_TABLE_DATE = date(2139, 12, 31)  # leaves room for lags and adjustments after the last date

DayCount = Literal["ACT/360", "ACT/365F", "30/360", "30E/360", "ACT/ACT"]

_MONTH_STARTS = np.arange("1970-01", "2140-02", dtype="datetime64[M]").astype("datetime64[D]").astype(np.int64)
_MONTH_LENGTHS = np.diff(_MONTH_STARTS)
MONTH = np.repeat(np.arange(len(_MONTH_LENGTHS)), _MONTH_LENGTHS)
_DAY_OF_MONTH = np.arange(len(MONTH)) - (_MONTH_STARTS - 1)[MONTH]
_DAYS_30E = 30 * MONTH + np.minimum(_DAY_OF_MONTH, 30)
# By day of the month and month. The 31st of a shorter month is its last day.
DAY_IN_MONTH = np.minimum(np.arange(32)[:, None], _MONTH_LENGTHS) + (_MONTH_STARTS[:-1] - 1)
DAY_IN_MONTH.flags.writeable = False
_EPOCH_ORDINAL = EPOCH.toordinal()


@dataclass(frozen=True, order=True)
class Tenor:
    """A period in months or in days, so that 12M equals 1Y and 7D equals 1W."""

    months: int = 0
    days: int = 0

    def __str__(self) -> str:
        if self.months:
            return f"{self.months}M" if self.months % 12 else f"{self.months // 12}Y"
        return f"{self.days // 7}W" if self.days and not self.days % 7 else f"{self.days}D"

    def __bool__(self) -> bool:
        return bool(self.months or self.days)

    @property
    def years(self) -> float:
        return self.months / 12 + self.days / DAYS_A_YEAR


Pillar = date | Tenor


def day_of(when: date) -> int:
    return when.toordinal() - _EPOCH_ORDINAL


def date_of(day: int) -> date:
    return EPOCH + timedelta(days=int(day))


def shift(day: Array | int, tenor: Tenor, times: Array | int) -> Array:
    """The day plus multiples of a tenor, unadjusted. The 31st becomes a shorter month's last day."""
    if not tenor.months:
        return np.asarray(np.clip(day + tenor.days * times, 0, len(MONTH) - 1))
    months = np.minimum(np.maximum(MONTH[day] + tenor.months * times, 0), len(_MONTH_LENGTHS) - 1)
    shifted: Array = DAY_IN_MONTH[_DAY_OF_MONTH[day], months]
    return shifted


def rolled_back(start: int, end: int, tenor: Tenor) -> Array:
    """`start`, then the later days that lie whole tenors before `end`, then `end`; all unadjusted."""
    if step := tenor.months:
        first, last = MONTH.item(start), MONTH.item(end)
        days = DAY_IN_MONTH[_DAY_OF_MONTH.item(end), first + (last - first) % step : last + 1 : step]
    else:
        days = np.arange(start + (end - start) % tenor.days, end + 1, tenor.days)
    if days.item(0) == start:
        return days
    return np.concatenate(([start], days if days.item(0) > start else days[1:]))


def pillar_day(start: int, pillar: Pillar) -> int:
    day = day_of(pillar) if isinstance(pillar, date) else int(shift(start, pillar, 1))
    if day > day_of(LAST_DATE):
        raise refuse(f"{pillar} reaches past {LAST_DATE}, the last date that cva knows; shorten it")
    return day


def year_fractions(start: Array, end: Array, day_count: DayCount) -> Array:
    """30/360 is the bond basis, and ACT/ACT is ISDA's."""
    fractions: Array
    match day_count:
        case "ACT/360":
            fractions = (end - start) / 360
        case "ACT/365F":
            fractions = (end - start) / 365
        case "30E/360":
            fractions = (_DAYS_30E[end] - _DAYS_30E[start]) / 360
        case "30/360":
            keeps_31st = (_DAY_OF_MONTH[end] == 31) & (_DAY_OF_MONTH[start] < 30)
            fractions = (_DAYS_30E[end] - _DAYS_30E[start] + keeps_31st) / 360
        case "ACT/ACT":
            fractions = _calendar_years(end) - _calendar_years(start)
    return fractions


def _calendar_years(days: Array) -> Array:
    year = MONTH[days] // 12
    first, following = _MONTH_STARTS[12 * year], _MONTH_STARTS[12 * year + 12]
    years: Array = year + (days - first) / (following - first)
    return years
