"""A run in the terms that ORE needs."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from typing import Any

Fields = Mapping[str, Any]


class Refusal(Exception):
    """The run file is malformed, or asks for something outside the supported subset."""


@dataclass(frozen=True)
class Index:
    """An index, with the conventions of the standard swap on it."""

    ore_name: str
    calendar: str
    fixed_frequency: str
    fixed_day_count: str
    float_frequency: str
    float_day_count: str
    fixing_days: int
    overnight: bool

    @property
    def currency(self) -> str:
        return self.ore_name[:3]


INDICES = {
    "EUR-EURIBOR-3M": Index("EUR-EURIBOR-3M", "TARGET", "1Y", "30/360", "3M", "ACT/360", 2, False),
    "EUR-EURIBOR-6M": Index("EUR-EURIBOR-6M", "TARGET", "1Y", "30/360", "6M", "ACT/360", 2, False),
    "EUR-ESTR": Index("EUR-ESTER", "TARGET", "1Y", "ACT/360", "1Y", "ACT/360", 0, True),
    "USD-SOFR": Index("USD-SOFR", "US-SOFR", "1Y", "ACT/360", "1Y", "ACT/360", 0, True),
    "GBP-SONIA": Index("GBP-SONIA", "UK", "1Y", "ACT/365F", "1Y", "ACT/365F", 0, True),
}


@dataclass(frozen=True)
class HullWhite:
    mean_reversion: float
    volatility: float


@dataclass(frozen=True)
class CreditName:
    recovery: float
    hazard_rates: dict[date, float]


@dataclass(frozen=True)
class NettingSet:
    """A threshold of None means that the side posts nothing."""

    counterparty: str
    threshold: float | None
    own_threshold: float | None


@dataclass(frozen=True)
class Run:
    """A run file with every FX pair turned to foreign-then-base (USDEUR: EUR per USD), as ORE's model has it."""

    as_of: date
    base_currency: str
    zero_rates: dict[str, dict[date, float]]
    discount: dict[str, str]
    fixings: dict[str, dict[date, float]]
    fx_spots: dict[str, float]
    rate_models: dict[str, HullWhite]
    fx_volatilities: dict[str, float]
    correlations: list[tuple[str, str, float]]
    paths: int
    seed: int
    grid_step: str
    grid: list[date]
    own_name: str | None
    names: dict[str, CreditName]
    netting_sets: dict[str, NettingSet]
    trades: list[dict[str, Any]]

    @property
    def currencies(self) -> list[str]:
        return [self.base_currency, *(ccy for ccy in self.rate_models if ccy != self.base_currency)]

    def years(self, day: date) -> float:
        return (day - self.as_of).days / 365
