"""The asset values of the names that are correlated with the market, on the dates on which the market is stepped.

The pass values a span before its end, so the default must be known by then: otherwise the last fall of the asset, and
the market's move with it, would be missed. So here a name that is under its barrier on a date defaults in the step
that follows the date. The first date serves the first step too.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from cva_cli.arrays import Array
from cva_cli.credit.names import CreditModel, Name, asset_loadings
from cva_cli.credit.scenarios import Scenarios, batches
from cva_cli.market.curves import Curve
from cva_cli.models.grid import Timeline
from cva_cli.models.interface import Draws

_TRACE = 1e-6  # of independence, for a step in which no scenario comes near default


def grid_steps(grid: Array, days: Array) -> Array:
    """The step of the grid that starts on or runs over each day."""
    return np.minimum(grid.searchsorted(days, side="right"), len(grid) - 1) - 1


@dataclass(frozen=True)
class Asset:
    """`name` has the barrier, and a curve that is one step ahead of the name's own."""

    credit: CreditModel
    name: Name

    @classmethod
    def of(cls, credit: CreditModel, name: Name) -> "Asset | None":
        loadings, knots = asset_loadings(credit.spec.names[name.name], credit.factors), credit.timeline.knots
        if not loadings.moves_with_market:
            return None
        credit = replace(credit, timeline=Timeline(knots, knots), names={})
        ahead = Curve.through(knots[1:], name.curve.log(np.append(knots[2:], knots[-1])))
        name = replace(name, curve=ahead, grid=knots, chain=None, barrier=None)
        return cls(credit, credit.with_loadings(name, loadings))

    def dates(self, days: Array) -> Array:
        """For each day, the number of the date that decides on a default then."""
        return np.maximum(grid_steps(self.name.grid, days), 1)

    def scenarios(self, draws: Draws) -> Iterator[Scenarios]:
        return (Scenarios(self.credit, draws, batch) for batch in batches(self.credit.repeats))

    def likelihoods(self, work: Sequence[Draws]) -> Array:
        """(dates after today, paths): the probability of a first fall under the barrier, over its mean."""
        sums = np.zeros((len(self.name.grid) - 1, sum(draws.block.size for draws in work)))
        for draws, mine in zip(work, by_block(sums, work), strict=True):
            for scenarios in self.scenarios(draws):
                mine += scenarios.likelihoods(self.name)[:-1].reshape(len(sums), scenarios.repeats, -1).sum(axis=1)
        sums += _TRACE * self.credit.repeats
        return np.asarray(sums / sums.mean(axis=1, keepdims=True))


def by_block(values: Array, work: Sequence[Draws]) -> list[Array]:
    """Views of each block's paths, which are the last axis."""
    return np.split(values, np.cumsum([draws.block.size for draws in work])[:-1], axis=-1)
