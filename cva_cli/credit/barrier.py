"""The default barrier, solved by carrying the survivors' density of the asset value from date to date.

The asset value is a standard Brownian motion, and default is the first grid date on which it is under the barrier.
"""

import math
from dataclasses import dataclass

import numpy as np

from cva_cli.arrays import Array
from cva_cli.credit.layers import Layers
from cva_cli.market.dates import DAYS_A_YEAR

UNREACHABLE = 1e6
_REACH = 7.5  # standard deviations
_NEGLIGIBLE = 1e-14
_MESH = np.linspace(0, 1, 49)


@dataclass(frozen=True, eq=False)
class Barrier:
    """`mean` is (steps,). `bands[i, r]` is the least value of asset / scale - level with rating r or better."""

    mean: Array
    bands: Array


def cell_width(grid: Array) -> float:
    """Fine against a typical step's deviation, and against the first, whose default lies far out in the tail."""
    years = np.diff(grid) / DAYS_A_YEAR
    return float(min(np.sqrt(years.min()) / 1.5, np.sqrt(years[0]) / 3, np.sqrt(np.median(years)) / 8))


def cells_a_side(day: int, width: float) -> int:
    """Half of a count that holds the density and suits the FFT."""
    needed = _REACH * math.sqrt(day / DAYS_A_YEAR) / width + 4
    return int(min(factor * 2 ** max(math.ceil(math.log2(needed / factor)), 0) for factor in (4, 5, 6)))


def smoothed(values: Array, variance: Array | float) -> Array:
    """Circular convolution along the last axis with a Gaussian whose variance is in cells squared."""
    frequencies = 2 * np.pi * np.fft.rfftfreq(values.shape[-1])
    return np.fft.irfft(np.fft.rfft(values) * np.exp(-variance / 2 * frequencies**2), values.shape[-1])


class _Density:
    """Probability by layer and cell. Within a cell the density is linear."""

    def __init__(self, mass: Array, width: float, layers: Layers, day: int) -> None:
        self._mass = mass.reshape(-1, mass.shape[-1])
        # A layer's barrier, in cells, is its slope times the mean, plus its offset.
        self._slopes = np.repeat(layers.scales / width, len(layers.nodes))
        self._offsets = np.outer(layers.scales / width, layers.levels(day)).ravel() + (mass.shape[-1] // 2 + 0.5)
        self._under = np.cumsum(self._mass, axis=1) - self._mass
        self._rows = np.arange(len(self._mass))

    def _cut(self, mean: Array | float) -> tuple[Array, Array]:
        """Each layer's cell that holds the barrier, and the probability in that cell under it."""
        count, rows, mass = self._mass.shape[1], self._rows, self._mass
        position = np.multiply.outer(mean, self._slopes) + self._offsets
        position = np.minimum(np.maximum(position, 1), count - 1.001)
        cell = position.astype(np.intp)
        part = position - cell
        return cell, part * (mass[rows, cell] + (part - 1) * (mass[rows, cell + 1] - mass[rows, cell - 1]) / 4)

    def quantile(self, probability: float, deviation: float) -> float:
        """The barrier's mean that has this probability under it."""
        if probability < _NEGLIGIBLE:
            return -UNREACHABLE
        mesh = deviation * np.sinh(24 * _MESH - 12)
        for _ in range(3):
            cell, part = self._cut(mesh)
            under = (self._under[self._rows, cell] + part).sum(axis=1)
            above = min(max(int((under < probability).sum()), 1), len(mesh) - 1)
            low, high = mesh[above - 1], mesh[above]
            mesh = low + (high - low) * _MESH
        return float(np.interp(probability, under[above - 1 : above + 1], [low, high]))

    def survivors(self, mean: float) -> Array:
        cell, part = self._cut(mean)
        mass: Array = self._mass * (np.arange(self._mass.shape[1]) >= cell[:, None])
        mass[self._rows, cell] -= part
        return mass


def solve_barrier(grid: Array, survival: Array, layers: Layers, ratings: Array | None = None) -> Barrier:
    """`ratings`, (dates, ratings), asks for bands that give the survivors these probabilities too."""
    width, shape = cell_width(grid), (len(layers.scales), len(layers.nodes))
    mass = np.zeros((*shape, 2))
    mass[:, layers.start_level, 1] = layers.scale_probabilities
    means, bands = [], []
    for step in range(1, len(grid)):
        start, day = grid[step - 1 : step + 1].tolist()
        deviation = math.sqrt(day / DAYS_A_YEAR)
        if margin := cells_a_side(day, width) - mass.shape[-1] // 2:
            mass = np.pad(mass, ((0, 0), (0, 0), (margin, margin)))
        if shape[1] > 1:
            mass = layers.level_moves(start, day).T @ mass
        # Cells hold integrals, which the first step's point mass becomes with a cell's own variance added.
        mass = np.maximum(smoothed(mass, (day - start) / DAYS_A_YEAR / width**2 + (step == 1) / 12), 0)
        density, defaulting = _Density(mass, width, layers, day), survival[step - 1] - survival[step]
        means.append(density.quantile(defaulting, deviation) if survival[step] > _NEGLIGIBLE else UNREACHABLE)
        if ratings is not None:
            worse = np.cumsum(ratings[step, :0:-1])[::-1]
            bands.append([density.quantile(defaulting + probability, deviation) for probability in worse])
        mass = density.survivors(means[-1]).reshape(*shape, -1)
    return Barrier(np.array(means), np.array(bands))
