"""What turns terms into dates: today, indices, calendars and past fixings. No quote is involved."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from typing import TypeVar

import numpy as np

from cva_cli.arrays import Array
from cva_cli.errors import refuse, suggest
from cva_cli.market import indices
from cva_cli.market.calendars import Calendars
from cva_cli.market.dates import MONTH, Pillar, date_of, day_of, pillar_day, year_fractions
from cva_cli.market.indices import Index
from cva_cli.market.spec import MarketSpec

Value = TypeVar("Value")


@dataclass(frozen=True)
class QuotedSwap:
    """The market's swap on an index, in days from as_of. A deposit is one with a single period."""

    fixed_days: Array  # period boundaries
    accruals: Array
    float_days: Array


class Conventions:
    def __init__(self, as_of: date, spec: MarketSpec) -> None:
        self.as_of, self.today = as_of, day_of(as_of)
        self.spec = spec
        self.calendars = Calendars(spec.calendars)
        self.indices = indices.BUILT_IN | spec.indices

    def index(self, name: str) -> Index:
        if name not in self.indices:
            raise refuse(
                f"there is no index '{name}'; define it under market.indices, or {suggest(name, self.indices)}"
            )
        return self.indices[name]

    def home_index(self, currency: str) -> str | None:
        """The currency's discount index; its overnight index where the discount curve is not an index's."""
        if self.spec.discount.get(currency) in self.indices:
            return self.spec.discount[currency]
        fitting = [name for name, index in self.indices.items() if index.currency == currency]
        return min(fitting, key=lambda n: (n not in self.spec.curves, not self.indices[n].overnight), default=None)

    def by_day(self, quotes: Mapping[Pillar, Value], *keys: object) -> list[tuple[int, Pillar, Value]]:
        """Quotes in order of their pillars' unadjusted days from as_of."""
        return in_order(
            [(pillar_day(self.today, pillar) - self.today, pillar, x) for pillar, x in quotes.items()], keys
        )

    def spot(self, index: Index, trade_day: int) -> int:
        fixing_calendar = self.calendars[index.published_on]
        spot = fixing_calendar.advance(fixing_calendar.following[trade_day], index.spot_days)
        return int(self.calendars[index.calendar].following[spot])

    def quoted_swap(self, index: Index, trade_day: int, maturity: Pillar) -> QuotedSwap:
        start, calendar = self.spot(index, trade_day), self.calendars[index.calendar]
        end = pillar_day(start, maturity)
        if calendar.modified_following[end] <= start:
            raise refuse(f"pillar {maturity} is not after the spot date, {date_of(start)}; remove it", maturity)
        fixed = calendar.schedule(start, end, index.fixed_frequency)
        accruals = year_fractions(fixed[:-1], fixed[1:], index.fixed_basis)
        return QuotedSwap(fixed - self.today, accruals, calendar.schedule(start, end, index.float_period) - self.today)

    def fixings(self, index: str, days: Array) -> Array:
        """Published fixings; refuses with the days that are missing."""
        rates = self._fixing_tables[index][days] if index in self._fixing_tables else np.full(len(days), np.nan)
        if (is_missing := np.isnan(rates)).any():
            missing = [str(date_of(day)) for day in days[is_missing]]
            listed = ", ".join(missing[:4]) + (f" and {len(missing) - 4} more to {missing[-1]}" * (len(missing) > 4))
            raise refuse(f"needs the {index} fixing of {listed}; add it under market.fixings")
        return rates

    def first_unfixed_day(self, index: str) -> int:
        """A fixing due today is projected unless it is given."""
        return self.today + (self.as_of in self.spec.fixings.get(index, ()))

    @cached_property
    def _fixing_tables(self) -> dict[str, Array]:
        tables = {}
        for index, fixings in self.spec.fixings.items():
            tables[index] = np.full(len(MONTH), np.nan)
            tables[index][[day_of(when) for when in fixings]] = list(fixings.values())
        return tables


Label = TypeVar("Label")


def in_order(quotes: list[tuple[int, Label, Value]], keys: tuple[object, ...] = ()) -> list[tuple[int, Label, Value]]:
    """Sorts (day, pillar, quote), refusing a pillar in the past and two pillars on one day."""
    ordered = sorted(quotes, key=lambda quote: quote[0])
    for position, (day, pillar, _) in enumerate(ordered):
        if day <= 0:
            raise refuse(f"pillar {pillar} is not after as_of; remove it", *keys, pillar)
        if position and day == ordered[position - 1][0]:
            raise refuse(f"pillars {ordered[position - 1][1]} and {pillar} end on one day; keep one", *keys, pillar)
    return ordered
