"""Black's formula on arrays. Moneyness is found in double precision, and the rest in `precision`."""

import numpy as np
from numpy.typing import DTypeLike

from cva_cli.arrays import Array
from cva_cli.normal import normal_cdf

LEAST_DEVIATION = 1e-12


def black(forward: Array, strike: Array, deviation: Array, sign: Array | int, precision: DTypeLike = float) -> Array:
    """E[max(sign x (F - strike), 0)] for a lognormal F with this mean and deviation of its log."""
    spread = sign * np.maximum(deviation, LEAST_DEVIATION)
    lower = _distance(forward, strike, spread, precision)
    price = np.asarray(forward, precision) * normal_cdf(lower + np.asarray(spread, precision))
    price -= np.asarray(strike, precision) * normal_cdf(lower)
    return np.asarray(np.abs(price))  # which applies the sign


def black_digital(
    forward: Array, strike: Array, deviation: Array, sign: Array | int, precision: DTypeLike = float
) -> Array:
    """The probability that sign x (F - strike) is positive."""
    return normal_cdf(_distance(forward, strike, sign * np.maximum(deviation, LEAST_DEVIATION), precision))


def _distance(forward: Array, strike: Array, spread: Array, precision: DTypeLike) -> Array:
    distance: Array = np.asarray(np.log(forward / strike), precision) / np.asarray(spread, precision)
    return np.asarray(distance - np.asarray(spread / 2, precision))
