"""Default and rating scenarios on a block of market paths.

Each market path has `repeats` credit scenarios, drawn in batches of at most ten. Within a batch, scenario
k x paths + p is the k-th on path p. A name's numbers depend on the seed, the block, the batch and the name alone.
"""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, TypeVar

import numpy as np

from cva_cli.arrays import Array, accumulate
from cva_cli.credit.chain import RatingChanges
from cva_cli.credit.names import CreditModel, Name
from cva_cli.credit.noise import LEVEL_OF_ZERO, LEVELS_A_DEVIATION, probabilities_under, standard_normals
from cva_cli.market.dates import DAYS_A_YEAR
from cva_cli.models.interface import Draws

BATCH_REPEATS = 10
_KEPT = 12  # arrays of (steps, scenarios)
_ROWS = 8  # of such an array, which stay in the cache through a chain of operations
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
    """`values` is (steps, scenarios). `along` is the own noise's standard normal component along `_direction`.
    `scale` and `level` number the layers, and are 0 where there is only one."""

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
        self._kept: tuple[dict[object, Any], dict[object, Any]] = {}, {}

    def kept(self, key: object, build: Callable[[], Kept], is_ours: bool = False) -> Kept:
        """Remembers the last few results. Those on our own name, which every netting set needs, are held apart."""
        recent = self._kept[is_ours]
        found: Kept = recent.pop(key) if key in recent else build()
        recent[key] = found
        if len(recent) > _KEPT:
            del recent[next(iter(recent))]
        return found

    def is_ours(self, name: Name) -> bool:
        return name.name == self.credit.spec.own

    def events(self, name: Name) -> Events:
        return self._saved.get(name.name) or self.kept(("events", name), lambda: self._draw_events(name))

    def assets(self, name: Name) -> AssetPaths:
        return self.kept(("assets", name.name, name.loadings), lambda: self._draw_assets(name))

    def likelihoods(self, name: Name) -> Array:
        """(steps + 1, scenarios): the probability of default in each step, and last of none, given all but one
        component of the name's own noise, over the unconditional one. It is smooth in the barrier."""
        return self.kept(("likelihoods", name), lambda: self._likelihoods(name), self.is_ours(name))

    def normals(self, *labels: object) -> Array:
        """(scenarios,)."""
        return standard_normals(self.stream(*labels), 1, self.size).reshape(-1)

    def stream(self, *labels: object) -> np.random.Generator:
        return self.draws.block.stream("credit", self.batch.start, *labels)

    def _barriers(self, name: Name, steps: slice = slice(None)) -> Array:
        """(steps, scenarios or 1)."""
        assert name.barrier is not None
        assets, layers = self.assets(name), self.credit.layers
        barriers: Array = name.barrier.mean[steps, None].astype(np.float32) + self._levels(name, steps)
        if isinstance(assets.scale, np.ndarray):
            barriers = barriers * layers.scales.astype(np.float32)[assets.scale]
        return barriers

    def _levels(self, name: Name, steps: slice = slice(None)) -> Array | float:
        nodes, layers = self.assets(name).level, self.credit.layers
        if not isinstance(nodes, np.ndarray):
            return 0.0
        deviations = layers.deviations(self.credit.timeline.grid[1:][steps, None]).astype(np.float32)
        return np.asarray(layers.nodes.astype(np.float32).take(nodes[steps]) * deviations)

    def _likelihoods(self, name: Name) -> Array:
        # The name has defaulted by a date if `along` is under the highest of the bounds so far.
        assets, steps = self.assets(name), len(self._years)
        reach = name.loadings.own * np.cumsum(self._direction() * np.sqrt(self._years))
        slopes = (LEVELS_A_DEVIATION / reach).astype(np.float32)[:, None]
        offsets = assets.along * LEVELS_A_DEVIATION + LEVEL_OF_ZERO
        inverses = (1 / np.maximum(np.append(name.step_defaults, name.survival[-1]), 1e-14)).astype(np.float32)[:, None]
        likelihoods = np.empty((steps + 1, self.size), dtype=np.float32)
        defaulted = np.zeros((_ROWS + 1, self.size), dtype=np.float32)
        for first in range(0, steps, _ROWS):
            count = min(_ROWS, steps - first)
            rows = slice(first, first + count)
            bounds = self._barriers(name, rows) - assets.values[rows]
            bounds *= slopes[rows]
            bounds += offsets
            probabilities_under(bounds, defaulted[1 : count + 1])
            accumulate(np.maximum, defaulted[: count + 1])
            np.subtract(defaulted[1 : count + 1], defaulted[:count], out=likelihoods[rows])
            likelihoods[rows] *= inverses[rows]
            defaulted[0] = defaulted[count]
        likelihoods[-1] = (1 - defaulted[0]) * inverses[-1]
        return likelihoods

    def _direction(self) -> Array:
        """A unit vector of step normals that explains about the same share of the asset's variance on every date."""
        ends = np.cumsum(self._years)
        direction: Array = np.sqrt(self._years / (ends - self._years / 2 + ends[-1] / 40))
        return direction / float(np.linalg.norm(direction))

    def _motion(self, *labels: object) -> Array:
        """A Brownian motion on the grid, (steps, repeats, paths), for the first half of each path's scenarios."""

        def draw() -> Array:
            steps, drawn = len(self._years), -(-self.repeats // 2)
            moves = standard_normals(self.stream(*labels), steps, drawn * self.draws.block.size)
            moves *= np.sqrt(self._years).astype(np.float32)[:, None]
            return accumulate(np.add, moves).reshape(steps, drawn, -1)

        return self.kept(labels, draw)

    def _market_motion(self, name: Name) -> Array:
        """(steps, 1, paths)."""
        timeline, loadings = self.credit.timeline, np.array(name.loadings.market, dtype=np.float32)
        if not name.loadings.moves_with_market:
            return np.zeros((1, 1, 1), dtype=np.float32)
        moves = loadings @ self.draws.saved[:, : len(loadings)] * np.sqrt(timeline.lengths)[:, None]
        return np.asarray(accumulate(np.add, moves)[timeline.step_of[timeline.grid[1:]] - 1, None], dtype=np.float32)

    def _draw_assets(self, name: Name) -> AssetPaths:
        """The second half of a path's scenarios mirrors the credit noise of the first."""
        steps, layers, own = len(self._years), self.credit.layers, self._motion("asset", name.name)
        on_dates = -np.diff(self._direction() / np.sqrt(self._years), append=0.0)
        along = np.tensordot(on_dates.astype(np.float32), own, 1)
        noise, market, mirrored = own * name.loadings.own, self._market_motion(name), self.repeats // 2
        for factor, loading in name.loadings.systematic:
            noise += loading * self._motion("factor", factor)
        values = np.empty((steps, self.repeats, self.draws.block.size), dtype=np.float32)
        np.add(market, noise, out=values[:, : len(along)])
        np.subtract(market, noise[:, :mirrored], out=values[:, len(along) :])
        scale: Array | int = 0
        if len(layers.scales) > 1:
            scale = np.cumsum(layers.scale_probabilities)[:-1].searchsorted(self.stream("scale").random(self.size))
        level = self._draw_levels(name) if len(layers.nodes) > 1 else 0
        return AssetPaths(values.reshape(steps, -1), np.vstack((along, -along[:mirrored])).ravel(), scale, level)

    def _draw_levels(self, name: Name) -> Array:
        layers, generator = self.credit.layers, self.stream("level", name.name)
        levels = np.full((len(self._years) + 1, self.size), layers.start_level, dtype=np.int8)
        for step, (start, end) in enumerate(pairwise(self.credit.timeline.grid.tolist())):
            levels[step + 1] = layers.moved(levels[step], start, end, generator.random(self.size))
        return levels[1:]

    def _draw_events(self, name: Name) -> Events:
        if name.barrier is None:  # nothing ties it to anything else, so its default time can be drawn directly
            default_steps = name.default_steps(self.stream("default", name.name).random(self.size))
        else:
            is_alive = accumulate(np.logical_and, self.assets(name).values >= self._barriers(name))
            default_steps = is_alive.sum(axis=0, dtype=np.int16).astype(np.intp) + 1
        if name.chain is None:
            return Events(default_steps, None)
        if self.credit.spec.ratings == "bands":
            return Events(default_steps, self._banded(name, default_steps))
        return Events(default_steps, name.chain.draw(default_steps, self.stream("ratings", name.name)))

    def _banded(self, name: Name, default_steps: Array) -> RatingChanges:
        assert name.barrier is not None and name.chain is not None
        assets, layers = self.assets(name), self.credit.layers
        standing = (assets.values / layers.scales[assets.scale] - self._levels(name)).astype(np.float32)
        ratings = np.zeros((len(standing) + 1, self.size), dtype=np.int8)
        ratings[0] = name.chain.start
        for band in name.barrier.bands.T.astype(np.float32):
            ratings[1:] += standing < band[:, None]
        changed = (ratings[1:] != ratings[:-1]) & (np.arange(1, len(ratings))[:, None] < default_steps)
        scenario, step = np.nonzero(changed.T)
        return RatingChanges(scenario, step + 1, ratings[step + 1, scenario])
