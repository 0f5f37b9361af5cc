"""Exposure by date at today's ratings: EPE, ENE and PFE."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from cva_cli.aggregation.exposure import Exposure, averaged
from cva_cli.arrays import Array


@dataclass(frozen=True)
class Profile:
    """`epe` and `ene` are (dates, scramblings). `tails` hold each date's largest exposures, down to the quantile."""

    epe: Array
    ene: Array
    tails: tuple[Array, ...]  # joined only to be cut down, since joining at each block is quadratic in the paths
    quantile: float
    scenarios: int  # in the whole run

    @classmethod
    def of(cls, exposure: Exposure, averaging: Array, quantile: float, scenarios: int) -> Self:
        net = exposure.net(*exposure.today)
        epe, ene = (
            np.vstack((averaged(np.maximum(sign * net[:1], 0), averaging), exposure.expected(sign, *pair, averaging)))
            for sign, pair in ((1, exposure.today), (-1, exposure.today[::-1]))
        )
        owed = (net if exposure.running is None else net * exposure.running).reshape(len(net), -1).astype(np.float32)
        # A block holds more of the run's tail than this, eight deviations over its share, about once in 1e12.
        expected = (1 - quantile) * net.shape[2]
        tail = _largest(owed, int(expected + 8 * np.sqrt(expected) + 8) * net.shape[1])
        return cls(epe, ene, (tail,), quantile, scenarios)

    def __add__(self, other: Self) -> Self:
        tails, needed = self.tails + other.tails, int((1 - self.quantile) * self.scenarios) + 2
        if sum(tail.shape[1] for tail in tails) > 2 * needed:
            tails = (_largest(np.hstack(tails), needed),)
        return type(self)(self.epe + other.epe, self.ene + other.ene, tails, self.quantile, self.scenarios)

    def pfe(self) -> Array:
        rank = (1 - self.quantile) * (self.scenarios - 1)
        ordered = np.sort(np.maximum(np.hstack(self.tails), 0), axis=1)
        higher, lower = (ordered[:, -1 - int(rank) - k].astype(float) for k in (0, 1))
        pfe: Array = higher + rank % 1 * (lower - higher)
        return pfe


def _largest(values: Array, count: int) -> Array:
    """Reorders `values`. Positive floats rank as their bits do, which is quicker, and no other counts."""
    if count >= values.shape[1]:
        return values
    values.view(np.int32).partition(-count, axis=1)
    return values[:, -count:].copy()
