"""Linear flows collapsed onto the tenor grid, exactly: a deflated bond is linear in its two neighbours on the grid.

A floating flow is X(start) - X(end) + X(pay) until its fixing. From then on, a term rate is a reading of its growth
times X(pay). A compounded one is a reading of the bank account at its start, - X(end) + X(pay), until its end.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from cva_cli.arrays import Array, spans
from cva_cli.models.interface import Paths, PricedFlows
from cva_cli.models.lmm.paths import LmmPaths
from cva_cli.models.lmm.volatility import neighbours
from cva_cli.products.flows import FixedFlows, FloatFlows

_AT_ONCE = 256


class CollapsedFlows:
    def __init__(self, currency: str, period: int, rows: Sequence[PricedFlows], days: Array) -> None:
        self._currency, self._period, self._count = currency, period, len(rows)
        fixed = FixedFlows.join([row.fixed for row in rows])
        self._days = days[days < fixed.pay.max(initial=0)]
        fixed_rows = np.repeat(np.arange(len(rows)), [len(row.fixed) for row in rows])
        bonds = [(fixed_rows, fixed.pay, fixed.pay, fixed.amount)]
        self._coupons: _Coupons | None = None
        if floating := [row.floating for row in rows if row.floating]:
            flows = FloatFlows.join(floating)
            owners = np.repeat(np.arange(len(rows)), [len(row.floating or ()) for row in rows])
            known = np.where(flows.compounded, flows.end, flows.fixing)
            bonds += [(owners, flows.fixing, flows.start, flows.amount)]
            bonds += [(owners, known, flows.end, -flows.amount), (owners, known, flows.pay, flows.amount)]
            self._coupons = _Coupons(flows, owners, len(rows), period, self._days)
        self._weights = self._on_grid(*(np.concatenate(column) for column in zip(*bonds, strict=True)))

    def _on_grid(self, rows: Array, until: Array, maturities: Array, values: Array) -> Array:
        """(days, rows, tenor dates), of bonds that count on the days before `until`."""
        shape = (len(self._days) + 1, self._count, int(maturities.max(initial=0)) // self._period + 2)
        cells, weights = (self._days.searchsorted(until) * shape[1] + rows) * shape[2], np.zeros(np.prod(shape))
        for dates, shares in neighbours(maturities, self._period):
            weights += np.bincount(cells + dates, values * shares, len(weights))
        return np.cumsum(weights.reshape(shape)[:0:-1], axis=0)[::-1].astype(np.float32, order="C")

    def add_values(self, paths: Paths, target: Array, rows: Array) -> None:
        assert isinstance(paths, LmmPaths)
        currency, days, stop = self._currency, self._days, self._weights.shape[-1]
        curves, values = paths.curves(currency), np.empty((len(days), self._count, paths.size), dtype=np.float32)
        ends = curves.rows(days, np.full(len(days), stop - 1)) + 1
        for position, (front, end) in enumerate(zip((days // self._period).tolist(), ends.tolist(), strict=True)):
            np.matmul(self._weights[position, :, front:], curves.table[end - stop + front : end], out=values[position])
        if self._coupons:
            self._coupons.add_known(paths, currency, values.reshape(-1, paths.size))
        values *= np.exp(curves.common_logs(days), dtype=np.float32)[:, None]
        if self._coupons:
            self._coupons.add_accruing(paths, currency, values.reshape(-1, paths.size))
        values *= paths.exchange(currency, days).astype(np.float32)[:, None]
        target[rows, : len(days)] += values.transpose(1, 0, 2)


class _Coupons:
    """The parts of floating flows that the path has set. A cell is a day and a row. Equal coupons are read once."""

    def __init__(self, flows: FloatFlows, owners: Array, count: int, period: int, days: Array) -> None:
        started = days.searchsorted(flows.fixing)
        known = np.where(flows.compounded, days.searchsorted(flows.end), started)
        flow, position = spans(started, known)
        self._starts, reading = np.unique(flows.start[flow], return_inverse=True)
        cells = position * count + owners[flow]
        self._accruing = _sparse(flows.amount[flow], cells, reading, (len(days) * count, len(self._starts)))

        flow, position = spans(known, days.searchsorted(flows.pay))
        terms = np.stack((flows.fixing, flows.start, flows.end, flows.measure, flows.compounded))
        needed, which = np.unique(flow, return_inverse=True)
        _, first, reading = np.unique(terms[:, needed], axis=1, return_index=True, return_inverse=True)
        self._known, cells = flows.take(needed[first]), position * count + owners[flow]
        self._seen = np.minimum(self._known.pay, days.max(initial=0))
        (earlier, near), (later, far) = neighbours(flows.pay[flow], period)
        width = int(later.max(initial=0)) + 1
        keys, key = np.unique(np.append(cells * width + earlier, cells * width + later), return_inverse=True)
        amounts = np.append(near, far) * np.tile(flows.amount[flow], 2)
        sums = _sparse(amounts, key, np.tile(reading.ravel()[which], 2), (len(keys), len(self._known)))
        self._days, self._dates = days[keys // width // count], keys % width
        # Each part: its keys, their sums of readings, the cells that they fall in, and their sums by cell.
        self._parts = []
        for start in range(0, len(keys), _AT_ONCE):
            part = slice(start, start + _AT_ONCE)
            mine, cell = np.unique(keys[part] // width, return_inverse=True)
            by_cell = _sparse(np.ones(len(cell)), cell, np.arange(len(cell)), (len(mine), len(cell)))
            self._parts.append((part, sums[part], mine, by_cell))

    def add_known(self, paths: LmmPaths, currency: str, values: Array) -> None:
        if not self._parts:
            return
        readings = np.empty((len(self._known), paths.size), dtype=np.float32)
        for start in range(0, len(readings), _AT_ONCE):
            part = slice(start, start + _AT_ONCE)
            readings[part] = paths.growth(currency, self._known.take(part), self._seen[part])
        curves = paths.curves(currency)
        rows = curves.rows(self._days, self._dates)
        for part, sums, cells, by_cell in self._parts:
            values[cells] += by_cell @ (sums @ readings * curves.table[rows[part]])

    def add_accruing(self, paths: LmmPaths, currency: str, values: Array) -> None:
        if len(self._starts):
            values += self._accruing @ paths.account(currency, self._starts).astype(np.float32)


def _sparse(values: Array, rows: Array, columns: Array, shape: tuple[int, int]) -> Any:
    from scipy.sparse import csr_array

    return csr_array((values.astype(np.float32), (rows, columns)), shape=shape)
