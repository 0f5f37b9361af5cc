"""Exposure by date at today's ratings: EPE, ENE and PFE."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from cva_cli.aggregation.exposure import Exposure, over_repeats
from cva_cli.arrays import Array


@dataclass(frozen=True)
class Profile:
    """`epe` and `ene` are (dates, scramblings). `tail` has each date's largest exposures, down to the quantile."""

    epe: Array
    ene: Array
    tail: Array
    quantile: float
    scenarios: int  # in the whole run

    @classmethod
    def of(cls, exposure: Exposure, averaging: Array, quantile: float, scenarios: int) -> Self:
        net = exposure.net(*exposure.today)
        epe, ene = (
            np.vstack(
                (over_repeats(np.maximum(sign * net[:1], 0)) @ averaging, exposure.expected(sign, *pair, averaging))
            )
            for sign, pair in ((1, exposure.today), (-1, exposure.today[::-1]))
        )
        owed = (net if exposure.running is None else net * exposure.running).reshape(len(net), -1).astype(np.float32)
        # A block holds more of the run's tail than this, eight deviations over its share, about once in 1e12.
        expected = (1 - quantile) * net.shape[2]
        return cls(
            epe, ene, _largest(owed, int(expected + 8 * np.sqrt(expected) + 8) * net.shape[1]), quantile, scenarios
        )

    def __add__(self, other: Self) -> Self:
        tail, needed = np.hstack((self.tail, other.tail)), int((1 - self.quantile) * self.scenarios) + 2
        tail = _largest(tail, needed) if tail.shape[1] > 2 * needed else tail
        return type(self)(self.epe + other.epe, self.ene + other.ene, tail, self.quantile, self.scenarios)

    def pfe(self) -> Array:
        rank = (1 - self.quantile) * (self.scenarios - 1)
        ordered = np.sort(self.tail, axis=1)[:, ::-1].astype(float)
        higher, lower = ordered[:, int(rank)], ordered[:, int(rank) + 1]
        pfe: Array = np.maximum(higher + rank % 1 * (lower - higher), 0)
        return pfe


def _largest(values: Array, count: int) -> Array:
    """Reorders `values`."""
    if count >= values.shape[1]:
        return values
    values.partition(-count, axis=1)
    return values[:, -count:].copy()
