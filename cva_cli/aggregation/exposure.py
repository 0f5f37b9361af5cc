"""What is owed after netting, collateral and puts (paper, eq. 11).

Arrays are (dates, repeats, paths), with a first row for as_of. There is one repeat unless values vary with credit.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property, reduce
from math import inf

import numpy as np

from cva_cli.aggregation.terms import Break, Terms
from cva_cli.arrays import Array, accumulate
from cva_cli.models.sampling import SCRAMBLINGS


@dataclass(frozen=True)
class Cube:
    """Values in base currency on each grid date, and a margin period before it if the CSA has one."""

    values: Array
    lagged: Array | None = None
    ending: Break = field(default_factory=Break)

    def after_break(self) -> "Cube":
        if (running := still_running(self.ending, self.values)) is None:
            return self
        return Cube(self.values * running, None if self.lagged is None else self.lagged * running)

    def in_batch(self, batch: slice) -> "Cube":
        if self.values.shape[1] == 1:
            return self
        return Cube(self.values[:, batch], None if self.lagged is None else self.lagged[:, batch], self.ending)


def still_running(ending: Break, values: Array) -> Array | None:
    """A break on a date acts after any default in the step up to it."""
    if not ending.positions:
        return None
    running = np.ones((len(values) + 1, *(values.shape[1:] if ending.barrier else (1, 1))), dtype=bool)
    for position in ending.positions:
        running[position + 1] = ending.barrier > 0 and np.abs(values[position]) <= ending.barrier
    return accumulate(np.logical_and, running)[:-1]


def netted(cubes: Sequence[Cube], with_breaks: bool = True) -> Cube:
    parts = [cube.after_break() if with_breaks else cube for cube in cubes]
    lagged = [part.lagged for part in parts if part.lagged is not None]
    return Cube(_total([part.values for part in parts]), _total(lagged) if lagged else None)


def averaged(values: Array, averaging: Array) -> Array:
    """(rows, scramblings), over repeats and paths. `averaging` is a multiple of `Block.averaging`."""
    by_path = values[:, 0] if values.shape[1] == 1 else values.mean(axis=1)
    if len(averaging) % SCRAMBLINGS:
        return np.asarray(by_path @ averaging)
    points = np.ones(len(averaging) // SCRAMBLINGS, dtype=by_path.dtype)  # a quarter of the time of the full product
    return np.asarray(points @ by_path.reshape(len(values), -1, SCRAMBLINGS) * averaging.diagonal())


def _total(arrays: list[Array]) -> Array:
    total: Array = reduce(np.add, arrays[1:], arrays[0].astype(float, copy=False))
    return total


class Exposure:
    """`today` holds the two parties' thresholds at today's ratings, which set today's collateral."""

    def __init__(self, terms: Terms, cube: Cube, deflator: Array, grid: Array, today: tuple[float, float]) -> None:
        self.terms, self.values, self.today = terms, cube.values, today
        self.margined = cube.lagged if terms.lag and cube.lagged is not None else cube.values
        self._deflator, self._grid = deflator, grid
        self._nets: dict[tuple[float, float], Array] = {}
        self._expected: dict[tuple[float, ...], tuple[Array, Array]] = {}

    @cached_property
    def running(self) -> Array | None:
        running = still_running(self.terms.puts, self.values)
        if self.terms.has_memory:  # collateral goes back when the last trade has matured
            is_due = (self._grid < self.terms.last_day)[:, None, None]
            return is_due if running is None else running & is_due
        return running

    @cached_property
    def discount(self) -> Array:
        """The deflator, and zero once the netting set has ended."""
        return self._deflator if self.running is None else self._deflator * self.running

    def net(self, threshold: float, own_threshold: float) -> Array:
        """The value less the collateral that we hold."""
        if threshold == own_threshold == inf and self.terms.balance is None:
            return self.values
        if not self.terms.has_memory and self.terms.balance is None:
            return np.clip(self.values, -own_threshold, threshold)
        if (key := (threshold, own_threshold)) not in self._nets:
            self._nets[key] = self.values - self._collateral(*key)
        return self._nets[key]

    def owed(self, sign: int, threshold: float, other_threshold: float) -> Array:
        """What the defaulting party owes after as_of, discounted. `sign` is 1 for the counterparty and -1 for us."""
        if self.terms.has_memory:
            values = self.net(*(threshold, other_threshold)[::sign])
            threshold = inf
        else:
            values = self.values
        owed: Array = np.clip(values[1:], *((0, threshold) if sign > 0 else (-threshold, 0)))
        owed *= self.discount[1:]
        return owed if sign > 0 else np.negative(owed, out=owed)

    def expected(self, sign: int, threshold: float, other_threshold: float, averaging: Array) -> Array:
        """`owed`, averaged to (steps, scramblings). The profile and each stage of mitigation ask for the same ones."""
        key = (sign, threshold, other_threshold) if self.terms.has_memory else (sign, threshold)
        if key not in self._expected or self._expected[key][0] is not averaging:
            self._expected[key] = averaging, averaged(self.owed(sign, threshold, other_threshold), averaging)
        return self._expected[key][1]

    def bothers(self, sign: int) -> Array | None:
        """Where a trigger on this party would be acted on; None if always."""
        return sign * self.values >= self.terms.trigger_barrier if self.terms.trigger_barrier else None

    def _called(self, values: Array, threshold: float, own_threshold: float) -> Array:
        """The ISDA credit support amount."""
        secured = values + self.terms.independent_amount
        called: Array = secured - np.clip(secured, -own_threshold, threshold)
        return called

    def _transferred(self, held: Array | float, called: Array) -> Array:
        change = called - held
        is_made = (change >= self.terms.counterparty.minimum_transfer) | (-change >= self.terms.own.minimum_transfer)
        return np.where(is_made, called, held)

    def _collateral(self, threshold: float, own_threshold: float) -> Array:
        terms, held = self.terms, self._called(self.margined, threshold, own_threshold)
        first_call = int(self._grid.searchsorted(terms.lag, side="right"))
        by_terms = self._transferred(0.0, self._called(self.values[0], *self.today))
        held[:first_call] = by_terms if terms.balance is None else terms.balance
        if terms.counterparty.minimum_transfer or terms.own.minimum_transfer:
            for position in range(first_call, len(held)):
                held[position] = self._transferred(held[position - 1], held[position])
        return held
