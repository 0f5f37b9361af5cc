"""Black's formula on arrays."""

import numpy as np

from cva_cli.arrays import Array
from cva_cli.normal import normal_cdf

LEAST_DEVIATION = 1e-12


def black(forward: Array, strike: Array, deviation: Array, sign: Array | int) -> Array:
    """E[max(sign x (F - strike), 0)] for a lognormal F with this mean and deviation of its log."""
    deviation = np.maximum(deviation, LEAST_DEVIATION)
    d1 = np.log(forward / strike) * (sign / deviation) + sign * deviation / 2
    price: Array = sign * (forward * normal_cdf(d1) - strike * normal_cdf(d1 - sign * deviation))
    return np.maximum(price, 0)


def black_digital(forward: Array, strike: Array, deviation: Array, sign: Array | int) -> Array:
    """The probability that sign x (F - strike) is positive."""
    deviation = np.maximum(deviation, LEAST_DEVIATION)
    return normal_cdf(np.log(forward / strike) * (sign / deviation) - sign * deviation / 2)
