"""A run file's sections."""

from dataclasses import dataclass, field
from datetime import date
from typing import Annotated, Literal

from cva_cli.aggregation.spec import ExposureSpec, NettingSetSpec
from cva_cli.backward.spec import BackwardSpec
from cva_cli.credit.spec import CreditSpec, MatrixSpec
from cva_cli.fields import Correlation, Quantity
from cva_cli.inputs.nodes import Formats
from cva_cli.market.spec import MarketSpec
from cva_cli.models.spec import ModelSpec, SimulationSpec
from cva_cli.valuation.spec import ValuationSpec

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
Bump = Annotated[float, Quantity("a bump", "1bp", 1e-7, 0.2, bare=0.1)]


@dataclass(frozen=True)
class Bumps:
    """The moves behind the finite differences. Results are scaled to the standard units whatever these are."""

    rate: Bump = 1e-4
    rate_gamma: Bump = 25e-4
    fx: Bump = 1e-3
    fx_gamma: Bump = 0.02
    volatility: Bump = 1e-3
    credit: Bump = 1e-4


@dataclass(frozen=True)
class GreeksSpec:
    """With no `measures` or no `factors`, all of them."""

    measures: tuple[Measure, ...] = ()
    factors: tuple[str, ...] = ()
    bumps: Bumps = field(default_factory=Bumps)


@dataclass(frozen=True)
class WrongWaySpec:
    """With no `names`, every counterparty; with no `factors`, each netting set's own."""

    names: tuple[str, ...] = ()
    factors: tuple[str, ...] = ()
    correlations: tuple[Correlation, ...] = (-0.75, -0.5, -0.25, 0.0, 0.25, 0.5, 0.75)


@dataclass(frozen=True)
class RunSpec:
    """Everything in a run file but its trades."""

    as_of: date
    base_currency: str
    market: MarketSpec
    model: ModelSpec
    credit: CreditSpec
    netting_sets: dict[str, NettingSetSpec]
    simulation: SimulationSpec = field(default_factory=SimulationSpec)
    matrix: MatrixSpec | None = None
    valuation: ValuationSpec = field(default_factory=ValuationSpec)
    exposure: ExposureSpec = field(default_factory=ExposureSpec)
    greeks: GreeksSpec = field(default_factory=GreeksSpec)
    wrong_way: WrongWaySpec = field(default_factory=WrongWaySpec)
    backward: BackwardSpec = field(default_factory=BackwardSpec)
    formats: Formats = field(default_factory=Formats)
