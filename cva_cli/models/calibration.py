"""From a model's spec and the market's quotes to its parameters, and to the table of how well they fit."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from cva_cli.arrays import Array
from cva_cli.errors import refuse
from cva_cli.market.conventions import Conventions
from cva_cli.market.dates import DAYS_A_YEAR, Pillar, Tenor
from cva_cli.market.snapshot import Market
from cva_cli.market.spec import MarketSpec
from cva_cli.market.swaptions import QuotedSwaption, normal_volatility, quoted_swaption
from cva_cli.models.factors import Factors
from cva_cli.models.fx import BondVolatility, calibrate_fx
from cva_cli.models.grid import Timeline
from cva_cli.models.interface import Model
from cva_cli.models.spec import ModelSpec

Parameters = dict[str, Array]
FOR_EVER = np.array([10**6])


class Fit(NamedTuple):
    """One quote against the model. Swaption volatilities are normal, and FX volatilities lognormal."""

    factor: str
    expiry: str
    tenor: str
    quoted: float
    model: float
    in_basket: bool


def fx_quotes(quotes: MarketSpec, pair: str) -> tuple[str, dict[Pillar, float]]:
    """A pair's volatility is the same either way round."""
    for spelling in (pair, pair[3:] + pair[:3]):
        if spelling in quotes.fx_vols:
            return spelling, quotes.fx_vols[spelling]
    raise refuse(f"{pair} is to be calibrated, but market.fx_vols has no quote for it; add some", "model", "fx", pair)


class Calibrator(ABC):
    """Holds what does not depend on the quotes' levels, so that greeks can calibrate many times."""

    def __init__(self, conventions: Conventions, spec: ModelSpec, factors: Factors, horizon: int) -> None:
        self.conventions, self.spec, self.factors, self.horizon = conventions, spec, factors, horizon
        self.calibrated = [code for code in factors.currencies if spec.rates[code].volatility == "calibrate"]
        self._swaptions: dict[tuple[str, Pillar, Tenor], QuotedSwaption] = {}

    @abstractmethod
    def rate_parameters(self, currency: str, market: Market, quotes: MarketSpec, spec: ModelSpec) -> Parameters:
        """The currency's parameters. The volatilities are under its own name, and `until` lists where they change."""

    @abstractmethod
    def basket(self, currency: str) -> list[QuotedSwaption]:
        """The swaptions that the currency is fitted to."""

    @abstractmethod
    def implied(
        self, currency: str, market: Market, parameters: Parameters, swaptions: Sequence[QuotedSwaption]
    ) -> Array:
        """The model's normal volatilities."""

    @abstractmethod
    def bond_volatility(self, market: Market, parameters: Parameters) -> BondVolatility: ...

    @abstractmethod
    def model(self, market: Market, timeline: Timeline, parameters: Parameters) -> Model: ...

    def calibrate(
        self, market: Market, quotes: MarketSpec, spec: ModelSpec, kept: Parameters | None = None
    ) -> Parameters:
        """`kept` holds the parameters of the currencies that are known to be unchanged."""
        parameters = dict(kept or {})
        for currency in self.factors.currencies:
            if currency not in parameters:
                parameters |= self.rate_parameters(currency, market, quotes, spec)
        bonds = self.bond_volatility(market, parameters)
        for currency, pair in self.factors.pairs.items():
            name, volatility = currency + self.factors.base, spec.fx[pair].volatility
            if isinstance(volatility, str):
                expiries, targets = self._fx_targets(quotes, pair)
                found, _ = calibrate_fx(self.factors, bonds, currency, expiries, targets)
                parameters |= {name: found, f"{name} until": expiries}
            else:
                parameters |= {name: np.array([volatility]), f"{name} until": FOR_EVER}
        return parameters

    def fits(self, market: Market, parameters: Parameters) -> list[Fit]:
        quotes = self.conventions.spec
        fits = [fit for currency in self.calibrated for fit in self.swaption_fits(currency, market, parameters)]
        for currency, pair in self.factors.pairs.items():
            if self.spec.fx[pair].volatility == "calibrate":
                bonds = self.bond_volatility(market, parameters)
                _, implied = calibrate_fx(self.factors, bonds, currency, *self._fx_targets(quotes, pair))
                rows = zip(self.conventions.by_day(fx_quotes(quotes, pair)[1]), implied, strict=True)
                fits += [Fit(pair, str(pillar), "", quote, float(x), True) for (_, pillar, quote), x in rows]
        return fits

    def swaption_fits(self, currency: str, market: Market, parameters: Parameters) -> list[Fit]:
        """The basket, then the other quotes."""
        basket = self.basket(currency)
        fitted = {(one.expiry, one.tenor) for one in basket}
        swaptions = basket + [one for one in self.quoted(currency) if (one.expiry, one.tenor) not in fitted]
        quoted = self.volatilities(currency, self.conventions.spec, swaptions)
        implied = self.implied(currency, market, parameters, swaptions)
        return [
            Fit(currency, str(one.expiry), str(one.tenor), float(quoted[k]), float(implied[k]), k < len(basket))
            for k, one in enumerate(swaptions)
        ]

    def model_on(self, market: Market, grid: Array, parameters: Parameters) -> Model:
        return self.model(market, Timeline(grid, grid), parameters).on_grid(grid)

    def index(self, currency: str) -> str:
        return self.conventions.spec.swaption_vols[currency].index

    def swaption(self, currency: str, expiry: Pillar, tenor: Tenor) -> QuotedSwaption:
        if (key := (currency, expiry, tenor)) not in self._swaptions:
            self._swaptions[key] = quoted_swaption(self.conventions, self.index(currency), expiry, tenor)
        return self._swaptions[key]

    def quoted(self, currency: str) -> list[QuotedSwaption]:
        rows = self.conventions.by_day(self.conventions.spec.swaption_vols[currency].normal)
        return [self.swaption(currency, expiry, tenor) for _, expiry, row in rows for tenor in sorted(row)]

    def coterminal(self, currency: str) -> list[QuotedSwaption]:
        """For each quoted expiry before the grid's end, the swap of whole years that ends nearest to it."""
        rows = self.conventions.by_day(self.conventions.spec.swaption_vols[currency].normal)
        expiries = [row for row in rows if row[0] < self.horizon] or rows[:1]
        years = [max(round((self.horizon - day) / DAYS_A_YEAR), 1) for day, _, _ in expiries]
        return [self.swaption(currency, row[1], Tenor(months=12 * n)) for row, n in zip(expiries, years, strict=True)]

    def listed(self, currency: str) -> list[QuotedSwaption]:
        return [self.swaption(currency, expiry, tenor) for expiry, tenor in self.spec.rates[currency].basket]

    def volatilities(self, currency: str, quotes: MarketSpec, swaptions: list[QuotedSwaption]) -> Array:
        matrix = quotes.swaption_vols[currency]
        return np.array([normal_volatility(self.conventions, matrix, one.expiry, one.tenor) for one in swaptions])

    def _fx_targets(self, quotes: MarketSpec, pair: str) -> tuple[Array, Array]:
        spelling, by_pillar = fx_quotes(quotes, pair)
        rows = self.conventions.by_day(by_pillar, "market", "fx_vols", spelling)
        return np.array([day for day, _, _ in rows]), np.array([quote for _, _, quote in rows])
