"""Normal draws and probabilities for arrays of (steps, scenarios), where general routines would be the whole cost."""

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


def probabilities_under(levels: Array, out: Array) -> None:
    """The normal distribution at x, given LEVEL_OF_ZERO + x LEVELS_A_DEVIATION. Rounding x to a five-thousandth
    has no bias, and averages out over scenarios even in the response to a small move."""
    np.take(_table(), np.clip(levels, 0, _LEVELS - 1, out=levels).astype(np.intp), out=out, mode="wrap")


@cache
def _table() -> Array:
    table = normal_cdf(np.linspace(_LOWEST, _HIGHEST, _LEVELS)).astype(np.float32)
    table[0], table[-1] = 0, 1
    return table
