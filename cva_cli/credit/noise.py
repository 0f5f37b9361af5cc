"""Draws and normal probabilities for arrays of (steps, scenarios), where general routines would be the whole cost."""

from functools import cache

import numpy as np

from cva_cli.arrays import Array
from cva_cli.normal import normal_cdf

_LEVELS = 2**16
_LOWEST, _HIGHEST = -7.5, 5.5
LEVELS_A_DEVIATION = (_LEVELS - 1) / (_HIGHEST - _LOWEST)
LEVEL_OF_ZERO = 0.5 - _LOWEST * LEVELS_A_DEVIATION  # the half turns truncation into rounding


def standard_normals(generator: np.random.Generator, rows: int, columns: int) -> Array:
    """By Box and Muller in single precision, which takes a third of the time of the generator's own."""
    pairs = -(-rows * columns // 2)
    radius, angle = generator.bit_generator.random_raw(pairs).view(np.int32).astype(np.float32).reshape(2, pairs)
    np.abs(radius, out=radius)
    radius += 0.5
    radius *= 2.0**-31
    np.log(radius, out=radius)
    radius *= -2
    np.sqrt(radius, out=radius)
    angle *= np.pi * 2.0**-31
    normals = np.empty((2, pairs), dtype=np.float32)
    np.cos(angle, out=normals[0])
    np.sin(angle, out=normals[1])
    normals *= radius
    return normals.reshape(-1)[: rows * columns].reshape(rows, columns)


class Discrete:
    """Distributions over 0, 1, 2 and so on, one for each row of weights."""

    def __init__(self, weights: Array, slots: int) -> None:
        cumulative = np.cumsum(weights, axis=1)
        # One rising sequence for all rows lets a single search serve every scenario.
        self._rising = (cumulative / cumulative[:, -1:] + np.arange(len(weights))[:, None]).ravel()
        self._outcomes, self._slots = weights.shape[1], slots
        # Equal slots of the unit interval spare most searches. One that spans two outcomes holds -1.
        found = self._rising.searchsorted(np.arange(len(weights) * slots + 1) / slots, side="right")
        self._in_slot = np.where(found[:-1] == found[1:], found[:-1] % self._outcomes, -1).astype(np.int16)

    def quantiles(self, rows: Array | int, uniforms: Array) -> Array:
        points = rows + uniforms
        outcomes: Array = self._in_slot.take((points * self._slots).astype(np.intp), mode="clip").astype(np.intp)
        split = np.flatnonzero(outcomes < 0)
        outcomes[split] = self._rising.searchsorted(points[split], side="right") % self._outcomes
        return outcomes


def probabilities_under(levels: Array, out: Array) -> None:
    """The normal distribution at x, given LEVEL_OF_ZERO + x LEVELS_A_DEVIATION. Rounding x to a five-thousandth
    has no bias, and averages out over scenarios even in the response to a small move."""
    np.take(_table(), np.clip(levels, 0, _LEVELS - 1, out=levels).astype(np.intp), out=out, mode="wrap")


@cache
def _table() -> Array:
    table = normal_cdf(np.linspace(_LOWEST, _HIGHEST, _LEVELS)).astype(np.float32)
    table[0], table[-1] = 0, 1
    return table
