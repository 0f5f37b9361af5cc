"""One name's rating chain on the grid: the matrix's migration, with default rates scaled to the name's own curve."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cva_cli.arrays import Array, Columns
from cva_cli.credit.matrix import RatingMatrix, product_of_exponentials
from cva_cli.market.curves import Curve
from cva_cli.market.dates import DAYS_A_YEAR

_LEAST_DEFAULT_RATE = 1e-4  # so that a rating that never defaults can still be scaled to a curve
_LARGEST_STEP_HAZARD = 30.0  # past it nothing survives, and the next step would have no ratings to start from
_CERTAIN = 50.0  # a hazard that no exponential draw exceeds


@dataclass(frozen=True)
class RatingChanges(Columns):
    """From grid date `step` on, the scenario has the rating. Sorted by scenario and then by step."""

    scenario: Array
    step: Array
    rating: Array

    def previous(self, start: int) -> Array:
        """The rating that each change leaves."""
        return np.where(np.diff(self.scenario, prepend=-1) != 0, start, np.roll(self.rating, 1))

    def dense(self, start: int, dates: int, scenarios: int) -> Array:
        """(dates, scenarios). A defaulted scenario keeps its last rating."""
        moves = np.zeros((dates, scenarios), dtype=np.int8)
        moves[0], moves[self.step, self.scenario] = start, self.rating - self.previous(start)
        return np.cumsum(moves, axis=0, dtype=np.int8)


@dataclass(frozen=True, eq=False)
class Chain:
    """`moves[i, a, b]` is the probability of going from rating a to b in step i + 1. The last column is default."""

    start: int
    moves: Array

    @classmethod
    def unrated(cls, log_survival: Array) -> "Chain":
        hazards = np.diff(log_survival)
        return cls(0, np.stack((np.exp(hazards), -np.expm1(hazards)), axis=1)[:, None])

    @property
    def states(self) -> int:
        return int(self.moves.shape[1])

    @cached_property
    def alive(self) -> Array:
        """(dates, ratings): the probability of having each rating."""
        if self.states == 1:
            return np.append(1.0, np.cumprod(self.moves[:, 0, 0]))[:, None]
        alive = np.zeros((len(self.moves) + 1, self.states))
        alive[0, self.start] = 1
        for step, move in enumerate(self.moves):
            alive[step + 1] = alive[step] @ move[:, :-1]
        return alive

    def draw(self, default_steps: Array, generator: np.random.Generator) -> RatingChanges:
        """Ratings given the default times. The chain is run backward from the last date alive, a change at a time.

        A default step is from 1 to the number of steps, and one more than that for no default.
        """
        last_ratings, hazards, origins = self._reversed
        scenario, date = np.arange(len(default_steps)), default_steps.astype(np.intp) - 1
        rating, dates = _pick(last_ratings, date, generator), len(self.alive)
        found = []
        while len(scenario):
            first = rating * dates
            since = hazards.take(first + date) - generator.standard_exponential(len(scenario))
            changed = np.flatnonzero(since >= hazards.take(first))
            scenario, rating = scenario.take(changed), rating.take(changed)
            step = hazards.searchsorted(since.take(changed), side="right") - rating * dates
            found.append(RatingChanges(scenario, step, rating))
            rating, date = _pick(origins, (step - 1) * self.states + rating, generator), step - 1
        changes = RatingChanges.join(found[::-1])
        narrow = changes.scenario.astype(np.min_scalar_type(len(default_steps)))  # which numpy sorts by radix
        return changes.take(np.argsort(narrow, kind="stable"))

    @cached_property
    def _reversed(self) -> tuple[Array, Array, Array]:
        alive, identity = self.alive, np.eye(self.states)
        last_ratings = np.vstack((alive[:-1] * self.moves[:, :, -1], alive[-1]))
        arrivals = (alive[:-1, :, None] * self.moves[:, :, :-1]).transpose(0, 2, 1)  # (step, to, from)
        stayed = np.einsum("sbb->sb", arrivals) / np.maximum(alive[1:], 1e-300)
        leaving = np.vstack((np.full(self.states, _CERTAIN), -np.log(np.clip(stayed, np.exp(-_CERTAIN), 1))))
        # One rising sequence for all ratings lets a single search serve every scenario.
        return _cumulative(last_ratings), np.cumsum(leaving.T), _cumulative(arrivals * (1 - identity))


def _cumulative(weights: Array) -> Array:
    """(outcomes - 1, cases), from weights whose last axis is the outcome."""
    totals = np.cumsum(weights, axis=-1).reshape(-1, weights.shape[-1])
    return np.ascontiguousarray((totals[:, :-1] / np.maximum(totals[:, -1:], 1e-300)).T)


def _pick(cumulative: Array, cases: Array, generator: np.random.Generator) -> Array:
    passed = cumulative.take(cases, axis=1) <= generator.random(len(cases))
    return np.asarray(passed.view(np.int8).sum(axis=0, dtype=np.int8), dtype=np.intp)


def rating_curve(matrix: RatingMatrix, rating: int, grid: Array) -> Curve:
    """The matrix's own survival curve: exact on the grid, and yearly for a century after it."""
    nodes = np.append(grid[1:], grid[-1] + 365 * np.array([1, 2, 3, 5, 7, 10, 15, 20, 30, 50]))
    state, logs = np.eye(len(matrix.ratings))[rating], []
    for start, end in zip([0, *nodes[:-1]], nodes, strict=True):
        state = state @ matrix.transition(start / DAYS_A_YEAR, end / DAYS_A_YEAR)[:-1, :-1]
        logs.append(np.log(min(max(state.sum(), 1e-300), 1.0)))
        state /= max(state.sum(), 1e-300)
    return Curve.through(nodes, np.cumsum(logs))


