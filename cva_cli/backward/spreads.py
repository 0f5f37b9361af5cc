"""What each party's credit takes from a value over a span (paper, eq. 3 and 4).

By eq. 3 a claim on a name is discounted further by Z(t) = 1 - LGD x PD(t), so a span takes the share
1 - Z(end) / Z(start) of what is unsecured. Ratings divide that share by how likely the default is to come from each.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cva_cli.aggregation.terms import Side
from cva_cli.aggregation.weights import Party
from cva_cli.arrays import Array
from cva_cli.backward.case import Case, Steps
from cva_cli.credit.names import CreditModel, Name
from cva_cli.credit.scenarios import Scenarios, batches
from cva_cli.models.interface import Draws

_TINY = 1e-300
_TRACE = 1e-6  # of independence, for a step in which no scenario comes near default


def grid_steps(grid: Array, days: Array) -> Array:
    """The step of the grid that starts on or runs over each day."""
    return np.minimum(grid.searchsorted(days, side="right"), len(grid) - 1) - 1


@dataclass(frozen=True)
class Losses:
    """For each of the pass's days, (days, paths or 1): Z at the start of its span, and Z's fall over the span."""

    standing: Array
    falls: Array

    @cached_property
    def shares(self) -> Array:
        shares: Array = self.falls / np.maximum(np.maximum(self.standing, self.falls), _TINY)
        return shares


class Debtor:
    """A party that may owe. `sign` is 1 for the counterparty and -1 for us.

    Its rating is a state of the pass only if it can fire a trigger. Otherwise there is one state, for all ratings.
    """

    def __init__(self, name: Name, side: Side, sign: int) -> None:
        self.name, self.sign, self.thresholds = name, sign, side.levels
        self.fires = np.array(side.fires, dtype=float)
        party = Party(name, side, False)
        chain = party.chain
        survival = np.maximum(chain.alive.sum(axis=1), _TINY)
        self.probabilities = chain.alive / survival[:, None]
        hazards = chain.moves[:, :, -1]
        relative = hazards / np.maximum((self.probabilities[:-1] * hazards).sum(axis=1, keepdims=True), _TINY)
        self.weights = relative[:, :, None] * party.members().T  # (grid steps, states, thresholds)
        self.moves = chain.moves[:, :, :-1] * (survival[:-1] / survival[1:])[:, None, None]
        if not side.fires:
            self.weights = (self.probabilities[:-1, :, None] * self.weights).sum(axis=1, keepdims=True)
            self.probabilities = np.ones((len(survival), 1))

    @property
    def states(self) -> int:
        return int(self.probabilities.shape[1])

    @property
    def is_correlated(self) -> bool:
        return self.name.loadings.moves_with_market

    def losses(self, steps: Steps, likelihoods: Array | None = None) -> Losses:
        """`likelihoods` is (grid steps, paths): the probability of default given the path, over the curve's."""
        name, within = self.name, grid_steps(self.name.grid, steps.days)
        likelihoods = np.ones((len(name.grid) - 1, 1)) if likelihoods is None else likelihoods
        before, start, end = name.survival[within], name.curve(steps.starts), name.curve(steps.ends)
        excess = name.step_defaults[:, None] * (likelihoods - 1)
        earlier = (np.cumsum(excess, axis=0) - excess)[within] + (before - start)[:, None] * (likelihoods[within] - 1)
        standing = name.recovery + (1 - name.recovery) * np.maximum(start[:, None] - earlier, 0)
        return Losses(standing, (1 - name.recovery) * (start - end)[:, None] * likelihoods[within])


def debtors_of(case: Case, credit: CreditModel) -> list[Debtor]:
    debtors = [Debtor(credit.names[case.counterparty], case.terms.counterparty, 1)]
    return debtors + ([Debtor(credit.names[credit.spec.own], case.terms.own, -1)] if credit.spec.own else [])


def path_likelihoods(name: Name, credit: CreditModel, work: Sequence[Draws]) -> Array:
    """(grid steps, paths), scaled to a mean of one so that the name keeps its curve."""

    def summed(draws: Draws) -> Array:
        drawn = (Scenarios(credit, draws, batch).likelihoods(name)[:-1] for batch in batches(credit.repeats))
        sums = [part.reshape(len(part), -1, draws.block.size).sum(axis=1) for part in drawn]
        return np.asarray(np.sum(sums, axis=0, dtype=float))

    likelihoods = np.hstack([summed(draws) for draws in work]) / credit.repeats + _TRACE
    scaled: Array = likelihoods / likelihoods.mean(axis=1, keepdims=True)
    return scaled
