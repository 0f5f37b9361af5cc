"""Lognormal FX rates, as every rate model uses them: their own noise, their total variance and their calibration."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from cva_cli.arrays import Array, accumulate
from cva_cli.market.dates import DAYS_A_YEAR
from cva_cli.models.factors import Factors
from cva_cli.models.grid import Timeline
from cva_cli.models.interface import Draws, Model
from cva_cli.models.legendre import ORDERS, StepPositions
from cva_cli.models.pieces import piecewise

# (currency, days, expiry) -> the loading of minus the log zero bond on the currency's named factor, and the variance
# rate that it has besides.
BondVolatility = Callable[[str, Array, int], tuple[Array, Array | float]]
LEAST_FX_VOLATILITY = 1e-4


def saved_coefficients(draws: Draws, factors: Factors, factor: int, saved_tilts: int) -> Array:
    """What the saved normals give of a named factor's increment and tilt, (steps, 2, paths). The first `saved_tilts`
    factors' tilts move the states on the knots, so they are among the saved normals, after all the Brownian ones."""
    weights, dimensions = factors.root[factor], draws.saved.shape[1]
    mixing = np.zeros((2, dimensions), dtype=np.float32)
    mixing[0, : len(factors)], mixing[1, dimensions - saved_tilts :] = weights, weights[:saved_tilts]
    mixed: Array = mixing @ draws.saved
    return mixed


def add_bridge(total: Array, draws: Draws, factors: Factors, factor: int, saved_tilts: int) -> None:
    """Adds the rest of the factor's Legendre coefficients to the last rows of `total`, (steps, rows, paths)."""
    for source in np.flatnonzero(factors.root[factor]).tolist():
        count = ORDERS - 1 - (source < saved_tilts)
        total[:, -count:] += np.float32(factors.root[factor, source]) * draws.bridge(source, count)


def coefficients(draws: Draws, factors: Factors, factor: int, saved_tilts: int) -> Array:
    """A named factor's correlated Legendre coefficients, (steps, 4, paths)."""
    key = ("coefficients", factor)
    if key not in draws.cache:
        total = draws.cache[key] = np.zeros((len(draws.saved), ORDERS, draws.block.size), dtype=np.float32)
        total[:, :2] = saved_coefficients(draws, factors, factor, saved_tilts)
        add_bridge(total, draws, factors, factor, saved_tilts)
    return draws.cache[key]


class FxNoise:
    """The martingale Z of one FX rate: log Z is the integral of sigma dW less half its variance."""

    def __init__(self, timeline: Timeline, positions: StepPositions, volatilities: Array) -> None:
        """`volatilities` has one for each step."""
        self._timeline, self._positions = timeline, positions
        self._volatilities = np.append(volatilities, 0.0)
        self._bridge = positions.quadrature.loadings(1.0)

    def on_knots(self, draws: Draws, factors: Factors, currency: str) -> Array:
        deviations = (self._volatilities[:-1] * np.sqrt(self._timeline.lengths))[:, None].astype(np.float32)
        logs = np.zeros((self._timeline.steps + 1, draws.block.size), dtype=np.float32)
        np.matmul(factors.root[factors.fx(currency)].astype(np.float32), draws.saved[:, : len(factors)], out=logs[1:])
        logs[1:] -= deviations / 2
        logs[1:] *= deviations
        return accumulate(np.add, logs)

    def logs(self, on_knots: Array, days: Array, get_coefficients: Callable[[], Array]) -> Array:
        steps, elapsed = self._timeline.step_of[days], self._positions.elapsed[days]
        logs: Array = on_knots[steps]
        if (inside := np.flatnonzero(elapsed)).size:
            volatility = self._volatilities[steps[inside], None]
            loadings = volatility * self._bridge[self._positions.of_day[days[inside]]]
            logs[inside] += (loadings[:, None] @ get_coefficients()[steps[inside]])[:, 0]
            logs[inside] -= volatility**2 * elapsed[inside, None] / DAYS_A_YEAR / 2
        return logs


