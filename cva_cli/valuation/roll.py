"""Swaptions under Hull-White, by a backward roll on a state grid.

Each exercise day has a grid of its own, scaled to the state's deviation on that day. In that day's forward measure the
state is Gaussian, so the value on any earlier day is the payoff smoothed by a Gaussian, which an FFT does for all
such days at once. Interpolation is linear, which keeps a long option's value from going negative.
"""

from functools import cache

import numpy as np

from cva_cli.arrays import Array, interpolate_rows
from cva_cli.market.snapshot import Market
from cva_cli.models.hull_white.collapse import float_loading, hermite, series_length
from cva_cli.models.hull_white.paths import HullWhitePaths
from cva_cli.models.hull_white.short_rate import ShortRate
from cva_cli.models.interface import Paths, PricedFlows
from cva_cli.products.flows import SwapOption
from cva_cli.valuation.linear import priced

_POINTS = 1024
_STATES = np.linspace(-8.5, 8.5, _POINTS)  # in standard deviations
_CELL = _STATES[1] - _STATES[0]
_RAMP = np.linspace(0, 1, _POINTS)
_SQUARED_FREQUENCIES = (2 * np.pi * np.fft.rfftfreq(_POINTS)) ** 2


@cache
def _basis(length: int) -> Array:
    return hermite(_STATES, 1.0, length)


def swap_values(rate: ShortRate, flows: PricedFlows, day: int, entry: int, deviation: float) -> Array:
    """On the grid of states, the value on `day` of the periods from `entry` on."""
    fixed = flows.fixed.take(flows.fixed.entry >= entry)
    values, loadings = fixed.amount, rate.loading(fixed.pay - day)
    if flows.floating:
        floating = flows.floating.take(flows.floating.entry >= entry)
        values = np.concatenate((values, floating.amount))
        loadings = np.concatenate((loadings, float_loading(rate, floating, np.array(day))))
    length = series_length(1.5 * float(np.abs(loadings).max()) * deviation)
    terms = np.cumprod(np.vstack((values, np.outer(-deviation / np.arange(1, length), loadings))), axis=0)
    on_grid: Array = terms.sum(axis=1) @ _basis(length)
    return on_grid


def positive_part(gain: Array) -> Array:
    """max(gain, 0), averaged over the cell that holds the kink, so that a price is smooth in the kink's place."""
    half_slope = np.abs(np.gradient(gain)) / 2 + 1e-300
    inside = np.clip(gain + half_slope, 0, 2 * half_slope)
    averaged: Array = np.maximum(gain - half_slope, 0) + inside * (inside / (4 * half_slope))
    return averaged


def _smoothed(payoff: Array, variances: Array) -> Array:
    """(variances, states); variances are in cells squared. Taking out the chord makes the payoff periodic."""
    chord = payoff[0] + (payoff[-1] - payoff[0]) * _RAMP
    # Linear interpolation of the result adds a sixth of a cell squared, on average.
    kernels = np.exp(np.outer(-np.maximum(variances - 1 / 6, 0) / 2, _SQUARED_FREQUENCIES).clip(-40))
    return np.maximum(np.fft.irfft(np.fft.rfft(payoff - chord) * kernels, _POINTS) + chord, 0)


class Roll:
    def __init__(self, option: SwapOption, market: Market, rate: ShortRate, days: Array) -> None:
        exercise = option.exercise_days
        self._currency, self._rate, self._exercise = option.currency, rate, exercise
        self._days = days = days[days < exercise[-1]]
        self._next = exercise.searchsorted(days, side="right")
        self._deviations = np.maximum(np.sqrt(rate.variance(exercise)), 1e-12)
        self._tables, self._advantages = np.empty((len(days), _POINTS)), np.empty((len(exercise), _POINTS))
        flows, waiting = priced(market, option.legs), np.zeros(_POINTS)
        for k in range(len(exercise) - 1, -1, -1):
            gain = swap_values(rate, flows, exercise[k], option.entry_days[k], self._deviations[k]) - waiting
            self._advantages[k] = gain * _CELL / np.maximum(np.abs(np.gradient(gain)), 1e-9 * np.abs(gain) + 1e-200)
            mine = self._next == k
            earlier = np.append(days[mine], exercise[k - 1] if k else 0)
            variances = rate.variance_between(earlier, exercise[k : k + 1]) / (self._deviations[k] * _CELL) ** 2
            tables = _smoothed(waiting + positive_part(gain), variances)
            self._tables[mine] = tables[:-1]
            states = self._deviations[k - 1] * _STATES if k else np.zeros(1)
            waiting = self._look_up(tables[-1:], earlier[-1:], np.array([k]), states[None])[0]
        self.npv = float(waiting[0])

    def advantages(self, paths: Paths, count: int) -> Array:
        assert isinstance(paths, HullWhitePaths)
        states = paths.state(self._currency, self._exercise[:count]) / self._deviations[:count, None]
        return interpolate_rows(self._advantages, np.arange(count)[:, None], (states - _STATES[0]) / _CELL)

    def continuation(self, paths: Paths) -> Array:
        assert isinstance(paths, HullWhitePaths)
        return self._look_up(self._tables, self._days, self._next, paths.state(self._currency, self._days))

    def _look_up(self, tables: Array, days: Array, exercises: Array, states: Array) -> Array:
        """The bond to the next exercise day, times the smoothed payoff at the state's mean in that day's measure."""
        rate, until = self._rate, self._exercise[exercises]
        scale = rate.decay(until - days) / (self._deviations[exercises] * _CELL)
        offset = scale * rate.loading(until - days) * rate.variance(days) - _STATES[0] / _CELL
        values = interpolate_rows(tables, np.arange(len(days))[:, None], scale[:, None] * states + offset[:, None])
        values *= rate.bonds(days, until, states)
        return values
