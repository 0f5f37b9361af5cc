"""A run file's sections."""

from dataclasses import dataclass, field
from datetime import date

from cva_cli.aggregation.spec import ExposureSpec, NettingSetSpec
from cva_cli.backward.spec import BackwardSpec
from cva_cli.credit.spec import CreditSpec, MatrixSpec
from cva_cli.fields import Correlation
from cva_cli.inputs.nodes import Formats
from cva_cli.market.spec import MarketSpec
from cva_cli.models.spec import ModelSpec, SimulationSpec
from cva_cli.sensitivities.spec import GreeksSpec
from cva_cli.valuation.spec import ValuationSpec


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
