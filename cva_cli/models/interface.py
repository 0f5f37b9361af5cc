"""What a pricer may ask of a market model.

The numeraire is the base currency's bank account. Everything is relative to today's market, so that it starts at 1:
a flow worth w today in base currency has, on day t, the deflated value w x carrier(t) x bond(t, pay day).
Days count from as_of. A method that takes arrays of one length answers for each position: (positions, paths).
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol, Self

import numpy as np

from cva_cli.arrays import Array
from cva_cli.market.snapshot import Market
from cva_cli.models.factors import Factors
from cva_cli.models.grid import Timeline
from cva_cli.models.sampling import Block
from cva_cli.models.sobol import step_normals
from cva_cli.products.flows import FixedFlows, FloatFlows, Observations


@dataclass(frozen=True)
class PricedFlows:
    """Linear flows of one currency whose amounts are their values today, in base currency. A collapse may leave out
    their values before the day `needed_from`."""

    fixed: FixedFlows
    floating: FloatFlows | None
    needed_from: int = 0


class Paths(ABC):
    """One block of market scenarios."""

    size: int

    @abstractmethod
    def carrier(self, currency: str, days: Array) -> Array:
        """The deflated value of one unit of the currency paid on each day, over its value today."""

    @abstractmethod
    def bonds(self, currency: str, days: Array, maturities: Array) -> Array:
        """Zero bonds in their own currency, over today's forward price."""

    @abstractmethod
    def growth(self, currency: str, observations: Observations, days: Array) -> Array:
        """The expected growth factor in its `measure`, over today's forward; the realised one once it is fixed."""

    def deflator(self, market: Market, days: Array) -> Array:
        deflator: Array = market.discount(market.base)(days)[:, None] * self.carriers(market.base, days)
        return deflator

    def carriers(self, currency: str, days: Array) -> Array:
        """`carrier` in single precision, for the days that many pricers ask for."""
        return self.shared(("carriers", currency, days.tobytes()), lambda: self._single_carrier(currency, days))

    def single_bonds(self, currency: str, days: Array, maturities: Array) -> Array:
        """`bonds` in single precision, which a model may have a faster way to."""
        return self.bonds(currency, days, maturities).astype(np.float32)

    def _single_carrier(self, currency: str, days: Array) -> Array:
        return self.carrier(currency, days).astype(np.float32)

    def shared(self, key: object, build: Callable[[], Array]) -> Array:
        """Built once for the block, and read only."""
        if key not in self._shared:
            self._shared[key] = build()
            self._shared[key].flags.writeable = False
        return self._shared[key]

    @cached_property
    def _shared(self) -> dict[object, Array]:
        return {}


class Collapsed(Protocol):
    """Rows of linear flows, each reduced to a few coefficients a day."""

    def add_values(self, paths: Paths, target: Array, rows: Array) -> None:
        """Adds the deflated values to target[rows], which is (rows, days, paths)."""


class Draws:
    """A block's independent standard normals. `saved` is (steps, dimensions, paths), and starts with the factors'."""

    def __init__(self, block: Block, saved: Array) -> None:
        self.block, self.saved = block, saved
        self.cache: dict[object, Array] = {}  # for what a model derives from the normals and not from its parameters

    def bridge(self, dimension: int, count: int) -> Array:
        """Further normals, (steps, count, paths), that shape one dimension's motion inside the steps."""
        key = ("bridge", dimension, count)
        if key not in self.cache:
            shape = (len(self.saved), count, self.block.size)
            self.cache[key] = self.block.stream(*key).standard_normal(shape, dtype=np.float32)
        return self.cache[key]


class Model(ABC):
    """`parameters` are what calibration found: volatility arrays by factor name, and what else rebuilds the model."""

    factors: Factors
    timeline: Timeline
    parameters: dict[str, Array]

    @property
    @abstractmethod
    def dimensions(self) -> tuple[int, int]:
        """Normals a step: those of Brownian motions, and further pseudo-random ones."""

    @property
    def seconds_a_path(self) -> float:
        """A rough cost of simulating, to decide whether workers are worth starting."""
        return 5e-8 * self.timeline.steps * sum(self.dimensions)

    @abstractmethod
    def paths(self, draws: Draws) -> Paths: ...

    @abstractmethod
    def collapse(self, currency: str, rows: Sequence[PricedFlows], days: Array) -> Collapsed: ...

    @abstractmethod
    def growth_spread(self, currency: str, observations: Observations, days: Array) -> tuple[Array, Array]:
        """The variance that log growth still has on each day, and the log of its mean's move to the payment measure."""

    def growth_floor(self, currency: str, observations: Observations) -> Array:
        """Growth over today's forward, less this, is lognormal, with `growth_spread`'s deviation over 1 - floor."""
        return np.zeros(len(observations))

    @abstractmethod
    def exchange_variance(self, first: str, second: str, days: Array, expiry: int) -> Array:
        """The variance that the log of the two currencies' forward FX rate for `expiry` still has on each day."""

    @abstractmethod
    def moved(self, market: Market, parameters: dict[str, Array]) -> Self:
        """The same model on the same timeline, for another market or other volatilities."""

    @abstractmethod
    def on_grid(self, grid: Array) -> Self:
        """The same model on the timeline that it needs for this grid."""

    @property
    def changes(self) -> Array:
        """The days on which the dynamics change, so that a step must end there."""
        return np.concatenate([self.parameters[f"{name} until"] for name in self.factors.names])

    def draw(self, block: Block) -> Draws:
        motions, further = self.dimensions
        extra = block.stream("shape").standard_normal((self.timeline.steps, further, block.size), dtype=np.float32)
        return Draws(block, np.concatenate((step_normals(block, self.timeline.knots, motions), extra), axis=1))
