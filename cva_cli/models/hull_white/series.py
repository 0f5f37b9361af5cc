"""Sums of zero bonds as polynomials of the state.

A zero bond is exp(-B x - B^2 y / 2), the generating function of the Hermite polynomials h_k(x) of variance y. So any
sum of bonds is sum_k c_k h_k(x) with c_k = sum of value x (-B)^k / k!. Cutting the series keeps the mean exact.
"""

from functools import cache

import numpy as np

from cva_cli.arrays import Array
from cva_cli.models.hull_white.short_rate import ShortRate
from cva_cli.products.flows import FloatFlows

_TOLERANCE = 1e-8


def series_length(deviation: float) -> int:
    """Terms needed for a bond whose log has this standard deviation."""
    length, size = 1, deviation
    while size > _TOLERANCE or length < 3:
        length += 1
        size *= deviation / length**0.5
    return length


def hermite(state: Array, variance: Array | float, length: int) -> Array:
    """h_0 to h_(length - 1), along a new first axis."""
    basis = np.empty((length, *state.shape))
    basis[0], basis[1] = 1, state
    for k in range(1, length - 1):
        np.multiply(state, basis[k], out=basis[k + 1])
        basis[k + 1] -= (k * variance) * basis[k - 1]
    return basis


@cache
def hermite_powers(length: int) -> Array:
    """Row k has the coefficients, lowest power first, of h_k for a variance of one."""
    powers = np.eye(length)
    for k in range(1, length - 1):
        powers[k + 1] = np.roll(powers[k], 1)
        powers[k + 1] -= k * powers[k - 1]
    return powers


def series(cells: Array, count: int, values: Array, loadings: Array, length: int) -> Array:
    """(count, length): the coefficients c_k of the bonds that fall in each cell."""
    coefficients, term, factor = np.empty((length, count)), values.copy(), -loadings
    for k in range(length):
        coefficients[k] = np.bincount(cells, term, count)
        term *= factor
    return np.ascontiguousarray(coefficients.T / _factorials(length))


def carry_back(coefficients: Array, rate: ShortRate, days: Array) -> None:
    """Adds each day's bonds to all earlier days', as B(t, T) = B(t, s) + exp(-a (s - t)) B(s, T)."""
    order = np.arange(coefficients.shape[-1])
    gaps, gap = np.unique(np.diff(days), return_inverse=True)
    shifts, lag = (-rate.loading(gaps[:, None])) ** order / _factorials(len(order)), order - order[:, None]
    carries = (rate.decay(gaps[:, None]) ** order)[:, :, None] * shifts[:, np.maximum(lag, 0)] * (lag >= 0)
    later = coefficients[-1]
    for earlier, which in zip(coefficients[-2::-1], gap[::-1].tolist(), strict=True):
        earlier += later.dot(carries[which])
        later = earlier


def float_loading(rate: ShortRate, flows: FloatFlows, days: Array) -> Array:
    """Before its fixing a floating flow moves like a zero bond with this B."""
    loading: Array = rate.loading(flows.start - days) - rate.loading(flows.end - days) + rate.loading(flows.pay - days)
    return loading


def _factorials(length: int) -> Array:
    return np.cumprod(np.maximum(np.arange(length), 1.0))
