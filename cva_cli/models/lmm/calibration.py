"""Forward-rate volatilities from the whole swaption matrix, by regularised least squares.

With each forward's weight in the swap frozen at today's, a swaption's variance is a quadratic form in the volatilities.
A fixed number of Gauss-Newton steps keeps the result a smooth function of the quotes and the curves.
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
from cva_cli.models.lmm.collapse import neighbours
from cva_cli.models.lmm.dynamics import floors
from cva_cli.models.lmm.model import Lmm
from cva_cli.models.lmm.volatility import ForwardVolatility, directions, period_days, shapes_of
from cva_cli.models.spec import LmmSpec, ModelSpec

_STEPS = 20
_LONGEST_MOVE = 0.5  # of a log volatility, in one step
_SMOOTHING = 0.05  # a 1% difference between neighbouring volatilities weighs as much as missing a quote by this many %


class Swaptions:
    """At-the-money swaptions of one currency, priced for any volatilities on the layout that `parameters` has."""

    def __init__(
        self,
        spec: LmmSpec,
        market: Market,
        index: tuple[str, str],
        swaptions: Sequence[QuotedSwaption],
        parameters: Parameters,
    ) -> None:
        """`index` is the currency and the name of the swaps' index."""
        currency, period = index[0], period_days(spec)
        expiries = np.array([one.expiry_day for one in swaptions])
        weights = _forward_weights([one.payer_flows(market, *index) for one in swaptions], period)
        count, years = weights.shape[1], period / DAYS_A_YEAR
        mixes = shapes_of(spec, parameters, currency)
        loadings = years * (mixes[:count, :, None] * directions(spec)[:count, None]).reshape(count, -1)
        layout = ForwardVolatility.of(spec, parameters, currency)
        breaks = layout.breaks(int(expiries.max()))
        shares = np.diff(np.minimum(breaks, expiries[:, None])) / expiries[:, None]
        self._forms = np.zeros((len(swaptions), len(layout.changes), mixes.shape[1], mixes.shape[1]))
        for share, piece, front in zip(shares.T, layout.piece(breaks[:-1]), breaks[:-1] // period, strict=True):
            vectors = (weights[:, front:] @ loadings[: count - front]).reshape(len(swaptions), mixes.shape[1], -1)
            self._forms[:, piece] += share[:, None, None] * vectors @ vectors.transpose(0, 2, 1)
        ratios = floors(spec, market, currency)[:count]
        skews = weights @ (years * ratios / (1 - ratios)) / weights.sum(axis=1)
        self._concavity = skews**2 * expiries / DAYS_A_YEAR / 24

    def priced(self, surface: Array) -> tuple[Array, Array]:
        """Normal volatilities, and the derivatives of their logs by the logs of the surface's."""
        rows = surface.reshape(self._forms.shape[1], -1)
        terms = (np.einsum("qbkl,bl->qbk", self._forms, rows) * rows).reshape(len(self._forms), -1)
        variances = terms.sum(axis=1)
        # At the money, Black's price falls short of Bachelier's by about 1/24 of the lognormal variance.
        shortfall = self._concavity * variances
        return np.sqrt(variances) / (1 + shortfall), terms * ((1 - shortfall) / (1 + shortfall) / variances)[:, None]


def _forward_weights(swaps: Sequence[tuple[Array, Array, float]], period: int) -> Array:
    """(swaps, periods): the move of each swap's rate for a unit move of the log of each period's growth."""
    on_grid = np.zeros((len(swaps), max(int(days.max()) for days, _, _ in swaps) // period + 2))
    for row, (days, values, annuity) in zip(on_grid, swaps, strict=True):
        for dates, shares in neighbours(days, period):
            row += np.bincount(dates, values * shares / annuity, len(row))
    return np.cumsum(on_grid, axis=1)[:, :-1]  # the swap is worth 0, so this is minus the value of the later bonds


def fitted_surface(swaptions: Swaptions, quotes: Array, shape: tuple[int, int]) -> Array:
    """Minimises the relative errors, and the differences between neighbours in time and in maturity."""
    logs, cells = np.full(shape[0] * shape[1], np.log(quotes).mean()), np.eye(shape[0] * shape[1]).reshape(*shape, -1)
    differences = _SMOOTHING * np.concatenate([np.diff(cells, axis=axis).reshape(-1, len(logs)) for axis in (0, 1)])
    penalty = differences.T @ differences
    for _ in range(_STEPS):
        volatilities, slopes = swaptions.priced(np.exp(logs))
        gradient = slopes.T @ np.log(volatilities / quotes) + penalty @ logs
        move = np.linalg.solve(slopes.T @ slopes + penalty + 1e-9 * np.eye(len(logs)), gradient)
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
        swaptions = Swaptions(spec.lmm, market, (currency, self.index(currency)), basket, parameters)
        return parameters | {currency: fitted_surface(swaptions, self.volatilities(currency, quotes, basket), shape)}

    def implied(
        self, currency: str, market: Market, parameters: Parameters, swaptions: Sequence[QuotedSwaption]
    ) -> Array:
        priced = Swaptions(self.spec.lmm, market, (currency, self.index(currency)), swaptions, parameters)
        return priced.priced(parameters[currency])[0]

    def bond_volatility(self, market: Market, parameters: Parameters) -> BondVolatility:
        volatilities = {code: ForwardVolatility.of(self.spec.lmm, parameters, code) for code in self.factors.currencies}
        return lambda currency, days, expiry: volatilities[currency].bond_volatility(days, expiry)

    def model(self, market: Market, timeline: Timeline, parameters: Parameters) -> Lmm:
        return Lmm(self.spec.lmm, market, self.factors, timeline, parameters)
