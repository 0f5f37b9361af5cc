"""A displaced market model of forward rates in each currency and lognormal FX, in the base currency's spot measure.

Each currency's first factor is the one that the run file names; in a foreign currency it has the quanto drift.
"""

from collections.abc import Sequence
from typing import Self

import numpy as np

from cva_cli.arrays import Array
from cva_cli.errors import refuse
from cva_cli.market.snapshot import Market
from cva_cli.models.factors import Factors
from cva_cli.models.fx import WithLognormalFx, quanto, remaining_variance
from cva_cli.models.grid import Timeline
from cva_cli.models.interface import Draws, PricedFlows
from cva_cli.models.lmm.collapse import CollapsedFlows
from cva_cli.models.lmm.dynamics import RateDynamics, floors
from cva_cli.models.lmm.paths import LmmPaths
from cva_cli.models.lmm.volatility import ForwardVolatility, period_days, tenor_dates
from cva_cli.models.spec import LmmSpec
from cva_cli.products.flows import Observations

# One step has no skew, so the first options need several. These are added where the grid has no date near them.
_EARLY_DAYS = np.array([15, 30, 50, 80, 130])
_MOST_BONDS = 2**18  # over all knots; half a gigabyte for a block of one currency


class Lmm(WithLognormalFx):
    """A currency's parameters are normal volatilities: for each day of `until`, one for each of its `maturities`."""

    def __init__(
        self, spec: LmmSpec, market: Market, factors: Factors, timeline: Timeline, parameters: dict[str, Array]
    ) -> None:
        self.spec, self.market = spec, market
        self.factors, self.timeline, self.parameters = factors, timeline, parameters
        self._volatilities = {code: ForwardVolatility.of(spec, parameters, code) for code in factors.currencies}
        self._floors = {code: floors(spec, market, code) for code in factors.currencies}
        self._dynamics: dict[str, RateDynamics] = {}

    def __reduce__(self) -> tuple[object, ...]:
        return Lmm, (self.spec, self.market, self.factors, self.timeline, self.parameters)

    @property
    def dimensions(self) -> tuple[int, int]:
        currencies = len(self.factors.currencies)
        return len(self.factors) + currencies * (self.spec.factors - 1), currencies

    @property
    def seconds_a_path(self) -> float:
        return super().seconds_a_path * (1 + self.timeline.horizon / period_days(self.spec) / 30)

    @property
    def changes(self) -> Array:
        return np.concatenate((super().changes, tenor_dates(self.spec)))

    def paths(self, draws: Draws) -> LmmPaths:
        return LmmPaths(self.factors, self.dynamics, self._fx_noise, draws)

    def collapse(self, currency: str, rows: Sequence[PricedFlows], days: Array) -> CollapsedFlows:
        return CollapsedFlows(currency, period_days(self.spec), rows, days)

    def growth_spread(self, currency: str, observations: Observations, days: Array) -> tuple[Array, Array]:
        return self._volatilities[currency].growth_spread(observations, days)

    def growth_floor(self, currency: str, observations: Observations) -> Array:
        return self.dynamics(currency).growth_floor(observations)

    def exchange_variance(self, first: str, second: str, days: Array, expiry: int) -> Array:
        return remaining_variance(
            self, lambda code, *span: self._volatilities[code].bond_volatility(*span), first, second, expiry
        )[days]

    def moved(self, market: Market, parameters: dict[str, Array]) -> Self:
        same_curves = all(market.discount(code) is self.market.discount(code) for code in self.factors.currencies)
        if same_curves and parameters is self.parameters:
            return self
        model = type(self)(self.spec, market, self.factors, self.timeline, parameters)
        model._positions = self._positions
        return model

    def on_grid(self, grid: Array) -> Self:
        nearest = np.abs(grid[:, None] / _EARLY_DAYS - 1).min(axis=0)
        timeline = Timeline.around(grid, np.append(self.changes, _EARLY_DAYS[nearest > 0.2]))
        if ((timeline.horizon - timeline.knots) // period_days(self.spec)).sum() > _MOST_BONDS:
            message = f"model.lmm.tenor, {self.spec.tenor}, gives more forward rates on this grid than fit in memory"
            raise refuse(f"{message}; lengthen it, or use fewer grid dates", "model", "lmm", "tenor")
        return type(self)(self.spec, self.market, self.factors, timeline, self.parameters)

    def dynamics(self, currency: str) -> RateDynamics:
        if currency not in self._dynamics:
            self._dynamics[currency] = RateDynamics(
                self._volatilities[currency],
                self._floors[currency],
                self.timeline,
                self._positions,
                quanto(self, currency),
            )
        return self._dynamics[currency]
