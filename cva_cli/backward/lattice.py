"""A Hull-White lattice for one currency.

A day's nodes are evenly spaced in z, the state x over its deviation, which is a standard normal in that day's forward
measure. The law of a step is exact, however long it is. Coupons that were fixed earlier need a second normal, y, which
is independent of z: see `past`. A function of y is held on a few quadrature points, which is to say as a polynomial.
"""

from math import comb
from typing import NamedTuple

import numpy as np
from numpy.polynomial import hermite_e

from cva_cli.arrays import Array
from cva_cli.market.curves import Curve
from cva_cli.models.hull_white.series import hermite
from cva_cli.models.hull_white.short_rate import ShortRate

LEAST_DEVIATION = 1e-12
_REACH = 6.0  # standard deviations, of the nodes and of a step
_NARROW = 0.75  # in cells: a Gaussian sampled more coarsely loses its variance
_ORDERS = 5
PASTS, PAST_WEIGHTS = hermite_e.hermegauss(_ORDERS)
PAST_WEIGHTS /= PAST_WEIGHTS.sum()
_TO_POINTS = hermite_e.hermevander(PASTS, _ORDERS - 1)
_TO_SERIES = np.linalg.inv(_TO_POINTS)


class Link(NamedTuple):
    """The covariances of a day's y with the z and the y of the day before."""

    state: float
    past: float


class _Step(NamedTuple):
    """(nodes, branches): where each branch lies in a dense matrix, its price, and the step's own normal on it."""

    cells: Array
    prices: Array
    shocks: Array
    centred: Array  # (nodes, 1): the earlier z, less its mean in the later day's measure
    correlation: float  # of the two days' z


class Lattice:
    def __init__(self, rate: ShortRate, discount: Curve, days: Array, nodes: int) -> None:
        self.rate, self.days, self.discounts = rate, days, discount(days)
        self.states = np.linspace(-_REACH, _REACH, nodes)
        self.deviations = np.sqrt(rate.variance(days))
        gaps, later = np.diff(days), np.maximum(self.deviations[1:], LEAST_DEVIATION)
        risks, correlations = rate.loading(gaps) * self.deviations[:-1], rate.decay(gaps) * self.deviations[:-1] / later
        forwards = self.discounts[1:] / self.discounts[:-1]
        self._steps = [self._step(*terms) for terms in zip(risks, correlations, forwards, strict=True)]

    def back(self, step: int, values: Array) -> Array:
        """(nodes,): values on a day, priced on the nodes of the day before."""
        branches = self._steps[step - 1]
        return np.asarray((branches.prices * values[branches.cells % len(values)]).sum(axis=1))

    def back_with_past(self, step: int, values: Array, link: Link) -> Array:
        """The same for (rows, pasts, nodes).

        The later y is m + link.past x the earlier y + noise, where m is known on a branch. So the mean of its Hermite
        polynomial of order k is the sum over j of C(k, j) x link.past^j x He_j(earlier y) x h_(k-j)(m).
        """
        branches, nodes = self._steps[step - 1], len(self.states)
        on_shock = -link.state * branches.correlation / np.sqrt(max(1 - branches.correlation**2, 1e-12))
        known = hermite(
            link.state * branches.centred + on_shock * branches.shocks, link.state**2 + on_shock**2, _ORDERS
        )
        later = np.tensordot(_TO_SERIES, values, (1, 1))
        earlier = np.zeros_like(later)
        for order in range(_ORDERS if link.state else 1):
            matrix = np.bincount(branches.cells.ravel(), (branches.prices * known[order]).ravel(), nodes * nodes)
            priced = later[order:].reshape(-1, nodes) @ matrix.reshape(nodes, nodes).T
            factors = np.array([comb(order + j, j) * link.past**j for j in range(_ORDERS - order)])
            earlier[: _ORDERS - order] += factors[:, None, None] * priced.reshape(_ORDERS - order, -1, nodes)
        return np.asarray(_TO_POINTS @ earlier.transpose(1, 0, 2))

    def _step(self, risk: float, correlation: float, forward: float) -> _Step:
        """`risk` is the deviation of the log of the bond that spans the step, and `forward` its price today."""
        states, cell = self.states[:, None], self.states[1] - self.states[0]
        means, spread = (correlation * (states + risk) + _REACH) / cell, np.sqrt(max(1 - correlation**2, 1e-12)) / cell
        reach = 1 if spread < _NARROW else int(np.ceil(_REACH * spread))
        targets = np.rint(means).astype(np.intp) + np.arange(-reach, reach + 1)
        shocks = (targets - means) / spread
        if spread < _NARROW:  # Hull and White's three branches, which match the mean and the variance
            drift = means - targets[:, 1:2]
            square = spread**2 + drift**2
            weights = np.hstack(((square - drift) / 2, 1 - square, (square + drift) / 2))
        else:
            weights = np.exp(-(shocks**2) / 2)
        weights *= forward * np.exp(-risk * (states + risk / 2)) / weights.sum(axis=1, keepdims=True)
        cells = targets.clip(0, len(states) - 1) + len(states) * np.arange(len(states))[:, None]
        return _Step(cells, weights, shocks, states + risk, correlation)


def over_pasts(values: Array) -> Array:
    """From (pasts or 1, nodes) to (nodes,)."""
    return np.asarray(values[0] if len(values) == 1 else PAST_WEIGHTS @ values)
