"""CDS on credit scenarios: a backward roll on the reference name's asset value (paper, section 4).

On the grid, a default in a step is settled just after the step's end, so on that date the payment is still owed.
The payment is set so that today's price is kept. Rates enter through three zero bonds, between whose maturities each
flow is interpolated; the roll takes the name's asset value and the rates to be independent from each day on.
"""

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

_STATES = np.linspace(-6, 6, 385)  # in standard deviations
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
        self._tables = np.empty((3, len(self._days), *values.shape[1:3], len(_STATES)), dtype=np.float32)
        self._deviations = np.sqrt(np.maximum(self._days, 1) / DAYS_A_YEAR)
        stops = np.union1d(self._days, grid)
        for day, earlier in zip(stops[::-1], [*stops[-2::-1], None], strict=True):
            if day in self._days:
                position = int(self._days.searchsorted(day))
                cells = self._deviations[position] * _STATES / width + side
                rows = np.arange(values[..., 0].size).reshape(*values.shape[:-1], 1)
                self._tables[:, position] = interpolate_rows(values, rows, np.tile(cells, (*rows.shape[:-1], 1)))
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
        """Adds deflated values to `target`, (days, scenarios)."""
        days, grid, layers = self._days, self._grid, self._credit.layers
        steps = grid.searchsorted(days, side="right") - 1
        assets = scenarios.assets(self._name)
        default_steps = scenarios.events(self._name).default_steps
        layer = assets.scale * len(layers.nodes) + self._levels(scenarios, steps)
        rows = np.arange(len(days))[:, None] * len(layers.scales) * len(layers.nodes) + layer
        states = self._asset_values(scenarios, steps) / self._deviations[:, None]
        positions = (states - _STATES[0]) / (_STATES[1] - _STATES[0])
        shape = (len(days), scenarios.repeats, paths.size)
        values = np.zeros(shape)
        for tables, weights in zip(self._tables, self._bond_weights(paths), strict=True):
            values += interpolate_rows(tables, rows, positions).reshape(shape) * weights[:, None]
        values = values.reshape(len(days), -1) * (steps[:, None] < default_steps)
        is_due = (days == grid[steps]) & (steps > 0)
        values += (is_due * self._settlements[steps - 1])[:, None] * (steps[:, None] == default_steps)
        carried = values.reshape(shape) * paths.carrier(self._currency, days)[:, None]
        target[: len(days)] += carried.reshape(len(days), -1)

    def _levels(self, scenarios: Scenarios, steps: Array) -> Array | int:
        """The barrier's node on each day; between grid dates, drawn given its neighbours."""
        grid, layers, drawn = self._grid.tolist(), self._credit.layers, scenarios.assets(self._name).level
        if not isinstance(drawn, np.ndarray):
            return 0
        on_grid = np.vstack((np.full(scenarios.size, layers.start_level), drawn[: self._steps]))
        levels: Array = on_grid[steps]
        for position in np.flatnonzero(self._days != self._grid[steps]):
            step, day = steps[position], int(self._days[position])
            uniforms = scenarios.stream("level bridge", self._name.name, day).random(scenarios.size)
            levels[position] = layers.bridged(
                on_grid[step], on_grid[step + 1], (grid[step], day, grid[step + 1]), uniforms
            )
        return levels

    def _asset_values(self, scenarios: Scenarios, steps: Array) -> Array:
        """On each day; between grid dates, from a Brownian bridge."""
        grid, days = self._grid, self._days
        on_grid = np.vstack((np.zeros(scenarios.size), scenarios.assets(self._name).values[: self._steps]))
        values: Array = on_grid[steps]
        for position in np.flatnonzero(days != grid[steps]):
            step = steps[position]
            length = grid[step + 1] - grid[step]
            part = (days[position] - grid[step]) / length
            noise = scenarios.normals("bridge", self._name.name, int(days[position]))
            values[position] += part * (on_grid[step + 1] - on_grid[step])
            values[position] += np.sqrt(part * (1 - part) * length / DAYS_A_YEAR) * noise
        return values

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
        values = np.zeros((len(self._days), scenarios.size))
        for pricer in self._pricers:
            pricer.add_values(paths, scenarios, values)
        return values.reshape(len(self._days), scenarios.repeats, paths.size)
