"""The test that simulated paths keep today's prices: of zero bonds in the base currency, and of foreign ones, which
are the legs of FX forwards."""

from dataclasses import dataclass

import numpy as np

from cva_cli.arrays import Array
from cva_cli.models.interface import Model, Paths
from cva_cli.models.sampling import SCRAMBLINGS, Block, standard_error

_DATES = 12
# Student's t with 15 degrees of freedom passes 10 once in 2e7 draws. Skewed prices make the error's estimate too
# small now and then, so plain Monte Carlo's error, which is steadier, is a floor.
_ERRORS_ALLOWED = 10
_PLAIN_ERRORS_ALLOWED = 3
_ROUNDING = 1e-6


@dataclass(frozen=True)
class Checks:
    """On each day, in each currency: the bond that matures that day, and the one that matures at the horizon."""

    currencies: tuple[str, ...]
    days: Array
    maturities: Array

    @classmethod
    def of(cls, model: Model) -> "Checks":
        grid = model.timeline.grid
        days = np.unique(grid[np.linspace(1, len(grid) - 1, _DATES).round().astype(int)])
        maturities = np.concatenate((days, np.full(len(days) - 1, grid[-1])))
        return cls(model.factors.currencies, np.concatenate((days, days[:-1])), maturities)

    def sums(self, paths: Paths, block: Block) -> Array:
        """(2, currencies, checks, scramblings): the block's part of the means of each ratio and of its square."""
        ratios = np.array(
            [paths.carrier(code, self.days) * paths.bonds(code, self.days, self.maturities) for code in self.currencies]
        )
        sums: Array = np.stack((ratios, ratios**2)) @ block.averaging()
        return sums


@dataclass(frozen=True)
class Verdict:
    """Each array is (currencies, checks). `ratio` is the simulated price over today's."""

    ratio: Array
    se: Array
    tolerance: Array

    @classmethod
    def of(cls, sums: Array, paths: int) -> "Verdict":
        ratio, se = sums[0].mean(axis=-1), standard_error(sums[0])
        plain = np.sqrt(np.maximum(sums[1].mean(axis=-1) - ratio**2, 0) / paths)
        few = 1 + 4 * SCRAMBLINGS / paths  # with a point or two a scrambling, their means are far from normal
        return cls(ratio, se, few * np.maximum(_ERRORS_ALLOWED * se, _PLAIN_ERRORS_ALLOWED * plain) + _ROUNDING)

    @property
    def holds(self) -> Array:
        holds: Array = np.abs(self.ratio - 1) <= self.tolerance
        return holds
