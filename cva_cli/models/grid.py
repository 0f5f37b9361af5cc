"""The dates on which exposure is measured, and the finer timeline on which the market is stepped."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cva_cli.arrays import Array
from cva_cli.errors import refuse
from cva_cli.market.dates import DAYS_A_YEAR, Pillar, pillar_day, shift
from cva_cli.models.spec import StepGrid

LONGEST_STEP = 100  # days; keeps the bridge between simulated states short on any grid
MOST_AUTO_DATES = 250
_MOST_REGULAR_DATES = 190
_SHORTEST_AUTO_STEP = 7
_STEPS_TO_A_DATE = 28  # a step is this fraction of its distance from today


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


def auto_grid(horizon: int, events: Sequence[int]) -> Array:
    """Dense in front and sparse behind, with as many of `events`, most important first, as there is room for."""
    stretch = 1.0
    while len(regular := _regular_days(horizon, stretch)) > _MOST_REGULAR_DATES:
        stretch *= 1.05
    wanted = list(dict.fromkeys(day for day in events if 0 < day < horizon))
    return np.unique([0, *regular, *wanted[: MOST_AUTO_DATES - len(regular)]])


def _regular_days(horizon: int, stretch: float) -> list[int]:
    days, shortest = [0], min(_SHORTEST_AUTO_STEP, max(horizon // 50, 1))
    while days[-1] < horizon:
        days.append(days[-1] + round(stretch * min(max(days[-1] / _STEPS_TO_A_DATE, shortest), LONGEST_STEP)))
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
