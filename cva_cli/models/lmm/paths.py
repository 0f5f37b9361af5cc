"""The model's bonds on any day of a block of paths. Between tenor dates a deflated bond is linear in maturity."""

from collections.abc import Callable

import numpy as np
from numpy.typing import DTypeLike

from cva_cli.arrays import Array, accumulate
from cva_cli.models.factors import Factors
from cva_cli.models.fx import FxNoise, coefficients
from cva_cli.models.interface import Draws, Paths
from cva_cli.models.legendre import ORDERS
from cva_cli.models.lmm.dynamics import RateDynamics
from cva_cli.products.flows import Observations

_SPARE_ROWS = 2048
_SHORT_CURVE = 4  # tenor dates; enough for most fixings


class Curves:
    """One currency's X_j, without their common factor, in a table with a row for each day and tenor date.

    The knots' rows are always there. Those of other days are added when asked for, and dropped when it is full.
    """

    def __init__(self, dynamics: RateDynamics, step_coefficients: Array) -> None:
        """`step_coefficients` is (steps, factors, 4, paths)."""
        self._dynamics, self._coefficients = dynamics, step_coefficients
        self._timeline, self.period = dynamics.timeline, dynamics.period
        self._simulate(self._timeline.horizon // self.period + _SHORT_CURVE)
        steps = np.arange(self._timeline.steps)
        self._tilts = np.zeros((len(steps) + 1, step_coefficients.shape[-1]))
        self._tilts[1:] = dynamics.tilts(steps, dynamics.positions.of_step, self._fronts, step_coefficients[:, 0])
        accumulate(np.add, self._tilts)

    def rows(self, days: Array, dates: Array) -> Array:
        """Where `table` has these tenor dates on these days, each just after the day's earlier ones."""
        if (stop := int(dates.max(initial=0)) + 1) > self._stop:
            # A bond's motion does not depend on later bonds, so going further changes none of them.
            self._simulate(stop + 10 * 365 // self.period)
        offsets = dates - days // self.period
        if (offsets >= self._counts[days]).any():
            self._add(days, offsets)
        rows: Array = self._firsts[days] + offsets
        return rows

    def bonds(self, days: Array, maturities: Array, precision: DTypeLike = float) -> Array:
        """In double precision, the ratio of two bonds a day apart still gives a rate."""
        dates, rest = np.divmod(maturities, self.period)
        rows = self.rows(days, dates + 1)
        earlier, rise = self.table.take(rows - 1, axis=0), self.table.take(rows, axis=0)
        rise -= earlier
        bonds: Array = rise.astype(precision, copy=False)
        bonds *= (rest / self.period).astype(precision)[:, None]
        bonds += earlier
        return bonds

    def prices(self, days: Array, maturities: Array, precision: DTypeLike) -> Array:
        """Zero bonds over today's forward price."""
        bonds = self.bonds(days, maturities, precision)
        distinct, which = np.unique(days, return_inverse=True)
        bonds /= self.bonds(distinct, distinct, precision)[which]
        return bonds

    def common_logs(self, days: Array) -> Array:
        positions, steps = self._dynamics.positions, self._timeline.step_of[days]
        logs: Array = self._tilts[steps]
        if (inside := np.flatnonzero(positions.elapsed[days])).size:
            steps = steps[inside]
            logs[inside] += self._dynamics.tilts(
                steps, positions.of_day[days[inside]], self._fronts[steps], self._coefficients[steps, 0]
            )
        return logs

    def _simulate(self, stop: int) -> None:
        dynamics, knots, size = self._dynamics, self._timeline.knots, self._coefficients.shape[-1]
        counts = stop - dynamics.fronts
        self._stop, self._on_knots = stop, np.concatenate(([0], np.cumsum(counts)))
        self.table = np.empty((2 * self._on_knots[-1] + _SPARE_ROWS, size), dtype=np.float32)
        self._fronts = np.empty((len(knots) - 1, size))
        self.table[:stop] = 1
        for step, position in enumerate(dynamics.positions.of_step[:, None]):
            start, middle, end = self._on_knots[step : step + 3]
            moved, self._fronts[step] = dynamics.moved(
                step, self.table[start:middle], position, self._coefficients[step]
            )
            self.table[middle:end] = moved[0, middle - end :]
        self._forget()

    def _forget(self) -> None:
        self._firsts, self._counts = np.zeros((2, self._timeline.horizon + 1), dtype=np.intp)
        self._firsts[self._timeline.knots], self._used = self._on_knots[:-1], int(self._on_knots[-1])
        self._counts[self._timeline.knots] = np.diff(self._on_knots)

    def _lacking(self, days: Array, offsets: Array) -> tuple[Array, Array]:
        """The days that lack rows, and how many each is to get: a short curve or the whole."""
        lacks = offsets >= self._counts[days]
        lacking = np.unique(days[lacks])
        is_whole = np.isin(lacking, days[lacks & (offsets >= _SHORT_CURVE)])
        return lacking, np.where(is_whole, self._stop - lacking // self.period, _SHORT_CURVE)

    def _add(self, days: Array, offsets: Array) -> None:
        lacking, counts = self._lacking(days, offsets)
        if self._used + counts.sum() > len(self.table):
            self._forget()
            lacking, counts = self._lacking(days, offsets)
            if self._used + counts.sum() > len(self.table):
                self.table = np.pad(self.table[: self._used], ((0, counts.sum()), (0, 0)))
        steps, positions = self._timeline.step_of[lacking], self._dynamics.positions.of_day[lacking]
        starts = np.flatnonzero(np.diff(steps, prepend=-1) | np.diff(counts, prepend=0)).tolist()
        self._firsts[lacking], self._counts[lacking] = self._used + np.cumsum(counts) - counts, counts
        for start, stop in zip(starts, [*starts[1:], len(steps)], strict=True):
            step, count = steps[start], counts[start]
            bonds = self.table[self._on_knots[step] :][:count]
            moved, _ = self._dynamics.moved(step, bonds, positions[start:stop], self._coefficients[step])
            self.table[self._used :][: len(moved) * count] = moved.reshape(-1, moved.shape[-1])
            self._used += len(moved) * count


class LmmPaths(Paths):
    def __init__(
        self, factors: Factors, dynamics: Callable[[str], RateDynamics], fx: dict[str, FxNoise], draws: Draws
    ) -> None:
        self.size = draws.block.size
        self._factors, self._dynamics, self._fx, self._draws = factors, dynamics, fx, draws
        self._curves: dict[str, Curves] = {}
        self._fx_on_knots: dict[str, Array] = {}

    def curves(self, currency: str) -> Curves:
        if currency not in self._curves:
            dynamics = self._dynamics(currency)
            self._curves[currency] = Curves(
                dynamics, self._all_coefficients(currency, dynamics.volatility.spec.factors)
            )
        return self._curves[currency]

    def exchange(self, currency: str, days: Array) -> Array:
        """The martingale that takes a value over the currency's bank account to one over the base currency's."""
        if currency not in self._fx:
            return np.ones((len(days), self.size))
        noise = self._fx[currency]
        if currency not in self._fx_on_knots:
            self._fx_on_knots[currency] = noise.on_knots(self._draws, self._factors, currency)
        logs = noise.logs(self._fx_on_knots[currency], days, lambda: self._coefficients(self._factors.fx(currency)))
        return np.exp(logs, out=logs)

    def account(self, currency: str, days: Array) -> Array:
        """One over the currency's bank account, over today's discount factor."""
        curves = self.curves(currency)
        account: Array = curves.bonds(days, days) * np.exp(curves.common_logs(days))
        return account

    def carrier(self, currency: str, days: Array) -> Array:
        carrier: Array = self.account(currency, days) * self.exchange(currency, days)
        return carrier

    def bonds(self, currency: str, days: Array, maturities: Array) -> Array:
        return self.curves(currency).prices(days, maturities, float)

    def single_bonds(self, currency: str, days: Array, maturities: Array) -> Array:
        return self.curves(currency).prices(days, maturities, np.float32)

    def growth(self, currency: str, observations: Observations, days: Array) -> Array:
        """1 + (X(start) - X(end)) / X(measure): a martingale in that measure, and as a rule X(start) / X(end)."""
        curves, start, end = self.curves(currency), observations.start, observations.end
        seen = np.minimum(days, np.where(observations.compounded, end, observations.fixing))
        growth, last = curves.bonds(seen, np.maximum(start, seen)), curves.bonds(seen, end)
        if (accruing := np.flatnonzero(seen > start)).size:
            growth[accruing] = self.account(currency, start[accruing]) / np.exp(curves.common_logs(seen[accruing]))
        if (lagged := np.flatnonzero(observations.measure != end)).size:
            delayed = curves.bonds(seen[lagged], observations.measure[lagged])
            growth[lagged] += delayed - last[lagged]
            last[lagged] = delayed
        growth /= last
        return growth

    def _coefficients(self, factor: int) -> Array:
        return coefficients(self._draws, self._factors, factor, len(self._factors.currencies))

    def _all_coefficients(self, currency: str, count: int) -> Array:
        """The named factor's, then those of the currency's further factors, which are independent of everything."""
        draws, rate = self._draws, self._factors.rate(currency)
        if (key := ("all coefficients", rate, count)) not in draws.cache:
            stacked = np.empty((len(draws.saved), count, ORDERS, self.size), dtype=np.float32)
            stacked[:, 0] = self._coefficients(rate)
            for factor in range(1, count):
                dimension = len(self._factors) + rate * (count - 1) + factor - 1
                stacked[:, factor, 0] = draws.saved[:, dimension]
                stacked[:, factor, 1:] = draws.bridge(dimension, ORDERS - 1)
            draws.cache[key] = stacked
        return draws.cache[key]
