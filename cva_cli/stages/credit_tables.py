"""The tables of credit.h5, which set the scenarios against their targets."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from cva_cli.arrays import Array
from cva_cli.credit.chain import Chain
from cva_cli.credit.names import Name
from cva_cli.credit.scenarios import Events
from cva_cli.market.dates import DAYS_A_YEAR
from cva_cli.models.sampling import SCRAMBLINGS, standard_error
from cva_cli.stages.context import Context
from cva_cli.store.credit_file import saved_default_steps
from cva_cli.store.files import Output
from cva_cli.tables import from_rows

_RATING_DATES = 12
_ESTIMATE = ("simulated", "simulated_se")
Row = tuple[object, ...]


@dataclass(frozen=True)
class Counts:
    """Scenarios by default step (0 for none) and scrambling, and the net moves into each rating on each date.

    They are whole numbers, so their sums do not depend on how the work was split.
    """

    defaults: Array
    moves: Array

    @classmethod
    def of(cls, name: Name, default_steps: Array, events: Sequence[Events]) -> Self:
        dates = len(name.grid)
        moves = sum((_moves(name.chain, part, dates) for part in events if name.chain), np.zeros(1, dtype=int))
        return cls(_by_step(default_steps, dates), moves)

    def __add__(self, other: Self) -> Self:
        return type(self)(self.defaults + other.defaults, self.moves + other.moves)


def _by_step(default_steps: Array, dates: int) -> Array:
    cells = default_steps.astype(np.intp) * SCRAMBLINGS + np.arange(default_steps.shape[1]) % SCRAMBLINGS
    return np.bincount(cells.ravel(), minlength=dates * SCRAMBLINGS).reshape(dates, SCRAMBLINGS)


def _moves(chain: Chain, events: Events, dates: int) -> Array:
    changes, size = events.changes, (dates + 1) * chain.states
    assert changes is not None
    last = np.full(len(events.default_steps), chain.start)
    is_last = np.diff(changes.scenario, append=-1) != 0
    last[changes.scenario[is_last]] = changes.rating[is_last]
    cells = changes.step * chain.states
    left = np.concatenate((cells + changes.previous(chain.start), events.default_steps * chain.states + last))
    return np.bincount(cells + changes.rating, minlength=size) - np.bincount(left, minlength=size)


def _cumulative(defaults: Array) -> tuple[list[float], list[float]]:
    """The share of scenarios that has defaulted by each date after as_of, and its standard error."""
    shares = np.cumsum(defaults[1:], axis=0) / defaults.sum(axis=0)
    return shares.mean(axis=1).tolist(), standard_error(shares).tolist()


def write_tables(context: Context, output: Output, counted: list[tuple[Name, Counts]]) -> None:
    """`counted` is in the order of the file's names."""
    spec, dates = context.run.spec.credit, context.dates(context.model.timeline.grid)
    by_date: list[Row] = []
    by_name: list[Row] = []
    for name, counts in counted:
        rows = list(zip(dates[1:], (1 - name.survival[1:]).tolist(), *_cumulative(counts.defaults), strict=True))
        by_date += [(name.name, *row) for row in rows]
        by_name.append((name.name, spec.names[name.name].rating or "", name.recovery, *rows[-1]))
    output.table("default_probabilities", from_rows(("name", "date", "target", *_ESTIMATE), by_date))
    output.table("names", from_rows(("name", "rating", "recovery", "date", "target", *_ESTIMATE), by_name))
    if ratings := [row for name, counts in counted for row in _ratings(context, name, counts, dates)]:
        output.table("ratings", from_rows(("name", "date", "rating", "target", *_ESTIMATE), ratings))
    if spec.joint_defaults:
        joint = _joint_defaults(context, output, [name for name, _ in counted], dates)
        output.table("joint_defaults", from_rows(("name", "other", "date", "independent", *_ESTIMATE), joint))


def _ratings(context: Context, name: Name, counts: Counts, dates: list[str]) -> Iterator[Row]:
    """On about a dozen dates, evenly spread in time. The error is that of independent scenarios."""
    if not (context.matrix and name.chain):
        return
    horizon, total, targets = name.grid[-1] / DAYS_A_YEAR, counts.defaults.sum(), name.chain.alive
    years = np.arange(1, horizon, max(round(horizon / _RATING_DATES), 1))
    shares = targets[0] + np.cumsum(counts.moves.reshape(-1, name.chain.states), axis=0) / total
    errors = np.sqrt(np.maximum(targets * (1 - targets), 0) / total)
    for date in np.unique(np.append(name.grid.searchsorted(years * DAYS_A_YEAR), len(dates) - 1)):
        for row in zip(context.matrix.ratings, targets[date], shares[date], errors[date], strict=True):
            yield name.name, dates[date], *row


def _joint_defaults(context: Context, output: Output, names: list[Name], dates: list[str]) -> Iterator[Row]:
    numbers = {name.name: number for number, name in enumerate(names)}
    for pair in context.run.spec.credit.joint_defaults:
        both = np.zeros((len(dates), SCRAMBLINGS), dtype=int)
        for block in context.blocks:
            first, second = (saved_default_steps(output, numbers[name], block) for name in pair)
            both += _by_step(np.maximum(first, second) * (np.minimum(first, second) > 0), len(dates))
        independent = np.prod([1 - names[numbers[name]].survival[1:] for name in pair], axis=0)
        for row in zip(dates[1:], independent, *_cumulative(both), strict=True):
            yield *pair, *row
