"""The backward pass (paper, eq. 2 to 4), the same on a lattice and on paths.

It carries the adjustment, riskless less risky value, so that no two large numbers are subtracted. The array is
(the counterparty's ratings, ours, statuses, samples, points). Statuses are all combinations of the swaptions'; points
are nodes or paths; and samples are draws of credit, whose mean is the estimate.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from math import prod
from typing import Protocol

import numpy as np

from cva_cli.arrays import Array
from cva_cli.backward.assets import grid_steps
from cva_cli.backward.case import Case, Steps
from cva_cli.backward.cells import positive_part, share_above_zero
from cva_cli.backward.spreads import Debtor
from cva_cli.backward.statuses import Statuses, position


class Space(Protocol):
    """Where the pass runs. `step` is a position in its days, and values are in that day's money."""

    @property
    def steps(self) -> Steps: ...

    @property
    def size(self) -> int: ...

    @property
    def options(self) -> Sequence[Statuses]: ...

    def values(self, step: int) -> Array:
        """(statuses, 1, points): the netted riskless value."""

    def share_lost(self, debtor: int, step: int) -> Array:
        """(samples or 1, points or 1): what the day's span takes of each unsecured unit."""

    def gain(self, option: int, number: int) -> Array:
        """(points,): the holder's riskless gain from exercising on the option's day of this number."""

    def reach(self, values: Array) -> Array | float:
        """Half of the values' change across each point's cell."""

    def expected(self, values: Array, realised: Array) -> Array:
        """(statuses, 1, points): the mean of what is realised later, on a day with these riskless values."""

    def foreseen(self, step: int, realised: Array) -> Array:
        """(statuses, samples or 1, points), given the market on an exercise day, and each sample's credit if known."""

    def back(self, step: int, values: Array) -> Array:
        """Discounted at the riskless rate to the day before."""


@dataclass(frozen=True)
class Result:
    """`adjustment` is (samples, points), today. `advantages` has, by exercise number, the risky gain from exercising
    the option that heeds credit, (points,), with no other option exercised."""

    adjustment: Array
    advantages: dict[int, Array]


class Induction:
    """All swaptions are exercised as if there were no credit risk, but for the one at position `heeding`."""

    def __init__(self, space: Space, case: Case, debtors: Sequence[Debtor], heeding: int | None = None) -> None:
        self._space, self._case, self._debtors, self._heeding = space, case, debtors, heeding
        self._advantages: dict[int, Array] = {}
        self._days = space.steps.days[space.steps.starts < case.puts.certain_on].tolist()
        self._rated = int(grid_steps(case.grid, np.array(self._days[-1])))
        self._statuses = [option.on(self._days[-1]) for option in space.options]
        ratings = [debtor.states for debtor in debtors] + [1]
        self._future = np.zeros((*ratings[:2], prod(map(len, self._statuses)), 1, space.size))

    def run(self) -> Result:
        case, space, steps = self._case, self._space, self._space.steps
        for step, day in reversed(list(enumerate(self._days))):
            if steps.ends[step] > steps.starts[step]:
                self._discount(step)
            if day in case.puts.days:
                self._future *= 1 - self._owes(step, 1, case.puts.barrier) - self._owes(step, -1, case.puts.barrier)
            if case.has_triggers and day and day == case.grid[self._rated]:
                self._trigger(step)
            for number, option in enumerate(space.options):
                self._settle(step, number, option.exercised_on(day))
            if step:
                self._future = space.back(step, self._future)
        return Result(self._over_ratings(self._future)[0], self._advantages)

    def _over_ratings(self, values: Array) -> Array:
        if not self._case.has_triggers:
            return np.asarray(values[0, 0])
        both = [debtor.probabilities[self._rated] for debtor in self._debtors] + [np.ones(1)]
        return np.tensordot(np.outer(*both[:2]), values)

    def _discount(self, step: int) -> None:
        """Eq. 4: the spread of whoever owes the risky value applies to the part of it under the threshold."""
        space, within = self._space, int(grid_steps(self._case.grid, self._space.steps.days[step]))
        realised = self._over_ratings(self._future).mean(axis=-2, keepdims=True)
        values = space.values(step)
        expected = space.expected(values, realised)
        risky = values - expected
        for axis, debtor in enumerate(self._debtors):
            owed, unsecured = debtor.sign * risky, []
            for threshold in debtor.thresholds:
                exposed = np.clip(owed, 0, threshold)
                if expected is not realised:  # a regression says who owes, but the path's own future says how much
                    exposed += (exposed == owed) * debtor.sign * (expected - realised)
                unsecured.append(exposed)
            by_state = np.tensordot(debtor.sign * debtor.weights[within], np.array(unsecured), 1)
            loss = np.expand_dims(by_state * space.share_lost(axis, step), 1 - axis)
            if loss.shape[-2] > self._future.shape[-2]:
                self._future = self._future.repeat(loss.shape[-2], axis=-2)
            self._future += loss

    def _owes(self, step: int, sign: int, barrier: float) -> Array:
        """Where the party owes more than the barrier."""
        excess = sign * self._space.values(step) - barrier
        return share_above_zero(excess, self._space.reach(excess))

    def _trigger(self, step: int) -> None:
        """A trigger settles the netting set at its riskless value. Then the ratings step back one grid date."""
        barrier, self._rated = self._case.terms.trigger_barrier, self._rated - 1
        for axis, debtor in enumerate(self._debtors):
            if debtor.fires.any():
                acted_on = self._owes(step, debtor.sign, barrier) if barrier else 1.0
                kept = np.moveaxis(self._future, axis, 0) * (1 - debtor.fires.reshape(-1, 1, 1, 1, 1) * acted_on)
                self._future = np.moveaxis(np.tensordot(debtor.moves[self._rated], kept, 1), 0, axis)

    def _settle(self, step: int, option: int, number: int | None) -> None:
        """From one option's statuses after the day's decision, if it has one, to those of the day before."""
        later = self._statuses[option]
        earlier = self._space.options[option].on(self._space.steps.days[step - 1] if step else -1)
        if number is None and earlier == later:
            return
        shape, before = self._future.shape, prod(map(len, self._statuses[:option]))
        future = self._future.reshape(*shape[:2], before, len(later), -1, *shape[3:])
        settled = future.take([position(status, later) for status in earlier], axis=3)
        if number is not None:
            change = future[:, :, :, position(number, later)] - future[:, :, :, 0]
            settled[:, :, :, 0] += self._exercise(step, option, number, change)
        self._future, self._statuses[option] = settled.reshape(*shape[:2], -1, *shape[3:]), earlier

    def _exercise(self, step: int, option: int, number: int, change: Array) -> Array:
        """What the right to exercise adds to the adjustment; `change` is what exercising does to it.

        A holder who heeds credit gives up some riskless value, and that counts in the adjustment too.
        """
        space, gain = self._space, self._space.gain(option, number)
        reach = space.reach(gain)
        if option != self._heeding:
            return np.asarray(share_above_zero(gain, reach) * change)
        holder, mean = space.options[option].option.position, self._over_ratings(change)
        flat = mean.reshape(-1, *mean.shape[-2:])
        self._advantages[number] = gain - holder * space.foreseen(step, flat[:1].mean(axis=1, keepdims=True))[0, 0]
        foreseen = space.foreseen(step, flat).reshape(*mean.shape[:2], -1, space.size)
        advantage = gain - holder * foreseen
        decided = holder * (positive_part(gain, reach) - positive_part(advantage, reach))
        return np.asarray(decided + share_above_zero(advantage, reach) * (change - foreseen))
