"""What each party's credit takes from a value over a span (paper, eq. 3 and 4).

By eq. 3 a claim on a name is discounted further by Z(t) = 1 - LGD x PD(t), so a span takes the share
1 - Z(end) / Z(start) of what is unsecured. Ratings divide that share by how likely the default is to come from each.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from cva_cli.aggregation.terms import Side
from cva_cli.aggregation.weights import Party
from cva_cli.arrays import Array
from cva_cli.backward.assets import Asset
from cva_cli.backward.case import Case, Steps
from cva_cli.credit.names import Name

_TINY = 1e-300


class Credit(NamedTuple):
    """`asset` is None unless the name is correlated with the market."""

    name: Name
    asset: Asset | None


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

    def __init__(self, credit: Credit, side: Side, sign: int) -> None:
        self.name, self.asset, self.sign, self.thresholds = credit.name, credit.asset, sign, side.levels
        self.fires = np.array(side.fires, dtype=float)
        party = Party(credit.name, side, False)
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

    def losses(self, steps: Steps, likelihoods: Array | None = None) -> Losses:
        """With the asset's `likelihoods`, given each path."""
        name = self.name
        start = name.curve(steps.starts)[:, None]
        defaults = start - name.curve(steps.ends)[:, None]
        if self.asset and likelihoods is not None:
            defaults = defaults * likelihoods[self.asset.dates(steps.days) - 1]
            start = np.maximum(1 - np.cumsum(defaults, axis=0) + defaults, 0)
        return Losses(name.recovery + (1 - name.recovery) * start, (1 - name.recovery) * defaults)


def debtors_of(case: Case, parties: Sequence[Credit]) -> list[Debtor]:
    """`parties` are the counterparty and, if the run has one, our own name."""
    sides = ((case.terms.counterparty, 1), (case.terms.own, -1))
    return [Debtor(party, side, sign) for party, (side, sign) in zip(parties, sides, strict=False)]
