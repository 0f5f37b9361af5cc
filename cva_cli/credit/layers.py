"""What moves a name's barrier at random: a scale that all names share (eq. 7), and a level of its own (eq. 8).

A name defaults when its Gaussian asset value is under scale x (barrier + level). Dividing the asset values by a
common sqrt(chi-square / nu) is what makes them jointly Student-t. The level is a birth-death chain with the mean
reversion and variance of an Ornstein-Uhlenbeck process. Both take a few dozen values, the same in the scenarios as in
the calibration, so that the calibration is exact for what is simulated. A layer is one (scale, level) pair.
"""

from dataclasses import dataclass, field

import numpy as np

from cva_cli.arrays import Array
from cva_cli.credit.matrix import expm, with_diagonal
from cva_cli.credit.spec import CreditSpec
from cva_cli.market.dates import DAYS_A_YEAR
from cva_cli.models.hull_white.short_rate import decay_integral

_SCALES = 32
_LEVELS_A_SIDE = 16
_DEVIATIONS = 4.0


@dataclass(frozen=True, eq=False)
class Layers:
    scales: Array
    scale_probabilities: Array
    levels: Array
    level_rates: Array  # the chain's generator
    _moves: dict[int, Array] = field(default_factory=dict)

    @property
    def start_level(self) -> int:
        return len(self.levels) // 2

    def level_moves(self, days: int) -> Array:
        if days not in self._moves:
            self._moves[days] = np.maximum(expm(self.level_rates * days / DAYS_A_YEAR), 0)
        return self._moves[days]

    def moved(self, levels: Array, days: int, uniforms: Array) -> Array:
        """Where these levels are so many days later."""
        count, cumulative = len(self.levels), np.cumsum(self.level_moves(days), axis=1)
        # One rising sequence for all levels lets a single search serve every scenario.
        rising = (cumulative / cumulative[:, -1:] + np.arange(count)[:, None]).ravel()
        return np.asarray(rising.searchsorted(levels + uniforms, side="right") % count)

    def barriers(self, mean: Array | float) -> Array:
        """(..., scales, levels)."""
        barriers: Array = self.scales[:, None] * (np.asarray(mean)[..., None, None] + self.levels)
        return barriers


def credit_layers(spec: CreditSpec, horizon: int) -> Layers:
    scales, probabilities = np.ones(1), np.ones(1)
    if (freedom := spec.degrees_of_freedom) is not None:
        logs = np.linspace(-12, 3, 15_001)
        density = np.exp(freedom * (logs - np.expm1(2 * logs) / 2))
        likely = logs[density > 1e-8]
        logs = np.linspace(likely[0], likely[-1], _SCALES)  # the trapezoid rule converges fast in logs
        scales, probabilities = np.exp(logs), np.exp(freedom * (logs - np.expm1(2 * logs) / 2))
    levels, rates = np.zeros(1), np.zeros((1, 1))
    if spec.barrier and spec.barrier.volatility:
        reversion, volatility = spec.barrier.mean_reversion, spec.barrier.volatility
        deviation = volatility * np.sqrt(decay_integral(2 * reversion, np.array(horizon / DAYS_A_YEAR)))
        gap = _DEVIATIONS * deviation / _LEVELS_A_SIDE
        levels = gap * np.arange(-_LEVELS_A_SIDE, _LEVELS_A_SIDE + 1)
        diffusion, drift = (volatility / gap) ** 2 / 2, reversion * levels / gap / 2
        rates = with_diagonal(np.diag((diffusion - drift)[:-1], 1) + np.diag((diffusion + drift)[1:], -1))
    return Layers(scales, probabilities / probabilities.sum(), levels, rates)
