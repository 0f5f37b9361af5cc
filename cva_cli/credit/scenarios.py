"""Default and rating scenarios on a block of market paths.

Each market path has `repeats` credit scenarios, drawn in batches of at most ten. Within a batch, scenario
k x paths + p is the k-th on path p. A name's numbers depend on the seed, the block, the batch and the name alone.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np
from scipy.special import ndtr

from cva_cli.arrays import Array, accumulate
from cva_cli.credit.chain import RatingChanges
from cva_cli.credit.names import CreditModel, Name
from cva_cli.market.dates import DAYS_A_YEAR
from cva_cli.models.interface import Draws

BATCH_REPEATS = 10
_KEPT = 10  # arrays of (steps, scenarios)
Kept = TypeVar("Kept")


def batches(repeats: int) -> list[slice]:
    return [slice(first, min(first + BATCH_REPEATS, repeats)) for first in range(0, repeats, BATCH_REPEATS)]


@dataclass(frozen=True)
class Events:
    """`default_steps` run from 1 to the number of steps, and are one more than that for no default."""

    default_steps: Array
    changes: RatingChanges | None


@dataclass(frozen=True)
class AssetPaths:
    """`values` is (steps, scenarios). `along` is the own noise's standard normal component along `_direction`."""

    values: Array
    along: Array
    scale: Array | int
    level: Array | int


