"""One currency's Hull-White formulas.

r(t) = f(0, t) + x(t), with dx = (y(t) - a x) dt + sigma(t) dW in the currency's own risk-neutral measure, where y is
the variance of x. I is the integral of x. A zero bond over today's forward price is exp(-B x - B^2 y / 2).
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from cva_cli.arrays import Array
from cva_cli.market.dates import DAYS_A_YEAR
from cva_cli.models.pieces import piecewise
from cva_cli.products.flows import Observations

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(8)


def decay_integral(a: float, years: Array) -> Array:
    """Integral of exp(-a s) over [0, years]: Hull-White's B."""
    integral: Array = np.expm1(-a * years) / -a if abs(a) > 1e-100 else years * 1.0
    return integral


def power_integral(a: float, years: Array, power: int) -> Array:
    """Integral of B or of B^2 over [0, years]."""
    by_quadrature = decay_integral(a, years[..., None] * (_NODES + 1) / 2) ** power @ _WEIGHTS * years / 2
    is_long = np.abs(a * years) > 1  # the closed form cancels badly below this, and quadrature fails far above
    if not is_long.any():
        return np.asarray(by_quadrature)
    loading = decay_integral(a, years)
    closed = (years - loading) / a if power == 1 else (years - loading - a * loading**2 / 2) / a**2
    return np.asarray(np.where(is_long, closed, by_quadrature))


class Moments(NamedTuple):
    """Var x, Cov(x, I) and Var I. The last two are also the mean of x and twice the mean of I."""

    state: Array
    cross: Array
    integral: Array


@dataclass(frozen=True, eq=False)
class ShortRate:
    """`volatilities[k]` holds up to day `changes[k]`, and the last one for ever."""

    mean_reversion: float
    changes: Array
    volatilities: Array

    def loading(self, days: Array) -> Array:
        """B for a bond that has this many days to run."""
        return decay_integral(self.mean_reversion, days / DAYS_A_YEAR)

    def decay(self, days: Array) -> Array:
        return np.exp(-self.mean_reversion / DAYS_A_YEAR * days)

    def volatility(self, days: Array) -> Array:
        return piecewise(self.changes, self.volatilities, days)

    def variance(self, days: Array) -> Array:
        starts, known = self._at_changes
        piece = starts.searchsorted(days, side="right") - 1
        elapsed = days - starts[piece]
        fresh = self.volatilities[piece] ** 2 * decay_integral(2 * self.mean_reversion, elapsed / DAYS_A_YEAR)
        variance: Array = known.state[piece] * self.decay(2 * elapsed) + fresh
        return variance

    def variance_between(self, first: Array, second: Array) -> Array:
        """Of x on the second day, given x on the first."""
        variance: Array = np.maximum(self.variance(second) - self.decay(2 * (second - first)) * self.variance(first), 0)
        return variance

    def moments(self, days: Array) -> Moments:
        starts, known = self._at_changes
        piece = starts.searchsorted(days, side="right") - 1
        return self._carried(
            Moments(*(moment[piece] for moment in known)), days - starts[piece], self.volatilities[piece]
        )

    def bonds(self, days: Array, maturities: Array, state: Array) -> Array:
        loading = self.loading(maturities - days)
        return _exp_affine(-loading, state, -(loading**2) * self.variance(days) / 2)

    def growth_terms(self, observations: Observations, days: Array) -> tuple[Array, Array]:
        """Log forward growth is slope x x(day) + constant, on any day up to the fixing."""
        slope = self.loading(observations.end - days) - self.loading(observations.start - days)
        return slope, slope * (self.loading(observations.measure - days) - slope / 2) * self.variance(days)

    def forward_growth(self, observations: Observations, days: Array, state: Array) -> Array:
        slope, constant = self.growth_terms(observations, days)
        return _exp_affine(slope, state, constant)

    def growth_spread(self, observations: Observations, days: Array) -> tuple[Array, Array]:
        fixing = np.maximum(observations.fixing, days)
        start, end = np.maximum(observations.start, fixing), np.maximum(observations.end, fixing)
        slope = self.loading(end - fixing) - self.loading(start - fixing)
        to_fixing = self.variance_between(days, fixing)
        variance = slope**2 * to_fixing
        if observations.compounded.any():
            before, after = self.moments(start), self.moments(end)
            loading = self.loading(end - start)
            accruing = after.integral - before.integral - loading * (2 * before.cross + loading * before.state)
            variance += observations.compounded * np.maximum(accruing, 0)
        timing = self.loading(observations.measure - fixing) - self.loading(observations.pay - fixing)
        return variance, slope * timing * to_fixing

    def _carried(self, start: Moments, days: Array, volatility: Array) -> Moments:
        a, years = self.mean_reversion, days / DAYS_A_YEAR
        decay, loading, rate = self.decay(days), self.loading(days), volatility**2
        return Moments(
            decay**2 * start.state + rate * decay_integral(2 * a, years),
            decay * (start.cross + loading * start.state) + rate * loading**2 / 2,
            start.integral + loading * (2 * start.cross + loading * start.state) + rate * power_integral(a, years, 2),
        )

    @cached_property
    def _at_changes(self) -> tuple[Array, Moments]:
        starts = np.concatenate(([0], self.changes[: len(self.volatilities) - 1]))
        known = [Moments(*np.zeros((3, 1)))]
        for piece in range(len(starts) - 1):
            known.append(self._carried(known[-1], np.diff(starts[piece : piece + 2]), self.volatilities[piece]))
        return starts, Moments(*(np.concatenate(moment) for moment in zip(*known, strict=True)))


def _exp_affine(slope: Array, state: Array, constant: Array) -> Array:
    exponent: Array = slope[:, None] * state
    exponent += constant[:, None]
    np.exp(exponent, out=exponent)
    return exponent
