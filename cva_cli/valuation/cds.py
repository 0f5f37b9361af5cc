"""CDS on credit scenarios: a backward roll on the reference name's asset value (paper, section 4).

On the grid, a default in a step is settled just after the step's end, so on that date the payment is still owed.
The payment is set so that today's price is kept. Rates enter through three zero bonds, between whose maturities each
flow is interpolated; the roll takes the name's asset value and the rates to be independent from each day on.
"""

import math
from collections.abc import Sequence

import numpy as np

from cva_cli.arrays import Array, interpolate_rows
from cva_cli.credit.barrier import cell_width, cells_a_side, smoothed
from cva_cli.credit.curves import cds_legs
from cva_cli.credit.names import CreditModel, Name
from cva_cli.credit.scenarios import Scenarios
from cva_cli.market.dates import DAYS_A_YEAR
from cva_cli.market.snapshot import Market
from cva_cli.models.interface import Paths
from cva_cli.products.flows import Protection

_GAP = 1 / 32
_STATES = _GAP * np.arange(-192, 193)  # in standard deviations
_POWERS = np.arange(3)


def _daily_flows(protections: Sequence[Protection], name: Name, market: Market) -> tuple[Array, Array]:
    """Today's value of what we get on a default on each day, and on surviving it."""
    last = max(int(protection.days[-1]) for protection in protections)
    on_default, on_survival = np.zeros(last + 1), np.zeros(last + 1)
    for protection in protections:
        legs = cds_legs(protection.days, market.discount(protection.currency))
        notional, days = protection.notional * market.spots[protection.currency], slice(0, len(legs.coupons))
        on_default[days] += notional * ((1 - name.recovery) * legs.protection - protection.coupon * legs.accrued)
        on_survival[days] -= notional * protection.coupon * legs.coupons
    return on_default, on_survival


def protection_npv(protection: Protection, name: Name, market: Market) -> float:
    on_default, on_survival = _daily_flows([protection], name, market)
    survival = name.curve(np.arange(len(on_default)))
    return float(on_survival @ survival - on_default @ np.diff(survival, prepend=1.0))


