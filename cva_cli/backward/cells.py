"""Decisions that are averaged over a lattice's cells, so that a price is smooth in the place of a boundary.

`reach` is half of the values' change across a cell, within which they are taken as linear. On paths it is zero.
"""

import numpy as np

from cva_cli.arrays import Array


def reach_on_nodes(values: Array) -> Array:
    return np.asarray(np.abs(np.gradient(values, axis=-1)) / 2)


def share_above_zero(values: Array, reach: Array | float) -> Array:
    reach = reach + 1e-200
    return np.asarray(0.5 + np.clip(values, -reach, reach, dtype=float) / (2 * reach))


def positive_part(values: Array, reach: Array | float) -> Array:
    share = share_above_zero(values, reach)
    return np.asarray(share * (values + reach * (1 - share)))


def option_payoff(gain: Array) -> Array:
    """max(gain, 0) on nodes. Its mean over the cell with the kink is too high by as much as share x gain is too low."""
    reach = reach_on_nodes(gain)
    return np.asarray((positive_part(gain, reach) + share_above_zero(gain, reach) * gain) / 2)
