"""Hull-White states on any day of a block of paths."""

import numpy as np

from cva_cli.arrays import Array
from cva_cli.market.dates import DAYS_A_YEAR
from cva_cli.models.factors import Factors
from cva_cli.models.fx import FxNoise, coefficients
from cva_cli.models.grid import Timeline
from cva_cli.models.hull_white.short_rate import ShortRate, decay_integral, power_integral
from cva_cli.models.interface import Draws, Paths
from cva_cli.models.legendre import ORDERS, StepPositions
from cva_cli.products.flows import Observations

STATE, INTEGRAL = 0, 1
COMPONENTS = 2 + ORDERS


class RateDynamics:
    """One currency's x and I in the base measure, as linear functions of a step's history.

    A step's history is x and I at its start, both less their means, and its four Legendre coefficients. On a day,
    (x, I) = means[day] + loadings[day] @ history[step of the day].
    """

    def __init__(self, rate: ShortRate, timeline: Timeline, positions: StepPositions, quanto: Array) -> None:
        """`quanto` is, for each step, the FX volatility times its correlation with this rate."""
        self.rate, self.timeline, self.elapsed = rate, timeline, positions.elapsed
        a, years, remaining = rate.mean_reversion, positions.days / DAYS_A_YEAR, positions.quadrature.remaining
        unit = np.zeros((len(years), 2, COMPONENTS))
        unit[:, STATE, STATE], unit[:, INTEGRAL, INTEGRAL] = rate.decay(positions.days), 1
        unit[:, INTEGRAL, STATE] = rate.loading(positions.days)
        unit[:, STATE, 2:] = positions.quadrature.loadings(np.exp(-a * remaining))
        unit[:, INTEGRAL, 2:] = positions.quadrature.loadings(decay_integral(a, remaining))
        volatility = rate.volatility(timeline.knots)
        self.loadings, self._transitions = unit[positions.of_day], unit[positions.of_step]
        self.loadings[:, :, 2:] *= volatility[timeline.step_of, None, None]
        self._transitions[:, :, 2:] *= volatility[:-1, None, None]
        self.moments = rate.moments(np.arange(timeline.horizon + 1))
        self.means = np.stack((self.moments.cross, self.moments.integral / 2), axis=1)
        if quanto.any():
            response = np.stack((rate.loading(positions.days), power_integral(a, years, 1)), axis=1)
            drift, on_knots = -np.append(quanto, 0) * volatility, np.zeros((timeline.steps + 1, 2))
            for step, transition in enumerate(self._transitions):
                on_knots[step + 1] = (
                    transition[:, :2] @ on_knots[step] + drift[step] * response[positions.of_step[step]]
                )
            self.means += (self.loadings[:, :, :2] @ on_knots[timeline.step_of, :, None])[:, :, 0]
            self.means += drift[timeline.step_of, None] * response[positions.of_day]

    def history(self, step_coefficients: Array) -> Array:
        """(steps + 1, 6, paths), in single precision."""
        history = np.empty((self.timeline.steps + 1, COMPONENTS, step_coefficients.shape[-1]), dtype=np.float32)
        history[:-1, 2:], history[-1, 2:], history[0, :2] = step_coefficients, 0, 0
        for step, transition in enumerate(self._transitions.astype(np.float32)):
            np.matmul(transition, history[step], out=history[step + 1, :2])
        return history

    def centred(self, history: Array, component: int, days: Array) -> Array:
        """x or I on each day, less its mean."""
        steps = self.timeline.step_of[days]
        values: Array = history[steps, component]
        if not (inside := self.elapsed[days].nonzero()[0]).size:
            return values
        loadings, steps = self.loadings[days[inside], component].astype(np.float32), steps[inside]
        if len(inside) <= 4 * (steps.max() - steps.min() + 1):
            values[inside] = (loadings[:, None] @ history[steps])[:, 0]
            return values
        for step in range(steps.min(), steps.max() + 1):  # many days to a step share one product
            values[inside[steps == step]] = loadings[steps == step] @ history[step]
        return values

    def read(self, history: Array, component: int, days: Array) -> Array:
        values: Array = self.centred(history, component, days) + self.means[days, component, None]
        return values


class HullWhitePaths(Paths):
    def __init__(self, factors: Factors, rates: dict[str, RateDynamics], fx: dict[str, FxNoise], draws: Draws) -> None:
        self.size = draws.block.size
        self._factors, self._rates, self._fx, self._draws = factors, rates, fx, draws

    def history(self, currency: str) -> Array:
        factor = self._factors.rate(currency)
        return self.shared(("history", currency), lambda: self._rates[currency].history(self._coefficients(factor)))

    def state(self, currency: str, days: Array) -> Array:
        return self._rates[currency].read(self.history(currency), STATE, days)

    def states(self, currency: str, days: Array) -> Array:
        """`state` in single precision, for the days that many pricers ask for."""
        return self.shared(("states", currency, days.tobytes()), lambda: self.state(currency, days).astype(np.float32))

    def integral(self, currency: str, days: Array) -> Array:
        return self._rates[currency].read(self.history(currency), INTEGRAL, days)

    def carrier(self, currency: str, days: Array) -> Array:
        carrier: Array = np.exp(self._log_carrier(currency, days), dtype=float)
        return carrier

    def _single_carrier(self, currency: str, days: Array) -> Array:
        carrier: Array = np.exp(self._log_carrier(currency, days))
        return carrier

    def _log_carrier(self, currency: str, days: Array) -> Array:
        dynamics = self._rates[currency]
        logs: Array = -dynamics.means[days, INTEGRAL, None].astype(np.float32)
        logs = logs - dynamics.centred(self.history(currency), INTEGRAL, days)
        if noise := self._fx.get(currency):
            on_knots = self.shared(("fx", currency), lambda: noise.on_knots(self._draws, self._factors, currency))
            logs += noise.logs(on_knots, days, lambda: self._coefficients(self._factors.fx(currency)))
        return logs

    def single_bonds(self, currency: str, days: Array, maturities: Array) -> Array:
        dynamics = self._rates[currency]
        loading = dynamics.rate.loading(maturities - days)
        constant = loading * (dynamics.means[days, STATE] + loading * dynamics.moments.state[days] / 2)
        logs = dynamics.centred(self.history(currency), STATE, days)
        logs *= -loading[:, None].astype(np.float32)
        logs -= constant[:, None].astype(np.float32)
        bonds: Array = np.exp(logs, out=logs)
        return bonds

    def bonds(self, currency: str, days: Array, maturities: Array) -> Array:
        return self._rates[currency].rate.bonds(days, maturities, self.state(currency, days))

    def growth(self, currency: str, observations: Observations, days: Array) -> Array:
        rate, seen = self._rates[currency].rate, np.minimum(days, observations.fixing)
        growth = rate.forward_growth(observations, seen, self.state(currency, seen))
        if (accruing := np.flatnonzero(observations.compounded & (days > observations.start))).size:
            today, end = days[accruing], observations.end[accruing]
            accrued = self.integral(currency, np.minimum(today, end)) - self.integral(
                currency, observations.start[accruing]
            )
            growth[accruing] = np.exp(accrued) / self.bonds(currency, today, np.maximum(today, end))
        return growth

    def _coefficients(self, factor: int) -> Array:
        return coefficients(self._draws, self._factors, factor, len(self._factors.currencies))
