"""A Hull-White lattice for one currency, and the law of the rates that were fixed on the way to each node.

A day's nodes are evenly spaced in z, the state x over its deviation, which is a standard normal in that day's forward
measure. The law of a step is exact, however long it is.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from cva_cli.arrays import Array
from cva_cli.market.curves import Curve
from cva_cli.models.hull_white.short_rate import ShortRate
from cva_cli.products.flows import Observations

_REACH = 6.0  # standard deviations, of the nodes and of a step
_LEAST_DEVIATION = 1e-12
_NARROW = 0.75  # in cells: a Gaussian sampled more coarsely loses its variance
_PIECES = 24
PASTS, PAST_WEIGHTS = np.polynomial.hermite_e.hermegauss(7)
PAST_WEIGHTS /= PAST_WEIGHTS.sum()


class Lattice:
    def __init__(self, rate: ShortRate, discount: Curve, days: Array, nodes: int) -> None:
        self.rate, self.days, self.discounts = rate, days, discount(days)
        self.states = np.linspace(-_REACH, _REACH, nodes)
        self.deviations = np.sqrt(rate.variance(days))

    def back(self, step: int, values: Array) -> Array:
        """Values on the nodes of a day, along the last axis, priced on those of the day before."""
        rows = values.reshape(-1, values.shape[-1])
        return np.asarray((self._transitions[step - 1] @ rows.T).T).reshape(values.shape)

    @cached_property
    def _transitions(self) -> list[Any]:
        from scipy.sparse import csr_array

        rate, states, cell, matrices = self.rate, self.states, self.states[1] - self.states[0], []
        gaps, scales = np.diff(self.days), cell * np.maximum(self.deviations[1:], _LEAST_DEVIATION)
        spreads = np.sqrt(rate.variance_between(self.days[:-1], self.days[1:])) / scales
        risks = (rate.loading(gaps) * self.deviations[:-1])[:, None]
        means = (rate.decay(gaps) * self.deviations[:-1] / scales)[:, None] * (states + risks) - states[0] / cell
        bonds = (self.discounts[1:] / self.discounts[:-1])[:, None] * np.exp(-risks * (states + risks / 2))
        for mean, spread, bond in zip(means, spreads, bonds, strict=True):
            targets, weights = _branches(mean, spread)
            starts = np.arange(len(states) + 1) * weights.shape[1]
            entries = (weights * bond[:, None]).ravel(), targets.clip(0, len(states) - 1).ravel(), starts
            matrices.append(csr_array(entries, shape=(len(states), len(states))))
        return matrices


def _branches(means: Array, spread: float) -> tuple[Array, Array]:
    """The nodes that each node leads to and their probabilities, for a Gaussian step measured in cells."""
    reach = 1 if spread < _NARROW else int(np.ceil(_REACH * spread))
    targets = np.rint(means).astype(np.int32)[:, None] + np.arange(-reach, reach + 1, dtype=np.int32)
    if spread < _NARROW:  # Hull and White's three branches, which match the mean and the variance
        drift = means - targets[:, 1]
        square = spread**2 + drift**2
        return targets, np.stack(((square - drift) / 2, 1 - square, (square + drift) / 2), axis=1)
    weights = np.exp(-0.5 * ((targets - means[:, None]) / spread) ** 2)
    return targets, weights / weights.sum(axis=1, keepdims=True)


def share_above_zero(values: Array) -> Array:
    """Of each node's cell, taking the values as linear within it, so that prices are smooth in a boundary."""
    slopes = np.abs(np.gradient(values, axis=-1))
    return np.asarray(0.5 + np.clip(values, -slopes / 2 - 1e-200, slopes / 2 + 1e-200) / (slopes + 2e-200))


@dataclass
class Past:
    """The rate's noise before `day`, as independent normals: x on the first edge, and one for each piece after it.

    A node tells only one combination of them. A second, `direction`, is the one that moves the running coupons most,
    and is integrated over `PASTS`. The rest counts in the coupons' means, but not in the sign of the netted value.
    """

    rate: ShortRate
    day: int
    first_fixing: int
    direction: Array | None = None

    def loadings(self, observations: Observations) -> tuple[Array, Array]:
        """The covariances of each log growth, from a fixing before the day, with z and with the second normal."""
        noise = self._noise(observations)
        return noise @ self._state, np.zeros(len(noise)) if self.direction is None else noise @ self.direction

    def hidden(self, observations: Observations, sizes: Array) -> Array:
        """The loadings of sum size x log growth on what the node does not tell."""
        total = sizes @ self._noise(observations)
        return np.asarray(total - (total @ self._state) * self._state)

    @cached_property
    def _pieces(self) -> tuple[Array, Array, Array]:
        """The edges, and for each normal the day on which it strikes x and the size of the blow."""
        edges = np.linspace(max(self.first_fixing, 0), self.day, _PIECES + 1)
        middles = (edges[:-1] + edges[1:]) / 2
        blows = np.sqrt(self.rate.variance_between(edges[:-1], edges[1:])) / self.rate.decay(edges[1:] - middles)
        return edges, np.append(edges[0], middles), np.append(np.sqrt(self.rate.variance(edges[:1])), blows)

    @cached_property
    def _state(self) -> Array:
        _, times, blows = self._pieces
        loadings = blows * self.rate.decay(self.day - times)
        return np.asarray(loadings / max(float(np.linalg.norm(loadings)), _LEAST_DEVIATION))

    def _noise(self, observations: Observations) -> Array:
        edges, times, blows = self._pieces
        start, end = (np.maximum(day[:, None] - times, 0) for day in (observations.start, observations.end))
        noise = (self.rate.loading(end) - self.rate.loading(start)) * blows
        before_fixing = np.clip((observations.fixing[:, None] - edges[:-1]) / (edges[1] - edges[0]), 0, 1)
        noise[:, 1:] *= np.maximum(before_fixing, observations.compounded[:, None])
        return np.asarray(noise)
