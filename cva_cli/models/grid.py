"""The dates on which exposure is measured, and the finer timeline on which the market is stepped."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cva_cli.arrays import Array
from cva_cli.errors import refuse
from cva_cli.market.dates import DAYS_A_YEAR, Pillar, pillar_day, shift
from cva_cli.models.spec import StepGrid

LONGEST_STEP = 100  # days; keeps the bridge between simulated states short on any grid
MOST_AUTO_DATES = 250
_MOST_REGULAR_DATES, _MOST_REQUIRED_DATES = 230, 100
_STEPS_TO_A_DATE = 60  # a step is this fraction of its distance from today, within the bounds below
_STEP_BOUNDS = 4, 40  # days; all steps are stretched alike where a long book would get too many


def given_grid(today: int, spec: StepGrid | tuple[Pillar, ...]) -> Array:
    """Days from as_of, starting with 0."""
    if isinstance(spec, StepGrid):
        end = pillar_day(today, spec.end)
        if not spec.step or end <= today:
            raise refuse(f"a grid of step {spec.step} to {spec.end} has no date; lengthen them", "simulation", "grid")
        days = shift(today, spec.step, np.arange(1, int((end - today) / DAYS_A_YEAR / spec.step.years) + 3))
        return np.unique(np.concatenate(([today], days[days <= end], [end])) - today)
    if not spec:
        raise refuse("the grid has no date; list some, or write auto", "simulation", "grid")
    listed = [pillar_day(today, pillar) - today for pillar in spec]
    for position, day in enumerate(listed):
        if day <= 0 or day in listed[:position]:
            problem = "is not after as_of" if day <= 0 else "is listed twice"
            raise refuse(f"grid date {spec[position]} {problem}; remove it", "simulation", "grid", position)
    return np.array([0, *sorted(listed)])


def auto_grid(horizon: int, required: Sequence[int], shapes: Iterable[tuple[Array, Array]]) -> Array:
    """Dense in front and sparse behind, with as many of the `required` days, first ones first, as there is room for.

    A step's defaults lose the exposure at its end, which misses what was paid during the step and overstates what grew.
    So each other date moves, by under half a step, to where these errors so far cancel best in all `shapes`.
    """
    kept = list(dict.fromkeys(day for day in required if 0 < day < horizon))[:_MOST_REQUIRED_DATES]
    stretch, room = 1.0, min(_MOST_REGULAR_DATES, MOST_AUTO_DATES - len(kept))
    while len(regular := _regular_days(horizon, stretch)) > room:
        stretch *= 1.02
    grid = np.unique([0, *regular, *kept])
    heights = _relative(shapes, horizon)
    areas, errors = np.cumsum(heights, axis=0), np.zeros(heights.shape[1])

    def error(first: Array, last: Array) -> Array:
        missed: Array = heights[last] * (last - first)[..., None] - (areas[last] - areas[first])
        return missed

    reach = (np.diff(grid) - 1) // 2
    for k in range(1, len(grid) - 1):
        if grid[k] not in kept and heights.size:
            days = np.arange(grid[k] - reach[k - 1], grid[k] + reach[k] + 1)
            before, after = error(grid[k - 1], days), error(days, grid[k + 1])
            # The shapes are rough, so two large errors that cancel are worse than two small ones.
            costs = (errors + before + after) ** 2 + (before**2 + after**2) / 2
            grid[k] = days[np.argmin(costs.sum(axis=1) + 1e-12 * np.abs(days - grid[k]))]
        errors += error(grid[k - 1], grid[k])
    return grid


def _relative(shapes: Iterable[tuple[Array, Array]], horizon: int) -> Array:
    """(days, shapes), each over the area of its size."""
    columns = [(shape / size.sum()).astype(np.float32) for shape, size in shapes if size.any()]
    heights = np.zeros((horizon + 1, len(columns)), dtype=np.float32)
    for position, column in enumerate(columns):
        heights[: len(column), position] = column
    return heights


def _regular_days(horizon: int, stretch: float) -> list[int]:
    days, shortest = [0], min(_STEP_BOUNDS[0], max(horizon // 100, 1))
    while days[-1] < horizon:
        days.append(days[-1] + round(stretch * min(max(days[-1] / _STEPS_TO_A_DATE, shortest), _STEP_BOUNDS[1])))
    return [*days[1:-1], horizon]


@dataclass(frozen=True, eq=False)
class Timeline:
    """`knots` hold the grid, the days on which the model's parameters change, and days between. Both start at 0."""

    grid: Array
    knots: Array

    @classmethod
    def around(cls, grid: Array, changes: Array) -> "Timeline":
        fixed = np.union1d(grid, changes[changes < grid[-1]]).astype(np.int64)
        pieces = -(-np.diff(fixed) // LONGEST_STEP)
        between = [
            np.linspace(fixed[i], fixed[i + 1], pieces[i] + 1).astype(np.int64) for i in np.flatnonzero(pieces > 1)
        ]
        return cls(grid, np.unique(np.concatenate([fixed, *between])))

    @property
    def steps(self) -> int:
        return len(self.knots) - 1

    @property
    def horizon(self) -> int:
        return int(self.grid[-1])

    @cached_property
    def lengths(self) -> Array:
        """Of the steps between knots, in years."""
        return np.diff(self.knots) / DAYS_A_YEAR

    @cached_property
    def step_of(self) -> Array:
        """For each day up to the horizon, the last knot on or before it."""
        return self.knots.searchsorted(np.arange(self.horizon + 1), side="right") - 1