class ProtectionPricer:
    """All CDS of one currency on one name."""

    def __init__(self, protections: Sequence[Protection], credit: CreditModel, market: Market, days: Array) -> None:
        self._name, self._currency = credit.names[protections[0].reference], protections[0].currency
        self._credit, self._grid = credit, credit.timeline.grid
        on_default, self._coupons = _daily_flows(protections, self._name, market)
        last = len(on_default) - 1
        # The step in which the contracts end is the last that can owe anything.
        self._steps = min(int(self._grid.searchsorted(last)), len(self._grid) - 1)
        self._days = days[days <= self._grid[self._steps]]
        self._end = max(last, int(self._grid[self._steps])) + 2
        survival = self._name.curve(np.arange(last + 1))
        expected = self._coupons * survival - on_default * np.diff(survival, prepend=1.0)
        self._settlements = self._solve_settlements(expected)
        beyond = np.arange(self._grid[self._steps] + 1, last + 1)
        self._roll(self._moments(expected[beyond], beyond) / max(self._name.survival[self._steps], 1e-300))

    def _moments(self, values: Array, days: Array) -> Array:
        """Sums of value x (day / end)^k, from which the weights of the three bonds follow on any day."""
        moments: Array = values @ (days[:, None] / self._end) ** _POWERS
        return moments

    def _solve_settlements(self, expected: Array) -> Array:
        """Within a step the coupons are paid regardless, and the settlement of a default makes up for them."""
        bounds, steps = self._grid[: self._steps + 1], slice(0, self._steps)
        by_step = [np.diff(np.cumsum(x)[np.minimum(bounds, len(x) - 1)]) for x in (expected, self._coupons)]
        defaults = self._name.step_defaults[steps]
        settlements: Array = (by_step[0] - by_step[1] * self._name.survival[steps]) / np.maximum(defaults, 1e-12)
        return settlements * (defaults > 1e-12)

    def _roll(self, at_end: Array) -> None:
        assert self._name.barrier is not None
        layers, grid = self._credit.layers, self._grid[: self._steps + 1]
        width = cell_width(grid)
        side = cells_a_side(int(grid[-1]), width)
        assets = width * np.arange(-side, side)
        values = np.broadcast_to(at_end[:, None, None, None], (3, len(layers.scales), len(layers.nodes), 2 * side))
        self._tables = np.empty((len(self._days), 3, *values.shape[1:3], len(_STATES)), dtype=np.float32)
        self._deviations = np.sqrt(np.maximum(self._days, 1) / DAYS_A_YEAR)
        stops = np.union1d(self._days, grid)
        for day, earlier in zip(stops[::-1], [*stops[-2::-1], None], strict=True):
            if day in self._days:
                position = int(self._days.searchsorted(day))
                cells = self._deviations[position] * _STATES / width + side
                rows = np.arange(values[..., 0].size).reshape(*values.shape[:-1], 1)
                self._tables[position] = interpolate_rows(values, rows, np.tile(cells, (*rows.shape[:-1], 1)))
            if earlier is None:
                break
            if day in grid:
                step = int(grid.searchsorted(day)) - 1
                barriers = np.outer(layers.scales, self._name.barrier.mean[step] + layers.levels(day))
                alive = np.clip((assets - barriers[..., None]) / width + 0.5, 0, 1)
                settled = self._moments(self._settlements[step : step + 1], np.array([day]))[:, None, None, None]
                values = settled + alive * (values - settled)
            # Mirroring keeps the two ends, one defaulted and one safe, from leaking into each other.
            mirrored = np.concatenate((values, values[..., ::-1]), axis=-1)
            variance = (day - earlier) / DAYS_A_YEAR / width**2 - (day in grid) / 12
            values = smoothed(mirrored, variance)[..., : 2 * side]
            if len(layers.nodes) > 1:
                values = layers.level_moves(earlier, day) @ values
            paid = np.arange(earlier + 1, min(day + 1, len(self._coupons)))
            values += self._moments(self._coupons[paid], paid)[:, None, None, None]

    def add_values(self, paths: Paths, scenarios: Scenarios, target: Array) -> None:
        """Adds deflated values to `target`, (days, repeats, paths)."""
        carriers = paths.carrier(self._currency, self._days).astype(np.float32)
        weights = (self._bond_weights(paths) * carriers).astype(np.float32)
        default_steps = scenarios.events(self._name).default_steps.reshape(target.shape[1:])
        for position, day in enumerate(self._days.tolist()):
            step = int(self._grid.searchsorted(day, side="right")) - 1
            assets, layers = self._states(scenarios, step, day)
            cells = assets * np.float32(1 / (self._deviations[position] * _GAP)) + len(_STATES) // 2
            cells = np.clip(cells, 0, len(_STATES) - 1.001).reshape(default_steps.shape)
            part = cells - (whole := np.floor(cells))
            left = (whole.astype(np.intp).ravel() + layers * len(_STATES)).reshape(cells.shape)
            tables = self._tables[position].reshape(3, -1)
            lower, upper = tables.take(left, axis=1, mode="wrap"), tables.take(left + 1, axis=1, mode="wrap")
            values = ((lower + part * (upper - lower)) * weights[:, position, None]).sum(axis=0)
            target[position] += values * (default_steps > step)
            if step and day == self._grid[step]:
                target[position] += (default_steps == step) * (self._settlements[step - 1].item() * carriers[position])

    def _states(self, scenarios: Scenarios, step: int, day: int) -> tuple[Array, Array]:
        """Each scenario's asset value and layer. Between grid dates they are drawn given their neighbours."""
        drawn, layers = scenarios.assets(self._name), self._credit.layers
        assets = drawn.values[step - 1] if step else np.zeros(scenarios.size, dtype=np.float32)
        nodes: Array | int = 0
        if isinstance(drawn.level, np.ndarray):
            nodes = drawn.level[step - 1] if step else np.full(scenarios.size, layers.start_level)
        if day > (start := int(self._grid[step])):
            end, label = int(self._grid[step + 1]), (self._name.name, day)
            part = (day - start) / (end - start)
            noise = math.sqrt(part * (end - day) / DAYS_A_YEAR) * scenarios.normals("bridge", *label)
            assets = assets + part * (drawn.values[step] - assets) + noise
            if isinstance(drawn.level, np.ndarray):
                uniforms = scenarios.stream("level bridge", *label).random(scenarios.size)
                nodes = layers.bridged(np.asarray(nodes), drawn.level[step], (start, day, end), uniforms)
        return assets, drawn.scale * len(layers.nodes) + np.asarray(nodes, dtype=np.intp)

    def _bond_weights(self, paths: Paths) -> Array:
        """(3, days, paths): the coefficients of the parabola, in maturity, through three zero bonds."""
        days = self._days
        maturities = np.stack((days, (days + self._end) // 2, np.full(len(days), self._end)), axis=1)
        bonds = np.stack([paths.bonds(self._currency, days, column) for column in maturities.T], axis=1)
        return np.linalg.solve((maturities[:, :, None] / self._end) ** _POWERS, bonds).transpose(1, 0, 2)


class CreditValuer:
    """Any CDS, collapsed by name and currency."""

    def __init__(self, protections: Sequence[Protection], credit: CreditModel, market: Market, days: Array) -> None:
        groups: dict[tuple[str, str], list[Protection]] = {}
        for protection in protections:
            groups.setdefault((protection.reference, protection.currency), []).append(protection)
        self._days, self._pricers = days, [ProtectionPricer(group, credit, market, days) for group in groups.values()]

    def deflated(self, paths: Paths, scenarios: Scenarios) -> Array:
        """(days, repeats, paths)."""
        values = np.zeros((len(self._days), scenarios.repeats, paths.size), dtype=np.float32)
        for pricer in self._pricers:
            pricer.add_values(paths, scenarios, values)
        return values
