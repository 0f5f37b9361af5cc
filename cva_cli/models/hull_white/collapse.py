"""Linear flows collapsed into a polynomial of the state, so that their cost does not grow with their number.

A zero bond is exp(-B x - B^2 y / 2), the generating function of the Hermite polynomials h_k(x) of variance y. So any
sum of bonds is sum_k c_k h_k(x) with c_k = sum of value x (-B)^k / k!. Each h_k is shared by all rows, and cutting the
series keeps the mean exact.

A coupon that has been fixed on the path is exp(slope x + d), where d, the rate's move since the fixing, is small.
It joins the polynomial, with a term linear in d on top. Where d is not small the coupon is priced by itself.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from cva_cli.arrays import Array, Columns, add_rows, spans
from cva_cli.market.dates import DAYS_A_YEAR
from cva_cli.models.hull_white.paths import COMPONENTS, INTEGRAL, STATE, HullWhitePaths, RateDynamics
from cva_cli.models.hull_white.short_rate import ShortRate
from cva_cli.models.interface import Paths, PricedFlows
from cva_cli.products.flows import FixedFlows, FloatFlows

_SERIES_TOLERANCE = 1e-10
_LARGEST_SMALL_MOVE = 0.008  # deviation of d; the neglected d^2 / 2 is then 0.3bp of notional, and has mean zero


def series_length(deviation: float) -> int:
    """Terms needed for a bond whose log has this standard deviation."""
    length, size = 1, deviation
    while size > _SERIES_TOLERANCE or length < 3:
        length += 1
        size *= deviation / np.sqrt(length)
    return length


def hermite(state: Array, variance: Array | float, length: int) -> Array:
    """h_0 to h_(length - 1), along a new first axis."""
    basis = np.empty((length, *state.shape))
    basis[0], basis[1] = 1, state
    for k in range(1, length - 1):
        np.multiply(state, basis[k], out=basis[k + 1])
        basis[k + 1] -= (k * variance) * basis[k - 1]
    return basis


def series(cells: Array, count: int, values: Array, loadings: Array, length: int) -> Array:
    """(count, length): the coefficients c_k of the bonds that fall in each cell."""
    coefficients, term = np.empty((count, length)), values
    for k in range(length):
        coefficients[:, k] = np.bincount(cells, term, count)
        term = term * loadings * (-1 / (k + 1))
    return coefficients


def float_loading(rate: ShortRate, flows: FloatFlows, days: Array) -> Array:
    """Before its fixing a floating flow moves like a zero bond with this B."""
    loading: Array = rate.loading(flows.start - days) - rate.loading(flows.end - days) + rate.loading(flows.pay - days)
    return loading


@dataclass(frozen=True)
class _Running(Columns):
    """A fixed coupon on one day: value x exp(slope x + d), where d has mean zero and is given by three readings."""

    row: Array
    position: Array
    value: Array
    slope: Array
    variance: Array  # of d
    component: Array
    read_days: Array  # (coupons, 2): d is weight x (second reading - first), less `on_state` x the day's own x
    weight: Array
    on_state: Array


class CollapsedFlows:
    def __init__(self, currency: str, dynamics: RateDynamics, rows: Sequence[PricedFlows], days: Array) -> None:
        self._currency, self._dynamics, self._count = currency, dynamics, len(rows)
        rate = dynamics.rate
        fixed, fixed_rows = FixedFlows.join([row.fixed for row in rows]), _row_numbers([row.fixed for row in rows])
        last = int(fixed.pay.max(initial=0))
        self._days = days = days[days < last]
        variances = dynamics.moments.state[days]
        everyday = dynamics.timeline.knots
        reach = rate.loading(max(last, everyday[-1]) - everyday) * np.sqrt(dynamics.moments.state[everyday])
        self._length = series_length(float(reach.max()))
        self._series = self._entering(fixed_rows, fixed.pay, fixed.amount, fixed)
        floating = [row.floating for row in rows if row.floating]
        self._large: tuple[FloatFlows, Array, Array] | None = None
        self._windows: list[tuple[slice, Array] | None] = [None] * len(days)
        if floating:
            flows, flow_rows = FloatFlows.join(floating), _row_numbers([row.floating for row in rows])
            self._series += self._entering(flow_rows, flows.fixing, flows.amount, flows)
        self._carry_back()
        if floating:
            coupon, position = spans(days.searchsorted(flows.fixing), days.searchsorted(flows.pay))
            flows = flows.take(coupon)
            running = self._running(flows, flow_rows[coupon], position)
            if (large := np.flatnonzero(running.variance > _LARGEST_SMALL_MOVE**2)).size:
                large = large[np.argsort(running.row[large] * len(days) + position[large], kind="stable")]
                self._large = flows.take(large), running.row[large], position[large]
                running = running.take(running.variance <= _LARGEST_SMALL_MOVE**2)
            as_bond = running.value * np.exp(running.slope**2 * variances[running.position] / 2)
            self._series += self._by_day(running.position, running.row, as_bond, -running.slope)
            self._set_windows(running)

    def add_values(self, paths: Paths, target: Array, rows: Array) -> None:
        assert isinstance(paths, HullWhitePaths)
        currency, days, count = self._currency, self._days, self._count
        if not len(days):
            return
        state, carrier = paths.state(currency, days), paths.carrier(currency, days)
        history = paths.history(currency).reshape(-1, paths.size)
        variances = self._dynamics.moments.state[days, None]
        at_once = max(2**15 // (paths.size * max(self._length, count) // 4 + 1), 1)  # keeps the work in the cache
        for first in range(0, len(days), at_once):
            part = slice(first, min(first + at_once, len(days)))
            basis = hermite(state[part], variances[part], self._length)
            values = self._series[part] @ basis.transpose(1, 0, 2)
            for offset, window in enumerate(self._windows[part]):
                if window is not None:
                    moves = window[1] @ history[window[0]]
                    moves[count:] *= state[first + offset]
                    values[offset] += moves[:count]
                    values[offset] += moves[count:]
            values *= carrier[part, None]
            target[rows, part] += values.transpose(1, 0, 2)
        if self._large:
            self._add_large(paths, carrier, target, rows)

    def _add_large(self, paths: Paths, carrier: Array, target: Array, rows: Array) -> None:
        assert self._large is not None
        flows, flow_rows, positions = self._large
        for first in range(0, len(flows), 256):
            part = slice(first, first + 256)
            some, days = flows.take(part), self._days[positions[part]]
            values = paths.growth(self._currency, some, days) * paths.bonds(self._currency, days, some.pay)
            values *= some.amount[:, None] * carrier[positions[part]]
            add_rows(target.reshape(-1, paths.size), rows[flow_rows[part]] * target.shape[1] + positions[part], values)

    def _by_day(self, positions: Array, rows: Array, values: Array, loadings: Array) -> Array:
        shape = (len(self._days), self._count)
        return series(positions * self._count + rows, shape[0] * shape[1], values, loadings, self._length).reshape(
            *shape, self._length
        )

    def _entering(self, rows: Array, until: Array, values: Array, flows: FixedFlows | FloatFlows) -> Array:
        """Each flow's coefficients on the last day before `until`."""
        positions = self._days.searchsorted(until) - 1
        kept = positions >= 0
        rate, days, flows = self._dynamics.rate, self._days[positions[kept]], flows.take(kept)
        loadings = float_loading(rate, flows, days) if isinstance(flows, FloatFlows) else rate.loading(flows.pay - days)
        return self._by_day(positions[kept], rows[kept], values[kept], loadings)

    def _carry_back(self) -> None:
        """B(t, T) = B(t, s) + exp(-a (s - t)) B(s, T), so a day's coefficients follow from the next day's."""
        rate, gaps, order = self._dynamics.rate, np.diff(self._days)[:, None], np.arange(self._length)
        shifts = (-rate.loading(gaps)) ** order / np.cumprod(np.maximum(order, 1.0))
        lag = order - order[:, None]
        carries = (rate.decay(gaps) ** order)[:, :, None] * shifts[:, np.maximum(lag, 0)] * (lag >= 0)
        for position in range(len(gaps) - 1, -1, -1):
            self._series[position] += self._series[position + 1] @ carries[position]

    def _running(self, flows: FloatFlows, rows: Array, positions: Array) -> _Running:
        rate, means, (state, cross, integral) = self._dynamics.rate, self._dynamics.means, self._dynamics.moments
        days, first, compounded = self._days[positions], flows.fixing, flows.compounded
        discounting = rate.loading(flows.pay - days)
        # A term rate: d = b (x(fixing) - x(day)).
        b, term_constant = rate.growth_terms(flows, first)
        term_variance = b**2 * (state[days] + state[first] * (1 - 2 * rate.decay(days - first)))
        # A compounded one: d = I(last) - I(start) - (last - start) x(day), where last is the latest day accrued.
        last = np.minimum(days, np.maximum(flows.end, first))
        years, unaccrued, since = (last - first) / DAYS_A_YEAR, rate.loading(flows.end - last), last - first
        accrued = integral[last] - integral[first] - 2 * rate.loading(since) * cross[first]
        with_state = rate.decay(days - last) * (cross[last] - rate.decay(since) * cross[first])
        variance = np.where(compounded, accrued - 2 * years * with_state + years**2 * state[days], term_variance)
        component, weight = np.where(compounded, INTEGRAL, STATE), np.where(compounded, 1.0, -b)
        read_days, on_state = np.stack((first, np.where(compounded, last, days)), axis=1), compounded * years
        mean = weight * (means[read_days[:, 1], component] - means[first, component]) - on_state * means[days, STATE]
        constant = (
            np.where(compounded, unaccrued**2 * state[days] / 2, term_constant) - discounting**2 * state[days] / 2
        )
        slope = np.where(compounded, years + unaccrued, b) - discounting
        value = flows.amount * np.exp(constant + mean + variance / 2)
        return _Running(rows, positions, value, slope, variance, component, read_days, weight, on_state)

    def _set_windows(self, running: _Running) -> None:
        """For each day, the loadings of sum value x d, and of sum value x slope x d, on the recent steps' history."""
        if not len(running):
            return
        step_of, loadings, count = self._dynamics.timeline.step_of, self._dynamics.loadings, self._count
        last_steps = step_of[self._days]
        first_steps = last_steps + 1
        np.minimum.at(first_steps, running.position, step_of[running.read_days[:, 0]])
        widths = (last_steps + 1 - first_steps) * COMPONENTS
        offsets = np.concatenate(([0], np.cumsum(count * widths)))
        origin = (offsets[:-1] - first_steps * COMPONENTS)[running.position] + running.row * widths[running.position]
        readings = (
            (running.read_days[:, 0], running.component, -running.weight),
            (running.read_days[:, 1], running.component, running.weight),
            (self._days[running.position], STATE, -running.on_state),
        )
        packed = np.zeros((2, offsets[-1]))
        for days, component, weight in readings:
            cells = ((origin + step_of[days] * COMPONENTS)[:, None] + np.arange(COMPONENTS)).ravel()
            terms = loadings[days, component] * (weight * running.value)[:, None]
            packed[0] += np.bincount(cells, terms.ravel(), offsets[-1])
            packed[1] += np.bincount(cells, (terms * running.slope[:, None]).ravel(), offsets[-1])
        for position in np.flatnonzero(widths):
            window = slice(first_steps[position] * COMPONENTS, (last_steps[position] + 1) * COMPONENTS)
            self._windows[position] = (
                window,
                packed[:, offsets[position] : offsets[position + 1]].reshape(2 * count, -1),
            )


def _row_numbers(parts: Sequence[Columns | None]) -> Array:
    return np.repeat(np.arange(len(parts)), [len(part or ()) for part in parts])
