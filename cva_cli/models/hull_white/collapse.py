"""Linear flows collapsed into a polynomial of the state, so that their cost does not grow with their number.

Coupons fixed on the path join the polynomial, with a term linear in the path's history on top. One whose rate may have
moved far since its fixing is priced by itself. Flows are netted in double precision, and paths valued in single.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from cva_cli.arrays import Array, Columns, add_rows, spans
from cva_cli.models.hull_white.coupons import EarlierReadings, Running, on_the_day, running_coupons
from cva_cli.models.hull_white.paths import INTEGRAL, STATE, HullWhitePaths, RateDynamics
from cva_cli.models.hull_white.series import carry_back, float_loading, hermite_powers, series, series_length
from cva_cli.models.interface import Paths, PricedFlows
from cva_cli.products.flows import FixedFlows, FloatFlows

_LARGEST_SMALL_MOVE = 0.008  # deviation of d; the neglected d^2 / 2 is then 0.3bp of notional, and has mean zero
_WIDEST_FOR_SINGLE = 1.5  # deviation of a bond's log; beyond it the polynomial's terms cancel too much
_CELLS_AT_ONCE, _DAYS_AT_ONCE = 48, 12  # a cell is a row on a day; these keep the work in the cache
_CALL_COST = 50  # of a run of days, in products of one cell with one step


class _Run(NamedTuple):
    """A few days, and the rows that still have flows on them."""

    days: slice
    rows: Array
    coefficients: Array  # (days, rows, basis)
    window: slice | None
    loadings: Array | None  # (2 x days x rows, window)


class CollapsedFlows:
    def __init__(self, currency: str, dynamics: RateDynamics, rows: Sequence[PricedFlows], days: Array) -> None:
        self._currency, self._dynamics, self._count, self._all_days = currency, dynamics, len(rows), days
        lasts = np.array([row.fixed.pay.max(initial=0) for row in rows])
        self._firsts = np.array([row.needed_from for row in rows])
        self._days = days = days[days < lasts.max()]
        # The basis is sized for the longest flow that the grid would hold, so that nearly all rows share one.
        widest = self._spreads(max(lasts.max(), dynamics.timeline.horizon + 366), dynamics.timeline.knots).max()
        self._length, self._precision = series_length(widest), np.float32 if widest < _WIDEST_FOR_SINGLE else np.float64
        self._large: tuple[FloatFlows, Array, Array] | None = None
        self._steps: Array | slice = slice(0)
        self._has_coupons, self._runs = False, list[_Run]()
        if not len(days):
            return
        fixed = FixedFlows.join([row.fixed for row in rows])
        bonds, running = self._entering(_row_numbers([row.fixed for row in rows]), fixed.pay, fixed), None
        if floating := [row.floating for row in rows if row.floating]:
            flows, flow_rows = FloatFlows.join(floating), _row_numbers([row.floating for row in rows])
            bonds += self._entering(flow_rows, flows.fixing, flows)
            running = self._running(flows, flow_rows)
        carry_back(bonds, dynamics.rate, days)
        self._set_runs(*self._coefficients(bonds, running), running, lasts)

    def add_values(self, paths: Paths, target: Array, rows: Array) -> None:
        assert isinstance(paths, HullWhitePaths)
        if not self._runs:
            return
        key = ("basis", self._currency, self._all_days.tobytes(), self._length, self._precision)
        basis = paths.shared(key, lambda: self._basis(paths))
        history = paths.history(self._currency, bridged=self._has_coupons)[self._steps].reshape(-1, paths.size)
        for run in self._runs:
            values = run.coefficients @ basis[run.days, : run.coefficients.shape[-1]]
            if run.loadings is not None:
                moves = (run.loadings @ history[run.window]).reshape(2, *values.shape)
                moves *= basis[run.days, 2:4, None].transpose(1, 0, 2, 3)
                values += moves[0]
                values += moves[1]
            if len(run.rows) == 1:  # a plain index adds in place
                target[rows[run.rows[0]], run.days] += values[:, 0]
            else:
                target[rows[run.rows], run.days] += values.transpose(1, 0, 2)
        if self._large:
            self._add_large(paths, target, rows)

    def _spreads(self, maturity: int, days: Array) -> Array:
        """The deviation of a zero bond's log on each day."""
        spreads: Array = self._dynamics.rate.loading(maturity - days) * np.sqrt(self._dynamics.moments.state[days])
        return spreads

    def _scales(self, days: Array) -> Array:
        """The state's deviation, or 1 where it has none."""
        deviations: Array = np.sqrt(self._dynamics.moments.state[days])
        return np.where(deviations > 0, deviations, 1.0)

    def _basis(self, paths: HullWhitePaths) -> Array:
        """(days, basis, paths): the carrier times I, I u, and each power of u, which is x over its deviation."""
        currency, days = self._currency, self._all_days
        basis = np.empty((len(days), self._length + 2, paths.size), dtype=self._precision)
        state = paths.states(currency, days) / self._scales(days)[:, None].astype(self._precision)
        basis[:, 2] = paths.carriers(currency, days)
        integral = paths.centred(currency, INTEGRAL, days)
        for first in range(0, len(days), _DAYS_AT_ONCE):
            some = basis[part := slice(first, first + _DAYS_AT_ONCE)]
            for k in range(3, self._length + 2):
                np.multiply(some[:, k - 1], state[part], out=some[:, k])
            np.multiply(some[:, 2:4], integral[part, None], out=some[:, :2])
        return basis

    def _add_large(self, paths: Paths, target: Array, rows: Array) -> None:
        assert self._large is not None
        (flows, flow_rows, positions), carriers = self._large, paths.carriers(self._currency, self._all_days)
        for first in range(0, len(flows), 256):
            part = slice(first, first + 256)
            some, days = flows.take(part), self._days[positions[part]]
            values = paths.growth(self._currency, some, days) * paths.bonds(self._currency, days, some.pay)
            values *= some.amount[:, None] * carriers[positions[part]]
            add_rows(target.reshape(-1, paths.size), rows[flow_rows[part]] * target.shape[1] + positions[part], values)

    def _by_day(self, positions: Array, rows: Array, values: Array, loadings: Array) -> Array:
        cells = series(positions * self._count + rows, len(self._days) * self._count, values, loadings, self._length)
        return cells.reshape(len(self._days), self._count, self._length)

    def _entering(self, rows: Array, until: Array, flows: FixedFlows | FloatFlows) -> Array:
        """Each flow's coefficients on the last day before `until`."""
        positions = np.maximum(self._days.searchsorted(until) - 1, 0)
        rate, days = self._dynamics.rate, self._days[positions]
        loadings = float_loading(rate, flows, days) if isinstance(flows, FloatFlows) else rate.loading(flows.pay - days)
        return self._by_day(positions, rows, flows.amount * (days < until), loadings)

    def _running(self, flows: FloatFlows, rows: Array) -> Running:
        """Sets aside the coupons that are to be priced by themselves."""
        coupon, position = spans(self._days.searchsorted(flows.fixing), self._days.searchsorted(flows.pay))
        flows = flows.take(coupon)
        running = running_coupons(self._dynamics, flows, rows[coupon], position, self._days[position])
        is_large = running.variance > _LARGEST_SMALL_MOVE**2
        if not (large := np.flatnonzero(is_large)).size:
            return running
        large = large[np.argsort(running.row[large] * len(self._days) + position[large], kind="stable")]
        self._large = flows.take(large), running.row[large], position[large]
        return running.take(~is_large)

    def _coefficients(self, bonds: Array, running: Running | None) -> tuple[Array, Array]:
        """The whole Hermite series in u, from that in x of the flows that the path has not touched; and the running
        coupons' further terms on the first five of the basis."""
        days, scales, powers = self._days, self._scales(self._days)[:, None, None], np.arange(self._length)
        variances, further = self._dynamics.moments.state[days], np.zeros((len(days), self._count, 5))
        if running:
            as_bonds = running.value * np.exp(running.slope**2 * variances[running.position] / 2)
            bonds = bonds + self._by_day(running.position, running.row, as_bonds, -running.slope)
            moves = on_the_day(running, days, self._count) * scales[..., None] ** powers[:2]
            further[..., :2] = moves[:, :, INTEGRAL]
            further[..., 2:4] -= moves[:, :, STATE] * self._dynamics.means[days, STATE, None, None]
            further[..., 3:] += moves[:, :, STATE] * scales
        return bonds * np.sqrt(variances)[:, None, None] ** powers, further

    def _set_runs(self, bonds: Array, further: Array, running: Running | None, lasts: Array) -> None:
        # A long run needs fewer calls, but its window grows by the steps that hold a fixing.
        days, fixings = self._days, len(np.unique(self._dynamics.timeline.step_of[running.first])) if running else 1
        longest = np.sqrt(_CALL_COST * len(days) / (self._count * fixings))
        at_once = int(np.ceil(min(longest, _CELLS_AT_ONCE / self._count)))
        earlier = EarlierReadings(self._dynamics, running, days, self._count, at_once) if running else None
        if earlier:
            self._steps, self._has_coupons = earlier.steps, True
        scales, spreads = self._scales(days)[:, None, None], self._spreads(lasts.max() + 366, days).tolist()
        firsts = range(0, len(days), at_once)
        lengths = [min(series_length(max(spreads[first : first + at_once])), self._length) for first in firsts]
        bonds *= np.arange(self._length) < np.repeat(lengths, at_once)[: len(days), None, None]
        coefficients = np.concatenate((np.zeros_like(bonds[..., :2]), bonds @ hermite_powers(self._length)), axis=-1)
        coefficients[..., :5] += further
        if self._precision is np.float32:
            coefficients[np.abs(coefficients) < 1e-25] = 0  # subnormal numbers are slow
        coefficients = coefficients.astype(self._precision)
        for number, (first, length) in enumerate(zip(firsts, lengths, strict=True)):
            part = slice(first, min(first + at_once, len(days)))
            if not (rows := np.flatnonzero((self._firsts <= days[part.stop - 1]) & (lasts > days[first]))).size:
                continue
            window, loadings = (earlier and earlier.window(number)) or (None, None)
            if loadings is not None:
                loadings = loadings[:, : part.stop - first].take(rows, axis=2)
                loadings[1] *= scales[part]
                loadings = loadings.reshape(-1, loadings.shape[-1])
            mine = coefficients[part, :, : length + 2].take(rows, axis=1)
            self._runs.append(_Run(part, rows, mine, window, loadings))


def _row_numbers(parts: Sequence[Columns | None]) -> Array:
    return np.repeat(np.arange(len(parts)), [len(part or ()) for part in parts])
