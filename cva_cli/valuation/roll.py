"""Swaptions under Hull-White, by a backward roll on a state grid.

Each exercise day has a grid of its own, scaled to the state's deviation on that day. In that day's forward measure the
state is Gaussian, so the value on any earlier day is the payoff smoothed by a Gaussian, which an FFT does for all
such days at once. Interpolation is linear, which keeps a long option's value from going negative.
"""

from functools import cache
from typing import NamedTuple

import numpy as np

from cva_cli.arrays import Array, interpolate_rows
from cva_cli.market.snapshot import Market
from cva_cli.models.hull_white.paths import HullWhitePaths
from cva_cli.models.hull_white.series import float_loading, hermite, series, series_length
from cva_cli.models.hull_white.short_rate import ShortRate
from cva_cli.models.interface import Paths, PricedFlows
from cva_cli.products.flows import SwapOption
from cva_cli.valuation.linear import priced

_POINTS = 1024
_STATES = np.linspace(-8.5, 8.5, _POINTS)  # in standard deviations
_CELL = _STATES[1] - _STATES[0]
_NUMBERS = np.arange(_POINTS, dtype=float)
_INAUDIBLE = 40.0  # a frequency that is damped by exp(-this) is left out
_RAMP = np.linspace(0, 1, _POINTS)
_SQUARED_FREQUENCIES = (2 * np.pi * np.fft.rfftfreq(_POINTS)) ** 2


@cache
def _basis(length: int) -> Array:
    return hermite(_STATES, 1.0, length)


def swap_values(rate: ShortRate, flows: PricedFlows, option: SwapOption, deviations: Array) -> Array:
    """(exercise days, states): the value of the periods that each exercise would enter."""
    days, fixed = option.exercise_days[:, None], flows.fixed
    values, entries, loadings = fixed.amount, fixed.entry, rate.loading(fixed.pay - days)
    if flows.floating:
        values, entries = np.append(values, flows.floating.amount), np.append(entries, flows.floating.entry)
        loadings = np.hstack((loadings, float_loading(rate, flows.floating, days)))
    exercise, flow = np.nonzero(entries >= option.entry_days[:, None])
    spreads = loadings[exercise, flow] * deviations[exercise]
    length = series_length(1.5 * float(np.abs(spreads).max(initial=0)))
    on_grid: Array = series(exercise, len(days), values[flow], spreads, length) @ _basis(length)
    return on_grid


def _steepness(gain: Array) -> Array:
    """The size of the change from one state to the next."""
    change = np.empty_like(gain)
    change[1:-1], change[0], change[-1] = (gain[2:] - gain[:-2]) / 2, gain[1] - gain[0], gain[-1] - gain[-2]
    return np.abs(change, out=change)


def positive_part(gain: Array, steepness: Array) -> Array:
    """max(gain, 0), averaged over the cell that holds the kink, so that a price is smooth in the kink's place."""
    steepness = steepness + 1e-300
    inside = np.minimum(np.maximum(gain + steepness / 2, 0), steepness)
    averaged: Array = np.maximum(gain - steepness / 2, 0) + inside * (inside / (2 * steepness))
    return averaged


def _smoothed(payoff: Array, variances: Array) -> Array:
    """(variances, states); variances are in cells squared. Taking out the chord makes the payoff periodic."""
    chord = payoff[0] + (payoff[-1] - payoff[0]) * _RAMP
    # Linear interpolation of the result adds a sixth of a cell squared, on average.
    decays = np.maximum(variances[:, None] - 1 / 6, 0) / 2
    heard = slice(0, int((decays.min() * _SQUARED_FREQUENCIES).searchsorted(_INAUDIBLE)))
    kernels = np.exp(-np.minimum(decays * _SQUARED_FREQUENCIES[heard], _INAUDIBLE))
    smoothed: Array = np.fft.irfft(np.fft.rfft(payoff - chord)[heard] * kernels, _POINTS)
    smoothed += chord
    return np.maximum(smoothed, 0, out=smoothed)


class _Lookup(NamedTuple):
    """For each day, in terms of its state x: the state's mean on the next exercise day, in that day's measure, as the
    cell scale x + offset; and the bond to that day, exp(slope x + constant)."""

    scale: Array
    offset: Array
    slope: Array
    constant: Array

    @classmethod
    def of(cls, rate: ShortRate, days: Array, until: Array, deviations: Array) -> "_Lookup":
        loading, variance = rate.loading(until - days)[:, None], rate.variance(days)[:, None]
        scale = (rate.decay(until - days) / (deviations * _CELL))[:, None]
        return cls(scale, scale * loading * variance - _STATES[0] / _CELL, -loading, -(loading**2) * variance / 2)


class Roll:
    def __init__(self, option: SwapOption, market: Market, rate: ShortRate, days: Array) -> None:
        exercise, self._currency, self._all_days = option.exercise_days, option.currency, days
        self._exercise, self._deviations = exercise, np.maximum(np.sqrt(rate.variance(exercise)), 1e-12)
        deviations, days = self._deviations, days[days < exercise[-1]]
        following, previous = exercise.searchsorted(days, side="right"), np.append(0, exercise[:-1])
        lookup = _Lookup.of(rate, days, exercise[following], deviations[following])
        self._lookup = _Lookup(*(column.astype(np.float32) for column in lookup))
        self._tables = np.empty((len(days), _POINTS), dtype=np.float32)
        self._advantages = np.empty((len(exercise), _POINTS))
        on_days = rate.variance_between(days, exercise[following]) / (deviations[following] * _CELL) ** 2
        on_previous = rate.variance_between(previous, exercise) / (deviations * _CELL) ** 2
        back, states = (
            _Lookup.of(rate, previous, exercise, deviations),
            np.append(0, deviations[:-1])[:, None] * _STATES,
        )
        cells, bonds = back.scale * states + back.offset, np.exp(back.slope * states + back.constant)
        swaps, waiting = swap_values(rate, priced(market, option.legs), option, deviations), np.zeros(_POINTS)
        for k in range(len(exercise) - 1, -1, -1):
            gain, mine = swaps[k] - waiting, following == k
            steepness = _steepness(gain)
            self._advantages[k] = gain * _CELL / np.maximum(steepness, 1e-9 * np.abs(gain) + 1e-200)
            tables = _smoothed(waiting + positive_part(gain, steepness), np.append(on_days[mine], on_previous[k]))
            self._tables[mine], waiting = tables[:-1], np.interp(cells[k], _NUMBERS, tables[-1]) * bonds[k]
        self.npv = float(waiting[0])

    def advantages(self, paths: Paths, count: int) -> Array:
        assert isinstance(paths, HullWhitePaths)
        states = paths.state(self._currency, self._exercise[:count]) / self._deviations[:count, None]
        return interpolate_rows(self._advantages, np.arange(count)[:, None], (states - _STATES[0]) / _CELL)

    def continuation(self, paths: Paths) -> Array:
        assert isinstance(paths, HullWhitePaths)
        states, lookup = paths.states(self._currency, self._all_days)[: len(self._tables)], self._lookup
        values = interpolate_rows(self._tables, np.arange(len(states))[:, None], lookup.scale * states + lookup.offset)
        values *= np.exp(lookup.slope * states + lookup.constant)
        return values
