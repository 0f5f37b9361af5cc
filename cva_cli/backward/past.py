"""What a lattice's node does not tell of the rates that were fixed on the way to it.

The rate's noise before a day is cut into independent normals: x at the first running fixing, and one for each piece of
time after it. The node's z is one combination of them. A second, y, is the one that moves the running coupons most, and
the lattice carries it as a second state. With one running coupon that is the whole of its past. With more, the rest
counts in the coupons' means, but not in the sign of the netted value.
"""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from cva_cli.arrays import Array
from cva_cli.backward.lattice import LEAST_DEVIATION, Link
from cva_cli.models.hull_white.short_rate import ShortRate
from cva_cli.products.flows import Observations

_PIECES = 24

Running = tuple[Observations, Array]  # coupons that are fixed and unpaid, and their sensitivities to log growth


class Past:
    """The coupons of a group are held together, and the groups each may be held or not."""

    def __init__(self, rate: ShortRate, day: int, groups: Sequence[Sequence[Running]]) -> None:
        self._rate, self.day, held = rate, day, [group for group in groups if group]
        self._direction: Array | None = None
        if held:
            first = min(int(observations.fixing.min()) for group in held for observations, _ in group)
            self._edges = np.linspace(max(first, 0), day, _PIECES + 1)
            totals = np.array([sum(sizes @ self._noise(seen) for seen, sizes in group) for group in held])
            hidden = totals - np.outer(totals @ self._state, self._state)
            _, sizes, directions = np.linalg.svd(hidden, full_matrices=False)
            if sizes[0] > 1e-6 * np.abs(totals).max():
                self._direction = directions[0]

    def loadings(self, observations: Observations) -> tuple[Array, Array]:
        """The covariances of each running log growth with z and with y."""
        noise = self._noise(observations)
        return noise @ self._state, np.zeros(len(noise)) if self._direction is None else noise @ self._direction

    def link(self, before: "Past") -> Link:
        """Each normal is the rise of one Brownian motion, whose clock is the share of the variance of z."""
        if self._direction is None or not before.day:
            return Link(0.0, 0.0)
        rate, days = self._rate, np.array([before.day, self.day])
        earlier, later = rate.variance(days)
        then = earlier * float(rate.decay(2 * np.diff(days))[0]) / later
        clock, with_motion = self._clock, np.append(0, np.cumsum(self._direction * self._state))
        scale = 1 / max(np.sqrt(then), LEAST_DEVIATION)
        on_state = float(np.interp(then, clock, with_motion)) * scale
        if before._direction is None:
            return Link(on_state, 0.0)
        rises = np.diff(np.interp(then * before._clock, clock, with_motion)) * scale
        return Link(on_state, float(before._direction @ (rises / np.maximum(before._state, LEAST_DEVIATION))))

    @cached_property
    def _clock(self) -> Array:
        return np.append(0, np.cumsum(self._state**2))

    @cached_property
    def _blows(self) -> tuple[Array, Array]:
        """For each normal, the day on which it strikes x and the size of the blow."""
        rate, edges = self._rate, self._edges
        middles = (edges[:-1] + edges[1:]) / 2
        blows = np.sqrt(rate.variance_between(edges[:-1], edges[1:])) / rate.decay(edges[1:] - middles)
        return np.append(edges[0], middles), np.append(np.sqrt(rate.variance(edges[:1])), blows)

    @cached_property
    def _state(self) -> Array:
        times, blows = self._blows
        loadings = blows * self._rate.decay(self.day - times)
        return np.asarray(loadings / max(float(np.linalg.norm(loadings)), LEAST_DEVIATION))

    def _noise(self, observations: Observations) -> Array:
        """(observations, normals): the loadings of log growth."""
        (times, blows), edges = self._blows, self._edges
        start, end = (np.maximum(day[:, None] - times, 0) for day in (observations.start, observations.end))
        noise = (self._rate.loading(end) - self._rate.loading(start)) * blows
        before_fixing = np.clip((observations.fixing[:, None] - edges[:-1]) / (edges[1] - edges[0]), 0, 1)
        noise[:, 1:] *= np.maximum(before_fixing, observations.compounded[:, None])
        return np.asarray(noise)
