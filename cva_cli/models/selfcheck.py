"""The test that simulated paths keep today's prices: of zero bonds in the base currency, and of foreign ones, which
are the legs of FX forwards."""

from dataclasses import dataclass

import numpy as np

from cva_cli.arrays import Array
from cva_cli.models.interface import Model, Paths
from cva_cli.models.sampling import SCRAMBLINGS, Block, standard_error

_DATES = 12
# An alarm needs a miss that passes both limits. Prices are skewed to the right, so a mean that is too high comes with
# a large standard error, and passes 10 of them less often than Student's t with 15 degrees of freedom: 1 in 4e7.
# One that is too low comes with a small standard error. It is held against plain Monte Carlo's error, taken from the
# steady variance of the logs, and falls 5 of those short less often than a normal: 1 in 3e6.
_ERRORS_ALLOWED = 10
_PLAIN_ERRORS_ALLOWED = 5
_LARGEST_LOG_VARIANCE = 50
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
        """(3, currencies, checks, scramblings): the block's part of the means of each ratio, its log and log^2."""
        ratios = np.array(
            [paths.carrier(code, self.days) * paths.bonds(code, self.days, self.maturities) for code in self.currencies]
        )
        logs = np.log(np.maximum(ratios, 1e-30))
        sums: Array = np.stack((ratios, logs, logs**2)) @ block.averaging()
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
        log_variance = np.clip(sums[2].mean(axis=-1) - sums[1].mean(axis=-1) ** 2, 0, _LARGEST_LOG_VARIANCE)
        plain = np.sqrt(np.expm1(log_variance) / paths)
        few = 1 + 4 * SCRAMBLINGS / paths  # with a point or two a scrambling, their means are far from normal
        return cls(ratio, se, few * np.maximum(_ERRORS_ALLOWED * se, _PLAIN_ERRORS_ALLOWED * plain) + _ROUNDING)

    @property
    def holds(self) -> Array:
        holds: Array = np.abs(self.ratio - 1) <= self.tolerance
        return holds
