"""Forward-rate volatilities from the whole swaption matrix, by regularised least squares.

A fixed number of Gauss-Newton steps keeps the result a smooth function of the quotes and the curves.
"""

from collections.abc import Sequence

import numpy as np

from cva_cli.arrays import Array
from cva_cli.market.snapshot import Market
from cva_cli.market.spec import MarketSpec
from cva_cli.market.swaptions import QuotedSwaption
from cva_cli.models.calibration import FOR_EVER, Calibrator, Parameters
from cva_cli.models.fx import BondVolatility
from cva_cli.models.grid import Timeline
from cva_cli.models.lmm.model import Lmm
from cva_cli.models.lmm.swaptions import Swaptions
from cva_cli.models.lmm.volatility import ForwardVolatility
from cva_cli.models.spec import ModelSpec

_ROUNDS, _STEPS = 3, 7  # each round renews the swaptions' corrections
_LONGEST_MOVE = 0.5  # of a log volatility, in one step
_SMOOTHING = 0.05  # a 1% difference between neighbouring volatilities weighs as much as missing a quote by this many %


def fitted_surface(swaptions: Swaptions, quotes: Array, shape: tuple[int, int]) -> Array:
    """Minimises the relative errors, and the differences between neighbours in time and in maturity."""
    logs, cells = np.full(shape[0] * shape[1], np.log(quotes).mean()), np.eye(shape[0] * shape[1]).reshape(*shape, -1)
    differences = _SMOOTHING * np.concatenate([np.diff(cells, axis=axis).reshape(-1, len(logs)) for axis in (0, 1)])
    penalty = differences.T @ differences
    for _ in range(_ROUNDS):
        targets = quotes / swaptions.corrections(np.exp(logs))
        for _ in range(_STEPS):
            volatilities, slopes = swaptions.frozen(np.exp(logs))
            gradient = slopes.T @ np.log(volatilities / targets) + penalty @ logs
            move = np.linalg.solve(slopes.T @ slopes + penalty, gradient)
            logs -= _LONGEST_MOVE * np.tanh(move / _LONGEST_MOVE)
    surface: Array = np.exp(logs)
    return surface


class LmmCalibrator(Calibrator):
    def basket(self, currency: str) -> list[QuotedSwaption]:
        return self.listed(currency) or self.quoted(currency)

    def rate_parameters(self, currency: str, market: Market, quotes: MarketSpec, spec: ModelSpec) -> Parameters:
        volatility = spec.rates[currency].volatility
        parameters = {f"{currency} mean_reversion": np.array([spec.rates[currency].mean_reversion])}
        if not isinstance(volatility, str):
            layout = {f"{currency} until": FOR_EVER, f"{currency} maturities": np.zeros(1)}
            return {currency: np.array([volatility])} | layout | parameters
        basket = self.basket(currency)
        changes, maturities = np.unique([x.expiry_day for x in basket]), np.unique([x.tenor.years for x in basket])
        maturities[0] = 0
        shape = (len(changes), len(maturities))
        layout = {f"{currency} until": changes, f"{currency} maturities": maturities}
        parameters = {currency: np.ones(shape).ravel()} | layout | parameters
        swaptions = Swaptions(spec.lmm, market, self.index(currency), basket, parameters, currency)
        return parameters | {currency: fitted_surface(swaptions, self.volatilities(currency, quotes, basket), shape)}

    def implied(
        self, currency: str, market: Market, parameters: Parameters, swaptions: Sequence[QuotedSwaption]
    ) -> Array:
        priced = Swaptions(self.spec.lmm, market, self.index(currency), swaptions, parameters, currency)
        volatilities: Array = priced.frozen(parameters[currency])[0] * priced.corrections(parameters[currency])
        return volatilities

    def bond_volatility(self, market: Market, parameters: Parameters) -> BondVolatility:
        volatilities = {code: ForwardVolatility.of(self.spec.lmm, parameters, code) for code in self.factors.currencies}
        return lambda currency, days, expiry: volatilities[currency].bond_volatility(days, expiry)

    def model(self, market: Market, timeline: Timeline, parameters: Parameters) -> Lmm:
        return Lmm(self.spec.lmm, market, self.factors, timeline, parameters)