class WithLognormalFx(Model):
    """What the rate models share."""

    @cached_property
    def _positions(self) -> StepPositions:
        return StepPositions(self.timeline)

    @cached_property
    def _fx_noise(self) -> dict[str, FxNoise]:
        return {
            currency: FxNoise(self.timeline, self._positions, fx_volatility(self, currency, self.timeline.knots[:-1]))
            for currency in self.factors.currencies[1:]
        }


def fx_volatility(model: Model, currency: str, days: Array) -> Array:
    name = currency + model.factors.base
    return piecewise(model.parameters[f"{name} until"], model.parameters[name], days)


def quanto(model: Model, currency: str) -> Array:
    """For each step, the FX volatility times its correlation with the currency's named factor; 0 in base currency."""
    factors = model.factors
    if currency == factors.base:
        return np.zeros(model.timeline.steps)
    correlation = float(factors.correlation[factors.rate(currency), factors.fx(currency)])
    return correlation * fx_volatility(model, currency, model.timeline.knots[:-1])


def remaining_variance(model: Model, bonds: BondVolatility, first: str, second: str, expiry: int) -> Array:
    """For each day before `expiry`, the variance that the log forward FX rate still has."""
    fx = {code: fx_volatility(model, code, np.arange(expiry)) for code in (first, second) if code != model.factors.base}
    return np.cumsum(forward_variances(model.factors, bonds, fx, first, second, expiry)[::-1])[::-1]


def forward_variances(
    factors: Factors, bonds: BondVolatility, fx: dict[str, Array], first: str, second: str, expiry: int
) -> Array:
    """The variance that the log forward FX rate gains on each day before `expiry`. `fx` has each day's volatility."""
    loadings, besides = _rate_loadings(factors, bonds, first, second, expiry)
    for currency, sign in ((first, 1), (second, -1)):
        if currency != factors.base:
            loadings[:, factors.fx(currency)] = sign * fx[currency]
    variances: Array = (((loadings @ factors.correlation) * loadings).sum(axis=1) + besides) / DAYS_A_YEAR
    return variances


def calibrate_fx(
    factors: Factors, bonds: BondVolatility, currency: str, expiries: Array, quotes: Array
) -> tuple[Array, Array]:
    """A volatility up to each expiry, and the implied ones that result. Each solves a quadratic."""
    found, implied = np.zeros(len(expiries)), np.zeros(len(expiries))
    for k, (start, expiry) in enumerate(zip([0, *expiries[:-1]], expiries, strict=True)):
        loadings, besides = _rate_loadings(factors, bonds, currency, factors.base, int(expiry))
        from_rates = (((loadings @ factors.correlation) * loadings).sum(axis=1) + besides).sum()
        cross = loadings @ factors.correlation[factors.fx(currency)]
        earlier = np.repeat(found[:k], np.diff(expiries[:k], prepend=0))
        constant = from_rates + (earlier * (earlier + 2 * cross[:start])).sum()
        days, slope = expiry - start, cross[start:].sum()
        root = np.sqrt(max(slope**2 + days * (quotes[k] ** 2 * expiry - constant), 0))
        found[k] = max((root - slope) / days, LEAST_FX_VOLATILITY)
        implied[k] = np.sqrt((constant + found[k] * (days * found[k] + 2 * slope)) / expiry)
    return found, implied


def _rate_loadings(
    factors: Factors, bonds: BondVolatility, first: str, second: str, expiry: int
) -> tuple[Array, Array]:
    loadings, besides = np.zeros((expiry, len(factors))), np.zeros(expiry)
    for currency, sign in ((first, -1), (second, 1)):
        loading, variance = bonds(currency, np.arange(expiry) + 0.5, expiry)
        loadings[:, factors.rate(currency)] = sign * loading
        besides += variance
    return loadings, besides
