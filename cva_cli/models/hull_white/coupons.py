"""Coupons that the path has fixed, wholly or in part, and that are still to be paid.

On a day each is worth value x exp(slope x + d), where d, the rate's move since the fixing, is small and has mean zero.
To first order in d that is a zero bond plus value x (1 + slope x) x d, and d is linear in the path's history.
"""

from dataclasses import dataclass

import numpy as np

from cva_cli.arrays import Array, Columns
from cva_cli.market.dates import DAYS_A_YEAR
from cva_cli.models.hull_white.paths import COMPONENTS, INTEGRAL, STATE, RateDynamics
from cva_cli.products.flows import FloatFlows


@dataclass(frozen=True)
class Running(Columns):
    """A coupon on one day. With each reading less its mean, d is weight x (component on `last` - on `first`), plus
    `on_state` x the day's own x."""

    row: Array
    position: Array
    value: Array
    slope: Array
    variance: Array  # of d
    component: Array
    first: Array
    last: Array
    weight: Array
    on_state: Array


def running_coupons(dynamics: RateDynamics, flows: FloatFlows, rows: Array, positions: Array, days: Array) -> Running:
    """`days` has the day of each of `positions`."""
    rate, means, (state, cross, integral) = dynamics.rate, dynamics.means, dynamics.moments
    first, compounded = flows.fixing, flows.compounded
    discounting, today, then = rate.loading(flows.pay - days), state[days], state[first]
    # A term rate: d = b (x(fixing) - x(day)).
    b = rate.loading(flows.end - first) - rate.loading(flows.start - first)
    term_constant = b * (rate.loading(flows.measure - first) - b / 2) * then
    term_variance = b**2 * (today + then * (1 - 2 * rate.decay(days - first)))
    # A compounded one: d = I(last) - I(start) - (last - start) x(day), where last is the latest day accrued.
    last = np.where(compounded, np.minimum(days, np.maximum(flows.end, first)), days)
    years, unaccrued, since = (last - first) / DAYS_A_YEAR, rate.loading(flows.end - last), last - first
    accrued = integral[last] - integral[first] - 2 * rate.loading(since) * cross[first]
    with_state = rate.decay(days - last) * (cross[last] - rate.decay(since) * cross[first])
    variance = np.where(compounded, accrued - 2 * years * with_state + years**2 * today, term_variance)
    component, weight = np.where(compounded, INTEGRAL, STATE), np.where(compounded, 1.0, -b)
    on_state = -years * compounded
    mean = weight * (means[last, component] - means[first, component]) + on_state * means[days, STATE]
    constant = np.where(compounded, unaccrued**2 * today / 2, term_constant) - discounting**2 * today / 2
    slope = np.where(compounded, years + unaccrued, b) - discounting
    value = flows.amount * np.exp(constant + mean + variance / 2)
    return Running(rows, positions, value, slope, variance, component, first, last, weight, on_state)


def on_the_day(running: Running, days: Array, count: int) -> Array:
    """(days, rows, x and I, 2): the sums of value x d, and of value x slope x d, that are read on the day itself."""
    cells, size = 2 * (running.position * count + running.row), 2 * len(days) * count
    read_today = running.weight * (running.last == days[running.position])
    sums = [
        np.bincount(cells + running.component, read_today * x, size) + np.bincount(cells, running.on_state * x, size)
        for x in (running.value, running.value * running.slope)
    ]
    return np.stack(sums, axis=-1).reshape(len(days), count, 2, 2)


class EarlierReadings:
    """The same two sums for what was read on earlier days, as loadings on the history of the few `steps` that hold
    such a day. Each run of `at_once` days has one window on those steps."""

    def __init__(self, dynamics: RateDynamics, running: Running, days: Array, count: int, at_once: int) -> None:
        ended = np.flatnonzero(running.last < days[running.position])
        read, weight = np.append(running.first, running.last[ended]), np.append(-running.weight, running.weight[ended])
        running = Running.join([running, running.take(ended)]) if ended.size else running
        steps = dynamics.timeline.step_of[read]
        is_read = np.bincount(steps) > 0
        is_dense = is_read.mean() > 0.6  # then picking the steps out would cost more than it saves
        self.steps = slice(len(is_read)) if is_dense else np.flatnonzero(is_read)
        step = steps if is_dense else (np.cumsum(is_read) - 1)[steps]
        run, runs = running.position // at_once, -(-len(days) // at_once)
        self._firsts, self._stops = np.full(runs, len(is_read)), np.zeros(runs, dtype=int)
        np.minimum.at(self._firsts, run, step)
        np.maximum.at(self._stops, run, step + 1)
        widths, self._shape = np.maximum(self._stops - self._firsts, 0), (2, at_once, count, -1)
        self._offsets = np.concatenate(([0], np.cumsum(at_once * count * widths)))
        line = running.position % at_once * count + running.row
        cells = self._offsets[run] + line * widths[run] + step - self._firsts[run]
        terms = dynamics.loadings[read, running.component].T * (weight * running.value)
        self._packed = np.empty((2, self._offsets[-1], COMPONENTS), dtype=np.float32)
        for k, term in enumerate(terms):
            self._packed[0, :, k] = np.bincount(cells, term, self._offsets[-1])
            self._packed[1, :, k] = np.bincount(cells, term * running.slope, self._offsets[-1])

    def window(self, run: int) -> tuple[slice, Array] | None:
        """The rows of the steps' flattened history, and the loadings on them: (2, days, rows, window)."""
        if self._stops[run] <= self._firsts[run]:
            return None
        loadings = self._packed[:, self._offsets[run] : self._offsets[run + 1]].reshape(self._shape)
        return slice(self._firsts[run] * COMPONENTS, self._stops[run] * COMPONENTS), loadings
