"""Scrambled Sobol points, laid over time by a Brownian bridge."""

from functools import cache, lru_cache
from pathlib import Path

import numpy as np

from cva_cli.arrays import Array
from cva_cli.models.sampling import SCRAMBLINGS, Block, stream
from cva_cli.normal import normal_quantile

SOBOL_DIMENSIONS = 256  # the bridge's finer levels are pseudo-random: Sobol points gain nothing there


def step_normals(block: Block, knots: Array, factors: int) -> Array:
    """Independent standard normals, (steps, factors, paths): each step's Brownian increment over its deviation."""
    steps = len(knots) - 1
    normals: Array = np.empty((steps * factors, block.size), dtype=np.float32)
    leading = min(len(normals), SOBOL_DIMENSIONS)
    normals[:leading] = normal_quantile(uniforms(block, leading))
    block.stream("tail").standard_normal(out=normals[leading:], dtype=np.float32)
    normals = normals.reshape(steps, factors, block.size)
    motion, knots = np.zeros((steps + 1, factors, block.size), dtype=np.float32), knots.astype(np.float32)
    motion[-1] = np.sqrt(knots[-1]) * normals[0]
    left, right, used = np.array([0]), np.array([steps]), 1
    while (wide := right - left > 1).any():
        left, right = left[wide], right[wide]
        middle = (left + right) // 2
        before, after = ((knots[b] - knots[a])[:, None, None] for a, b in ((left, middle), (middle, right)))
        noise = np.sqrt(before * after / (before + after)) * normals[used : used + len(middle)]
        motion[middle] = motion[left] + before / (before + after) * (motion[right] - motion[left]) + noise
        used += len(middle)
        left, right = np.stack((left, middle), 1).ravel(), np.stack((middle, right), 1).ravel()
    increments: Array = np.diff(motion, axis=0) / np.sqrt(np.diff(knots))[:, None, None]
    return increments


def uniforms(block: Block, dimensions: int) -> Array:
    """(dimensions, paths), strictly inside (0, 1), under a hashed form of Owen's nested scrambling."""
    points = np.arange(block.paths.start // SCRAMBLINGS, -(-block.paths.stop // SCRAMBLINGS))
    plain = np.zeros((dimensions, len(points)), dtype=np.uint32)
    for bit, direction in enumerate(_directions()[: int(points[-1]).bit_length()]):
        plain[:, (points >> bit) & 1 == 1] ^= direction[:dimensions, None]
    # With the digits reversed, adding and multiplying let each digit depend on the earlier ones only.
    offset, odd, even = _keys(block.seed, block.purpose)[:, :dimensions, None, :]
    digits = _reversed(plain)[:, :, None] + offset
    digits *= odd | 1
    digits ^= digits * (even << 1)
    digits += even
    digits ^= digits * (odd << 1)
    scrambled: Array = (_reversed(digits).reshape(dimensions, -1)[:, : block.size] + 0.5) / 2**32
    return scrambled


def _reversed(words: Array) -> Array:
    words = words.byteswap()
    for width, mask in ((4, 0x0F0F0F0F), (2, 0x33333333), (1, 0x55555555)):
        words = ((words >> width) & mask) | ((words & mask) << width)
    return words


@lru_cache(maxsize=4)
def _keys(seed: int, purpose: str) -> Array:
    return stream(seed, purpose, "scrambling").integers(2**32, size=(3, SOBOL_DIMENSIONS, SCRAMBLINGS), dtype=np.uint32)


@cache
def _directions() -> Array:
    """(bits, dimensions). scipy and QuantLib have these numbers too, but importing either takes longer than drawing."""
    numbers = np.loadtxt(Path(__file__).with_name("sobol_directions.txt"), dtype=np.uint32).T
    directions: Array = numbers << (31 - np.arange(len(numbers), dtype=np.uint32))[:, None]
    return directions