def rating_chain(matrix: RatingMatrix, rating: int, grid: Array, curve: Curve | None) -> Chain:
    """With a curve, each step's default rates are scaled until its default probability is the curve's."""
    years, count = grid / DAYS_A_YEAR, len(matrix.ratings)
    if curve is None:
        return Chain(rating, np.array([matrix.transition(*years[k : k + 2])[:-1] for k in range(len(grid) - 1)]))
    defaulting = np.zeros_like(matrix.generators)
    rates = matrix.generators[:, :-1, -1]
    pattern = np.hstack((-np.eye(count), np.ones((count, 1))))
    defaulting[:, :-1] = rates[:, :, None] * pattern
    migration = RatingMatrix(matrix.ratings, matrix.generators - defaulting)
    defaulting[:, :-1] = np.maximum(rates, _LEAST_DEFAULT_RATE)[:, :, None] * pattern
    default = RatingMatrix(matrix.ratings, defaulting)
    state, moves, correction = np.eye(count)[rating], [], 0.0
    for step, hazard in enumerate((-np.diff(curve.log(grid))).tolist()):
        span = years[step : step + 2].tolist()
        pieces = migration.pieces(*span), default.pieces(*span)
        move, correction = _scaled_step(*pieces, state, min(hazard, _LARGEST_STEP_HAZARD), correction)
        moves.append(move)
        state = state @ move[:, :-1]
        state /= state.sum()
    return Chain(rating, np.array(moves))


def _scaled_step(
    migration: list[Array], default: list[Array], state: Array, hazard: float, correction: float
) -> tuple[Array, float]:
    """The secant method on logs, in which the step's hazard is nearly linear in the scale. `correction` is the log
    of the scale over its first-order value; one step's is a good start for the next."""
    if hazard < 1e-14:
        return product_of_exponentials(migration)[:-1], correction
    first_order, slope, before = hazard / sum(float(state @ piece[:-1, -1]) for piece in default), 1.0, None
    for _ in range(200):
        scale = first_order * math.exp(correction)
        move = product_of_exponentials([a + scale * b for a, b in zip(migration, default, strict=True)])[:-1]
        *alive, defaulted = (state @ move).tolist()
        miss = math.log(math.log1p(defaulted / max(sum(alive), 1e-300)) / hazard)
        if abs(miss) < 1e-8:
            break
        if before is not None:
            slope = min(max((miss - before[1]) / (correction - before[0]), 0.05), 2.0)
        before, correction = (correction, miss), correction - max(min(miss / slope, 3.0), -3.0)
    return move, correction
