"""Rate indices and the conventions of the swaps that are quoted on them."""

from dataclasses import dataclass

from cva_cli.fields import BusinessDays
from cva_cli.market.dates import DayCount, Tenor

YEAR, HALF_YEAR, QUARTER = Tenor(months=12), Tenor(months=6), Tenor(months=3)


@dataclass(frozen=True)
class Index:
    """A term index has a tenor and fixes `spot_days` before its period. One with no tenor compounds overnight."""

    currency: str
    calendar: str
    day_count: DayCount
    tenor: Tenor | None = None
    spot_days: BusinessDays = 2
    fixed_frequency: Tenor = YEAR
    fixed_day_count: DayCount | None = None
    float_frequency: Tenor | None = None
    fixing_calendar: str | None = None

    @property
    def overnight(self) -> bool:
        return self.tenor is None

    @property
    def float_period(self) -> Tenor:
        return self.float_frequency or self.tenor or YEAR

    @property
    def fixed_basis(self) -> DayCount:
        return self.fixed_day_count or self.day_count

    @property
    def published_on(self) -> str:
        return self.fixing_calendar or self.calendar


BUILT_IN = {
    "EUR-ESTR": Index("EUR", "TARGET", "ACT/360"),
    "EUR-EONIA": Index("EUR", "TARGET", "ACT/360"),
    "EUR-EURIBOR-3M": Index("EUR", "TARGET", "ACT/360", QUARTER, fixed_day_count="30/360"),
    "EUR-EURIBOR-6M": Index("EUR", "TARGET", "ACT/360", HALF_YEAR, fixed_day_count="30/360"),
    # SOFR is not published on a Good Friday, even when the bond market opens.
    "USD-SOFR": Index("USD", "US-GOVERNMENT-BONDS", "ACT/360", fixing_calendar="US-SOFR"),
    "USD-FEDFUNDS": Index("USD", "US-FEDERAL-RESERVE", "ACT/360"),
    "USD-LIBOR-3M": Index("USD", "NEW-YORK+LONDON", "ACT/360", QUARTER, 2, HALF_YEAR, "30/360", None, "LONDON"),
    "GBP-SONIA": Index("GBP", "LONDON", "ACT/365F", spot_days=0),
    "GBP-LIBOR-6M": Index("GBP", "LONDON", "ACT/365F", HALF_YEAR, 0, HALF_YEAR),
    "JPY-TONA": Index("JPY", "TOKYO", "ACT/365F"),
    "CHF-SARON": Index("CHF", "ZURICH", "ACT/360"),
}
