"""Hull-White states on any day of a block of paths."""

import numpy as np

from cva_cli.arrays import Array
from cva_cli.market.dates import DAYS_A_YEAR
from cva_cli.models.factors import Factors
from cva_cli.models.fx import FxNoise, add_bridge, coefficients, saved_coefficients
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

    def history(self, saved: Array) -> Array:
        """(steps + 1, 6, paths) in single precision, from the first two coefficients; the others are zero."""
        history = np.empty((self.timeline.steps + 1, COMPONENTS, saved.shape[-1]), dtype=np.float32)
        history[:-1, 2:4], history[:, 4:], history[-1, 2:4], history[0, :2] = saved, 0, 0, 0
        transitions = self._transitions[:, :, :4].astype(np.float32)
        for transition, before, after in zip(transitions, history[:-1, :4], history[1:, :2], strict=True):
            np.dot(transition, before, out=after)
        return history


class HullWhitePaths(Paths):
    def __init__(self, factors: Factors, rates: dict[str, RateDynamics], fx: dict[str, FxNoise], draws: Draws) -> None:
        self.size = draws.block.size
        self._factors, self._rates, self._fx, self._draws = factors, rates, fx, draws
        self._histories: dict[str, Array] = {}
        self._bridged: set[str] = set()

    def history(self, currency: str, bridged: bool = True) -> Array:
        """Unless `bridged`, it may serve only the knots, which saves drawing the bridge."""
        source = (self._draws, self._factors, self._factors.rate(currency), len(self._factors.currencies))
        if currency not in self._histories:
            self._histories[currency] = self._rates[currency].history(saved_coefficients(*source))
        if bridged and currency not in self._bridged:
            add_bridge(self._histories[currency][:-1], *source)
            self._bridged.add(currency)
        return self._histories[currency]

    def centred(self, currency: str, component: int, days: Array) -> Array:
        """x or I on each day, less its mean, in single precision."""
        dynamics = self._rates[currency]
        steps, inside = dynamics.timeline.step_of[days], dynamics.elapsed[days].nonzero()[0]
        history = self.history(currency, bridged=bool(inside.size))
        if not inside.size:
            return np.asarray(history[steps, component])
        loadings = dynamics.loadings[days, component].astype(np.float32)
        first, stop = int(steps.min()), int(steps.max()) + 1
        if len(days) <= 3 * (stop - first):
            values: Array = history[steps, component]
            values[inside] = (loadings[inside, None] @ history[steps[inside]])[:, 0]
            return values
        values = np.empty((len(days), self.size), dtype=np.float32)
        for step in range(first, stop):  # many days to a step share one product
            values[steps == step] = loadings[steps == step] @ history[step]
        return values

    def state(self, currency: str, days: Array) -> Array:
        state: Array = self.centred(currency, STATE, days) + self._rates[currency].means[days, STATE, None]
        return state

    def states(self, currency: str, days: Array) -> Array:
        """`state` in single precision, for the days that many pricers ask for."""
        means = self._rates[currency].means[days, STATE, None].astype(np.float32)
        return self.shared(("states", currency, days.tobytes()), lambda: self.centred(currency, STATE, days) + means)

    def integral(self, currency: str, days: Array) -> Array:
        integral: Array = self.centred(currency, INTEGRAL, days) + self._rates[currency].means[days, INTEGRAL, None]
        return integral

    def carrier(self, currency: str, days: Array) -> Array:
        carrier: Array = np.exp(self._log_carrier(currency, days), dtype=float)
        return carrier

    def _single_carrier(self, currency: str, days: Array) -> Array:
        carrier: Array = np.exp(self._log_carrier(currency, days))
        return carrier

    def _log_carrier(self, currency: str, days: Array) -> Array:
        dynamics = self._rates[currency]
        logs: Array = -dynamics.means[days, INTEGRAL, None].astype(np.float32)
        logs = logs - self.centred(currency, INTEGRAL, days)
        if noise := self._fx.get(currency):
            on_knots = self.shared(("fx", currency), lambda: noise.on_knots(self._draws, self._factors, currency))
            source = (self._draws, self._factors, self._factors.fx(currency), len(self._factors.currencies))
            logs += noise.logs(on_knots, days, lambda: coefficients(*source))
        return logs

    def single_bonds(self, currency: str, days: Array, maturities: Array) -> Array:
        dynamics = self._rates[currency]
        loading = dynamics.rate.loading(maturities - days)
        constant = loading * (dynamics.means[days, STATE] + loading * dynamics.moments.state[days] / 2)
        logs = self.centred(currency, STATE, days)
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
