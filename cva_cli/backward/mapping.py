"""Credit that is correlated with the rate, on a lattice: the three steps of the paper's section 4.

1. The nodes of a day give the state's distribution: z is a standard normal.
2. Market and asset paths are drawn together, with the run's correlations.
3. Each path goes to the nodes of its percentile, and takes its probability of default with it.

Paths are weighted by their deflators, so a node's spread prices every claim that is paid on that node's day.
"""

from collections.abc import Sequence

import numpy as np

from cva_cli.arrays import Array
from cva_cli.backward.assets import by_block
from cva_cli.backward.case import Steps
from cva_cli.backward.lattice import Lattice
from cva_cli.backward.spreads import Debtor, Losses
from cva_cli.models.hull_white.model import HullWhite
from cva_cli.models.interface import Draws
from cva_cli.models.sampling import SCRAMBLINGS

_BANDS = np.linspace(-3.5, 3.5, 57)  # fewer than the nodes, so that each has enough paths
_TRACE = 1e-6  # of a path, with the independent spread, for a band that none reaches


class NodeSpreads:
    """One debtor's share lost on each node, estimated from each scrambling of the paths."""

    def __init__(
        self,
        lattice: Lattice,
        steps: Steps,
        debtor: Debtor,
        model: HullWhite,
        work: Sequence[Draws],
    ) -> None:
        assert debtor.asset is not None
        likelihoods, base = debtor.asset.likelihoods(work), model.factors.base
        falls, standing = np.zeros((2, len(steps.days), SCRAMBLINGS, len(_BANDS)))
        for draws, mine in zip(work, by_block(likelihoods, work), strict=True):
            paths, losses = model.paths(draws), debtor.losses(steps, mine)
            states = paths.state(base, steps.days) / np.maximum(lattice.deviations, 1e-12)[:, None]
            sums = _by_band(states, paths.carrier(base, steps.days), losses)
            falls, standing = falls + sums.falls, standing + sums.standing
        pooled, independent = standing.mean(axis=1, keepdims=True), debtor.losses(steps).shares[:, :, None]
        self._bands = (falls + _TRACE * independent) / (np.maximum(pooled, falls.mean(axis=1, keepdims=True)) + _TRACE)
        self._to_nodes = np.array([np.interp(lattice.states, _BANDS, row) for row in np.eye(len(_BANDS))])
        # Today, or with no volatility, all nodes are the same and all paths fall in one band.
        flat = lattice.deviations < 1e-9
        self._bands[flat] = independent[flat]

    def __getitem__(self, step: int) -> Array:
        """(scramblings, nodes)."""
        return np.asarray(self._bands[step] @ self._to_nodes)


def _by_band(states: Array, weights: Array, losses: Losses) -> Losses:
    """Sums by (day, scrambling, band). A path between two bands is shared by them."""
    days, paths = states.shape
    positions = np.clip((states - _BANDS[0]) / (_BANDS[1] - _BANDS[0]), 0, len(_BANDS) - 1.001)
    lower, size = positions.astype(np.intp), days * SCRAMBLINGS * len(_BANDS)
    cells = ((np.arange(days)[:, None] * SCRAMBLINGS + np.arange(paths) % SCRAMBLINGS) * len(_BANDS) + lower).ravel()

    def summed(values: Array) -> Array:
        upper = (values * weights * (positions - lower)).ravel()
        sums = np.bincount(cells, (values * weights).ravel() - upper, size) + np.bincount(cells + 1, upper, size)
        return sums.reshape(days, SCRAMBLINGS, len(_BANDS))

    return Losses(summed(losses.standing), summed(losses.falls))
