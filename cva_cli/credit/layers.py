"""What moves a name's barrier at random: a scale that all names share (eq. 7), and a level of its own (eq. 8).

A name defaults when its Gaussian asset value is under scale x (barrier + level). Dividing the asset values by a
common sqrt(chi-square / nu) is what makes them jointly Student-t. The level is an Ornstein-Uhlenbeck process from 0:
over its deviation on each day, it is a standard one on another clock, for which a birth-death chain stands. Scale and
level take a few dozen values, the same in the scenarios as in the calibration, so that the calibration is exact for
what is simulated. A layer is one (scale, level) pair.
"""

import math
from dataclasses import dataclass, field

import numpy as np

from cva_cli.arrays import Array
from cva_cli.credit.matrix import expm, with_diagonal
from cva_cli.credit.noise import Discrete
from cva_cli.credit.spec import BarrierSpec, CreditSpec
from cva_cli.market.dates import DAYS_A_YEAR
from cva_cli.models.hull_white.short_rate import decay_integral

_SCALES = 32
_LEVELS_A_SIDE = 16
_LEVEL_GAP = 0.25  # in standard deviations
_FORGOTTEN = 1e-12  # a correlation


@dataclass(frozen=True, eq=False)
class Layers:
    """`nodes` are the levels in standard deviations."""

    scales: Array
    scale_probabilities: Array
    nodes: Array
    process: BarrierSpec
    _moves: dict[tuple[int, int], Array] = field(default_factory=dict)
    _laws: dict[tuple[int, int], Discrete] = field(default_factory=dict)

    @property
    def start_level(self) -> int:
        return len(self.nodes) // 2

    def deviations(self, days: Array) -> Array:
        """Of the level."""
        return self.process.volatility * np.sqrt(decay_integral(2 * self.process.mean_reversion, days / DAYS_A_YEAR))

    def levels(self, day: int) -> Array:
        return self.nodes * self.deviations(np.array(day)) if len(self.nodes) > 1 else self.nodes

    def level_moves(self, start: int, end: int) -> Array:
        """(from, to)."""
        if (start, end) not in self._moves:
            before, after = self.deviations(np.array([start, end]))
            correlation = math.exp(-self.process.mean_reversion * (end - start) / DAYS_A_YEAR) * before / after
            diffusion, drift = _LEVEL_GAP**-2, self.nodes / _LEVEL_GAP / 2
            rates = with_diagonal(np.diag((diffusion - drift)[:-1], 1) + np.diag((diffusion + drift)[1:], -1))
            self._moves[start, end] = np.maximum(expm(-math.log(max(correlation, _FORGOTTEN)) * rates), 0)
        return self._moves[start, end]

    def moved(self, levels: Array, start: int, end: int, uniforms: Array) -> Array:
        """From the nodes held on one day, those on a later one."""
        if (start, end) not in self._laws:
            self._laws[start, end] = Discrete(self.level_moves(start, end), slots=256)
        return self._laws[start, end].quantiles(levels, uniforms)

    def bridged(self, before: Array, after: Array, days: tuple[int, int, int], uniforms: Array) -> Array:
        """The nodes on the middle day, given those on the other two."""
        count, weights = len(self.nodes), self.level_moves(*days[:2])[:, None] * self.level_moves(*days[1:]).T + 1e-300
        return Discrete(weights.reshape(-1, count), slots=1).quantiles(before.astype(np.intp) * count + after, uniforms)


def credit_layers(spec: CreditSpec) -> Layers:
    scales, probabilities = np.ones(1), np.ones(1)
    if (freedom := spec.degrees_of_freedom) is not None:
        logs = np.linspace(-12, 3, 15_001)
        likely = logs[np.exp(freedom * (logs - np.expm1(2 * logs) / 2)) > 1e-8]
        logs = np.linspace(likely[0], likely[-1], _SCALES)  # the trapezoid rule converges fast in logs
        scales, probabilities = np.exp(logs), np.exp(freedom * (logs - np.expm1(2 * logs) / 2))
    process = spec.barrier or BarrierSpec(0.0, 0.0)
    side = _LEVELS_A_SIDE if process.volatility else 0
    return Layers(scales, probabilities / probabilities.sum(), _LEVEL_GAP * np.arange(-side, side + 1), process)
