"""Hull-White rates in each currency and lognormal FX, in the base currency's risk-neutral measure.

A foreign short rate has the quanto drift -rho sigma sigma_fx. Volatilities are constant on a step, so steps are exact.
"""

from collections.abc import Callable, Sequence
from typing import Self, TypeVar

from cva_cli.arrays import Array
from cva_cli.market.snapshot import Market
from cva_cli.models.factors import Factors
from cva_cli.models.fx import WithLognormalFx, quanto, remaining_variance
from cva_cli.models.grid import Timeline
from cva_cli.models.hull_white.collapse import CollapsedFlows
from cva_cli.models.hull_white.paths import HullWhitePaths, RateDynamics
from cva_cli.models.hull_white.short_rate import ShortRate
from cva_cli.models.interface import Draws, PricedFlows
from cva_cli.products.flows import Observations

Built = TypeVar("Built")


class _OnDemand(dict[str, Built]):
    def __init__(self, build: Callable[[str], Built]) -> None:
        self._build = build

    def __missing__(self, key: str) -> Built:
        self[key] = self._build(key)
        return self[key]


def short_rate(parameters: dict[str, Array], currency: str) -> ShortRate:
    reversion = float(parameters[f"{currency} mean_reversion"][0])
    return ShortRate(reversion, parameters[f"{currency} until"], parameters[currency])


def bond_volatility(rate: ShortRate, days: Array, expiry: int) -> tuple[Array, float]:
    return rate.volatility(days) * rate.loading(expiry - days), 0.0


class HullWhite(WithLognormalFx):
    """Parameters: for each factor name its volatilities and `until`, the days to which they hold; mean reversions."""

    def __init__(self, factors: Factors, timeline: Timeline, parameters: dict[str, Array]) -> None:
        self.factors, self.timeline, self.parameters = factors, timeline, parameters
        self.rates = {currency: short_rate(parameters, currency) for currency in factors.currencies}
        self.dynamics = _OnDemand(self._rate_dynamics)

    def __reduce__(self) -> tuple[object, ...]:
        return HullWhite, (self.factors, self.timeline, self.parameters)

    @property
    def dimensions(self) -> tuple[int, int]:
        return len(self.factors), len(self.factors.currencies)

    def paths(self, draws: Draws) -> HullWhitePaths:
        return HullWhitePaths(self.factors, self.dynamics, self._fx_noise, draws)

    def collapse(self, currency: str, rows: Sequence[PricedFlows], days: Array) -> CollapsedFlows:
        return CollapsedFlows(currency, self.dynamics[currency], rows, days)

    def growth_spread(self, currency: str, observations: Observations, days: Array) -> tuple[Array, Array]:
        return self.rates[currency].growth_spread(observations, days)

    def exchange_variance(self, first: str, second: str, days: Array, expiry: int) -> Array:
        return remaining_variance(
            self, lambda code, *span: bond_volatility(self.rates[code], *span), first, second, expiry
        )[days]

    def moved(self, market: Market, parameters: dict[str, Array]) -> Self:
        if parameters is self.parameters:
            return self
        model = type(self)(self.factors, self.timeline, parameters)
        model._positions = self._positions
        return model

    def on_grid(self, grid: Array) -> Self:
        return type(self)(self.factors, Timeline.around(grid, self.changes), self.parameters)

    def _rate_dynamics(self, currency: str) -> RateDynamics:
        return RateDynamics(self.rates[currency], self.timeline, self._positions, quanto(self, currency))
