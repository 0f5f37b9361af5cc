"""Piecewise-constant short-rate volatilities from swaptions.

A swaption's price depends on the volatility only through y, the variance of the state at its expiry. So each expiry
gives its own y, and the volatilities follow from their differences.
"""

from collections.abc import Sequence

import numpy as np

from cva_cli.arrays import Array
from cva_cli.market.dates import DAYS_A_YEAR
from cva_cli.market.snapshot import Market
from cva_cli.market.spec import MarketSpec
from cva_cli.market.swaptions import QuotedSwaption
from cva_cli.models.calibration import FOR_EVER, Calibrator, Parameters
from cva_cli.models.fx import BondVolatility
from cva_cli.models.grid import Timeline
from cva_cli.models.hull_white.model import HullWhite, bond_volatility, short_rate
from cva_cli.models.hull_white.short_rate import ShortRate, decay_integral
from cva_cli.models.spec import ModelSpec
from cva_cli.normal import normal_cdf

LEAST_VOLATILITY = 1e-4


class _Swaption:
    def __init__(self, quoted: QuotedSwaption, market: Market, currency: str, index: str, reversion: float) -> None:
        days, self._values, annuity = quoted.payer_flows(market, currency, index)
        self._loadings = decay_integral(reversion, (days - quoted.expiry_day) / DAYS_A_YEAR)
        self._unit_price = quoted.price_per_volatility(annuity)

    def normal_volatility(self, deviation: float) -> float:
        """Jamshidian's price, as a Bachelier volatility, when the state at expiry has this standard deviation."""
        spreads, boundary = self._loadings * deviation, 0.0
        for _ in range(50):
            terms = self._values * np.exp(-spreads * (boundary + spreads / 2))
            step = terms.sum() / (terms @ spreads)
            boundary += step
            if abs(step) < 1e-7:  # the price is stationary at the boundary
                break
        return float(self._values @ normal_cdf(-boundary - spreads)) / self._unit_price

    def deviation(self, volatility: float) -> float:
        deviation = 1e-3
        for _ in range(100):  # the volatility is nearly proportional to the deviation
            ratio = volatility / self.normal_volatility(deviation)
            deviation *= ratio
            if abs(ratio - 1) < 1e-12:
                break
        return deviation


def calibrate_rate(
    market: Market, currency: str, index: str, reversion: float, basket: Sequence[QuotedSwaption], quotes: Array
) -> ShortRate:
    """Swaptions that share an expiry are fitted by least squares."""
    swaptions = [_Swaption(quoted, market, currency, index, reversion) for quoted in basket]
    deviations = np.array([swaption.deviation(quote) for swaption, quote in zip(swaptions, quotes, strict=True)])
    expiries, member_of = np.unique([quoted.expiry_day for quoted in basket], return_inverse=True)
    weights = (quotes / deviations) ** 2
    targets = (np.bincount(member_of, weights * deviations) / np.bincount(member_of, weights)) ** 2
    volatilities, variance = np.zeros(len(expiries)), 0.0
    for k, years in enumerate(np.diff(expiries, prepend=0) / DAYS_A_YEAR):
        variance *= np.exp(-2 * reversion * years)
        per_unit = float(decay_integral(2 * reversion, years))
        volatilities[k] = np.sqrt(max((targets[k] - variance) / per_unit, LEAST_VOLATILITY**2))
        variance += volatilities[k] ** 2 * per_unit
    return ShortRate(reversion, expiries, volatilities)


def normal_volatilities(
    market: Market, currency: str, index: str, rate: ShortRate, swaptions: Sequence[QuotedSwaption]
) -> Array:
    deviations = np.sqrt(rate.variance(np.array([quoted.expiry_day for quoted in swaptions])))
    priced = (_Swaption(quoted, market, currency, index, rate.mean_reversion) for quoted in swaptions)
    return np.array([swaption.normal_volatility(x) for swaption, x in zip(priced, deviations, strict=True)])


class HullWhiteCalibrator(Calibrator):
    def basket(self, currency: str) -> list[QuotedSwaption]:
        return self.listed(currency) or self.coterminal(currency)

    def rate_parameters(self, currency: str, market: Market, quotes: MarketSpec, spec: ModelSpec) -> Parameters:
        reversion, volatility = spec.rates[currency].mean_reversion, spec.rates[currency].volatility
        if isinstance(volatility, str):
            basket = self.basket(currency)
            targets = self.volatilities(currency, quotes, basket)
            rate = calibrate_rate(market, currency, self.index(currency), reversion, basket, targets)
        else:
            rate = ShortRate(reversion, FOR_EVER, np.array([volatility]))
        return {
            currency: rate.volatilities,
            f"{currency} until": rate.changes,
            f"{currency} mean_reversion": np.array([reversion]),
        }

    def implied(
        self, currency: str, market: Market, parameters: Parameters, swaptions: Sequence[QuotedSwaption]
    ) -> Array:
        return normal_volatilities(market, currency, self.index(currency), short_rate(parameters, currency), swaptions)

    def bond_volatility(self, market: Market, parameters: Parameters) -> BondVolatility:
        return lambda currency, days, expiry: bond_volatility(short_rate(parameters, currency), days, expiry)

    def model(self, market: Market, timeline: Timeline, parameters: Parameters) -> HullWhite:
        return HullWhite(self.factors, timeline, parameters)
