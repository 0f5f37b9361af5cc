"""Euler's split of a netting set's loss over its trades, path by path (Pykhtin and Rosen, 2010).

Without collateral a trade bears its own value on the paths with a loss. With it, the trade bears its move over the
margin period, and a share, by value, of the part that collateral leaves open, such as a threshold.
"""

from collections.abc import Iterable, Sequence

import numpy as np

from cva_cli.aggregation.exposure import Cube, Exposure, averaged
from cva_cli.aggregation.weights import Weights
from cva_cli.arrays import Array


def contributions(exposure: Exposure, sign: int, weights: Weights, trades: Sequence[Cube], averaging: Array) -> Array:
    """(trades, steps, scramblings), before the loss given default."""
    on_value, on_margined = np.zeros((2, *exposure.values[1:].shape))
    margined = exposure.margined[1:]
    for thresholds, weight in weights.by_thresholds.items():
        net = exposure.net(*thresholds[::sign])[1:]
        held = exposure.values[1:] - net
        at_loss = sign * weight * exposure.discount[1:] * (sign * net > 0)
        left_open = margined - held
        # Where the open part is larger than the value itself, shares by value explode; `shared_out` spreads it.
        is_shared = (np.abs(left_open) <= np.abs(margined)) & (margined != 0)
        on_value += at_loss
        on_margined += (
            at_loss * (held != 0) * (np.divide(left_open, margined, where=is_shared, out=np.zeros_like(held)) - 1)
        )
    if not exposure.terms.lag:
        return _trade_sums(on_value + on_margined, (trade.values for trade in trades), averaging)
    lagged = (trade.values if trade.lagged is None else trade.lagged for trade in trades)
    now = _trade_sums(on_value, (trade.values for trade in trades), averaging)
    return np.asarray(now + _trade_sums(on_margined, lagged, averaging))


def _trade_sums(weight: Array, cubes: Iterable[Array], averaging: Array) -> Array:
    """(cubes, steps, scramblings), in the single precision that the cubes are saved in."""
    weight = weight.astype(np.float32)
    return np.array([averaged(weight * cube[1:], averaging) for cube in cubes])


def shared_out(parts: Array, total: Array) -> Array:
    """(trades, scramblings) that sum to `total`: what the parts leave over goes to the trades by their size."""
    sizes = np.abs(parts.mean(axis=1)) + 1e-100
    whole: Array = parts + (sizes / sizes.sum())[:, None] * (total - parts.sum(axis=0))
    return whole
