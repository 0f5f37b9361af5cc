"""The `greeks` section of a run file."""

from dataclasses import dataclass, field
from typing import Annotated, Literal, get_args

from cva_cli.fields import Quantity

Measure = Literal[
    "ir_delta",
    "ir_gamma",
    "ir_vega",
    "fx_delta",
    "fx_gamma",
    "fx_vega",
    "cds_delta",
    "rating_delta",
    "recovery",
    "jump_to_default",
]
MEASURES: tuple[Measure, ...] = get_args(Measure)
RateBump = Annotated[float, Quantity("a bump", "1bp", 1e-5, 0.01)]
PercentBump = Annotated[float, Quantity("a bump", "1%", 1e-4, 0.2)]


@dataclass(frozen=True)
class Bumps:
    """The moves behind the finite differences. Results are scaled to the standard units whatever these are."""

    rate: RateBump = 1e-4
    rate_gamma: RateBump = 1e-3
    rate_volatility: PercentBump = 0.003  # of the model's volatilities
    fx: PercentBump = 0.01
    fx_gamma: PercentBump = 0.01
    fx_volatility: PercentBump = 0.01
    credit: RateBump = 1e-4
    recovery: PercentBump = 0.01


@dataclass(frozen=True)
class GreeksSpec:
    """With no `measures` or no `factors`, all of them."""

    measures: tuple[Measure, ...] = ()
    factors: tuple[str, ...] = ()
    bumps: Bumps = field(default_factory=Bumps)
