"""The standard normal distribution on arrays.

scipy.special has these functions, but importing it takes a tenth of a whole run. Here each is a polynomial, fitted
when first needed to the standard library's scalar function.
"""

import math
from collections.abc import Callable
from functools import cache

import numpy as np

from cva_cli.arrays import Array

_KNEE = 4.0
_FAR_TAIL = 36.0  # the density underflows soon after
_LEAST_PROBABILITY = 2.0**-34
_WIDEST = math.sqrt(-math.log(4 * _LEAST_PROBABILITY))


def normal_cdf(x: Array | float) -> Array:
    """In the precision of `x`, single or double. The lower tail keeps its relative accuracy."""
    x = np.asarray(x)
    is_single = x.dtype == np.float32
    size = np.minimum(np.abs(x), 12.0 if is_single else _FAR_TAIL)  # subnormal numbers are slow
    tail = _polynomial(_mills_ratio(9 if is_single else 20), (size - _KNEE) / (size + _KNEE))
    tail *= np.exp(size * size * -0.5)
    return np.asarray(tail + (x > 0) * (1 - 2 * tail))


def normal_quantile(probability: Array) -> Array:
    """In single precision, for probabilities at least 2^-34 from both 0 and 1."""
    width = np.sqrt(-np.log(4 * probability * (1 - probability)))
    quantiles: Array = (2 * probability - 1) * _polynomial(_quantile_ratio(), width * (2 / _WIDEST) - 1)
    return quantiles.astype(np.float32)


def _polynomial(coefficients: list[float], x: Array) -> Array:
    total: Array = x * coefficients[-1]
    for coefficient in coefficients[-2:0:-1]:
        total += coefficient
        total *= x
    total += coefficients[0]
    return total


def _fitted(function: Callable[[float], float], degree: int, highest: float = 1.0) -> list[float]:
    """The coefficients, lowest first, of the polynomial through Chebyshev's points from -1 to `highest`."""
    nodes = (np.cos(np.pi * (np.arange(degree + 1) + 0.5) / (degree + 1)) + 1) * (highest + 1) / 2 - 1
    return [float(x) for x in np.linalg.solve(np.vander(nodes, increasing=True), [function(node) for node in nodes])]


@cache
def _mills_ratio(degree: int) -> list[float]:
    def ratio(node: float) -> float:
        size = _KNEE * (1 + node) / (1 - node)
        return math.erfc(size / math.sqrt(2)) / 2 * math.exp(size**2 / 2)

    return _fitted(ratio, degree, (_FAR_TAIL - _KNEE) / (_FAR_TAIL + _KNEE))


@cache
def _quantile_ratio() -> list[float]:
    from statistics import NormalDist

    def ratio(node: float) -> float:
        squared = ((node + 1) * _WIDEST / 2) ** 2
        distance = math.sqrt(-math.expm1(-squared))  # 1 - 2 x the probability
        return -NormalDist().inv_cdf(math.exp(-squared) / (2 + 2 * distance)) / distance

    return _fitted(ratio, 24)