class Scenarios:
    def __init__(self, credit: CreditModel, draws: Draws, batch: slice, saved: dict[str, Events] | None = None) -> None:
        self.credit, self.draws, self.batch = credit, draws, batch
        self.repeats = int(batch.stop - batch.start)
        self.size = self.repeats * draws.block.size
        self._saved = saved or {}
        self._years = np.diff(credit.timeline.grid) / DAYS_A_YEAR
        self._kept: dict[object, Any] = {}

    def kept(self, key: object, build: Callable[[], Kept]) -> Kept:
        """Remembers the last few results: our own name comes up again for every netting set."""
        found: Kept = self._kept.pop(key) if key in self._kept else build()
        self._kept[key] = found
        if len(self._kept) > _KEPT:
            del self._kept[next(iter(self._kept))]
        return found

    def events(self, name: Name) -> Events:
        return self._saved.get(name.name) or self.kept(("events", name), lambda: self._draw_events(name))

    def assets(self, name: Name) -> AssetPaths:
        return self.kept(("assets", name.name, name.loadings), lambda: self._draw_assets(name))

    def distances(self, name: Name) -> Array:
        """The asset value less the barrier, (steps, scenarios)."""
        assert name.barrier is not None
        assets, layers = self.assets(name), self.credit.layers
        barriers = layers.scales[assets.scale] * (name.barrier.mean[:, None] + layers.levels[assets.level])
        distances: Array = assets.values - barriers
        return distances

    def likelihoods(self, name: Name) -> Array:
        """(steps + 1, scenarios): the probability of default in each step, and last of none, given all but one
        component of the name's own noise, over the unconditional one. It is smooth in the barrier."""
        return self.kept(("likelihoods", name), lambda: self._likelihoods(name))

    def normals(self, steps: int, *labels: object) -> Array:
        """(steps, scenarios). The second half of a path's scenarios mirrors the first."""
        paths = self.draws.block.size
        drawn = self.stream(*labels).standard_normal((steps, -(-self.repeats // 2) * paths), dtype=np.float32)
        return np.hstack((drawn, -drawn[:, : self.repeats // 2 * paths]))

    def stream(self, *labels: object) -> np.random.Generator:
        return self.draws.block.stream("credit", self.batch.start, *labels)

    def _likelihoods(self, name: Name) -> Array:
        # The name has defaulted by a date if `along` is under the highest of the bounds so far.
        bounds = self.distances(name)
        bounds *= -1 / (name.loadings.own * np.cumsum(self._direction() * np.sqrt(self._years)))[:, None]
        bounds += self.assets(name).along
        accumulate(np.maximum, bounds)
        is_record = bounds > -8.0
        is_record[1:] &= bounds[1:] > bounds[:-1]
        records = np.flatnonzero(is_record)
        defaulted = np.zeros((len(bounds) + 2, self.size))
        defaulted[1:-1].reshape(-1)[records] = ndtr(bounds.reshape(-1)[records])
        defaulted[-1] = 1
        likelihoods = np.diff(accumulate(np.maximum, defaulted), axis=0)
        probabilities = np.append(name.step_defaults, name.survival[-1])
        likelihoods /= np.maximum(probabilities, 1e-14)[:, None]
        return likelihoods

    def _direction(self) -> Array:
        """A unit vector of step normals that explains about the same share of the asset's variance on every date."""
        ends = np.cumsum(self._years)
        direction: Array = np.sqrt(self._years / (ends - self._years / 2 + ends[-1] / 40))
        return direction / np.sqrt(direction @ direction)

    def _draw_assets(self, name: Name) -> AssetPaths:
        steps, loadings, layers = len(self._years), name.loadings, self.credit.layers
        moves = self.normals(steps, "asset", name.name)
        along = self._direction().astype(np.float32) @ moves
        moves *= np.float32(loadings.own)
        for factor, loading in loadings.systematic:
            moves += np.float32(loading) * self.kept(
                ("factor", factor), lambda f=factor: self.normals(steps, "factor", f)
            )  # type: ignore[misc]
        moves *= np.sqrt(self._years, dtype=np.float32)[:, None]
        values = accumulate(np.add, moves)
        if loadings.moves_with_market:
            timeline = self.credit.timeline
            drivers = np.array(loadings.market) @ self.draws.saved[:, : len(loadings.market)]
            motion = accumulate(np.add, drivers * np.sqrt(timeline.lengths)[:, None])[
                timeline.step_of[timeline.grid[1:]] - 1
            ]
            values.reshape(steps, self.repeats, -1)[:] += motion.astype(np.float32)[:, None]
        scale: Array | int = 0
        if len(layers.scales) > 1:
            scale = np.cumsum(layers.scale_probabilities)[:-1].searchsorted(self.stream("scale").random(self.size))
        return AssetPaths(values, along, scale, self._draw_levels(name) if len(layers.levels) > 1 else 0)

    def _draw_levels(self, name: Name) -> Array:
        layers, generator = self.credit.layers, self.stream("level", name.name)
        count, level, levels = len(layers.levels), np.full(self.size, layers.start_level), []
        for days in np.diff(self.credit.timeline.grid):
            cumulative = np.cumsum(layers.level_moves(days), axis=1)
            rising = (cumulative / cumulative[:, -1:] + np.arange(count)[:, None]).ravel()
            level = np.minimum(
                rising.searchsorted(level + generator.random(self.size), side="right") - level * count, count - 1
            )
            levels.append(level.astype(np.int8))
        return np.array(levels)

    def _draw_events(self, name: Name) -> Events:
        if name.barrier is None:  # nothing ties it to anything else, so its default time can be drawn directly
            default_steps = (1 - name.survival[1:]).searchsorted(
                self.stream("default", name.name).random(self.size)
            ) + 1
        else:
            default_steps = accumulate(np.logical_and, self.distances(name) >= 0).sum(axis=0) + 1
        if name.chain is None:
            return Events(default_steps, None)
        if self.credit.spec.ratings == "bands":
            return Events(default_steps, self._banded(name, default_steps))
        return Events(default_steps, name.chain.draw(default_steps, self.stream("ratings", name.name)))

    def _banded(self, name: Name, default_steps: Array) -> RatingChanges:
        assert name.barrier is not None and name.chain is not None
        assets, layers = self.assets(name), self.credit.layers
        standing = assets.values / layers.scales[assets.scale] - layers.levels[assets.level]
        ratings = np.zeros((len(standing) + 1, self.size), dtype=np.int8)
        ratings[0] = name.chain.start
        for band in name.barrier.bands.T:
            ratings[1:] += standing < band[:, None]
        changed = (ratings[1:] != ratings[:-1]) & (np.arange(1, len(ratings))[:, None] < default_steps)
        scenario, step = np.nonzero(changed.T)
        return RatingChanges(scenario, step + 1, ratings[step + 1, scenario])
