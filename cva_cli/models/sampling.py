"""Paths in blocks, their random streams, and standard errors.

Path p is point p // 16 of Sobol scrambling p % 16. A block is 512 consecutive paths, so it has its share of every
scrambling, and its numbers depend on the seed and the block alone. Errors come from the spread between scramblings.
"""

import hashlib
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from cva_cli.arrays import Array

SCRAMBLINGS = 16
BLOCK_PATHS = 512


class Estimate(NamedTuple):
    mean: float
    se: float


def estimate(by_scrambling: Array) -> Estimate:
    return Estimate(float(by_scrambling.mean()), float(standard_error(by_scrambling)))


def standard_error(by_scrambling: Array) -> Array:
    """Over the last axis."""
    error: Array = by_scrambling.std(axis=-1, ddof=1) / np.sqrt(SCRAMBLINGS)
    return error


def stream(seed: int, *labels: object) -> np.random.Generator:
    """A generator that depends on the seed and the labels alone."""
    digest = hashlib.sha256(repr((seed, *labels)).encode()).digest()
    return np.random.Generator(np.random.SFC64(int.from_bytes(digest, "little")))


@dataclass(frozen=True)
class Block:
    """`purpose` separates the paths of the run from those that train a regression."""

    seed: int
    number: int
    all_paths: int
    purpose: str = "market"

    @property
    def paths(self) -> slice:
        return slice(self.number * BLOCK_PATHS, min((self.number + 1) * BLOCK_PATHS, self.all_paths))

    @property
    def size(self) -> int:
        return int(self.paths.stop - self.paths.start)

    def stream(self, *labels: object) -> np.random.Generator:
        return stream(self.seed, self.purpose, self.number, *labels)

    def averaging(self) -> Array:
        """(paths, scramblings): values @ this, summed over all blocks, is each scrambling's mean."""
        members = np.arange(self.size)[:, None] % SCRAMBLINGS == np.arange(SCRAMBLINGS)
        weights: Array = members / ((self.all_paths - 1 - np.arange(SCRAMBLINGS)) // SCRAMBLINGS + 1)
        return weights


def blocks(seed: int, paths: int, purpose: str = "market") -> list[Block]:
    return [Block(seed, number, paths, purpose) for number in range(-(-paths // BLOCK_PATHS))]
