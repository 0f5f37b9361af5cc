"""The `matrix` and `credit` sections of a run file."""

from dataclasses import dataclass, field
from typing import Annotated, Literal

from cva_cli.fields import Correlation, CreditSpread, Hazard, Probability, Quantity, Recovery, Tolerance, Weight
from cva_cli.market.dates import Pillar

Years = Annotated[float, Quantity("a number of years", "5", 0.01, 100.0, "years")]
MatrixMethod = Literal["fit", "given", "jlt", "mcnulty-levin"]


@dataclass(frozen=True)
class MatrixSpec:
    """Ratings are listed best first. `default_probabilities` are cumulative, by year and then rating."""

    ratings: tuple[str, ...]
    method: MatrixMethod = "fit"
    default_probabilities: dict[Years, dict[str, Probability]] = field(default_factory=dict)
    weights: dict[Years, Weight] = field(default_factory=dict)
    one_year: dict[str, dict[str, Probability]] = field(default_factory=dict)
    prior_weight: Annotated[float, Quantity("a weight", "1", 1e-3, 1e6, "none")] = 1.0
    default_floor: Annotated[float, Quantity("a default rate", "1bp", 1e-6, 0.01)] = 1e-4
    premium_cap: Annotated[float, Quantity("a cap on the premiums", "10", 1.0, 1e3, "none")] = 10.0
    premium: Annotated[float, Quantity("a premium in standard deviations", "0.4", -3.0, 3.0, "none")] | None = None
    tolerance: Tolerance | None = None


@dataclass(frozen=True)
class NameSpec:
    """Defaults by its hazard rates, or its CDS spreads, or else its rating."""

    recovery: Recovery
    rating: str | None = None
    hazard_rates: dict[Pillar, Hazard] = field(default_factory=dict)
    cds_spreads: dict[Pillar, CreditSpread] = field(default_factory=dict)
    correlations: dict[str, Correlation] = field(default_factory=dict)
    loadings: dict[str, Correlation] = field(default_factory=dict)


@dataclass(frozen=True)
class BarrierSpec:
    """The barrier's random part (paper, eq. 8). Its volatility is a multiple of the asset value's."""

    mean_reversion: Annotated[float, Quantity("a mean reversion", "0.5", 0.0, 5.0)]
    volatility: Annotated[float, Quantity("a multiple of the asset volatility", "0.5", 0.0, 3.0)]


@dataclass(frozen=True)
class CreditSpec:
    """`degrees_of_freedom` makes asset values jointly Student-t. `joint_defaults` lists pairs of names to report."""

    names: dict[str, NameSpec]
    own: str | None = None
    first_to_default: bool = True
    estimator: Literal["integrated", "counting"] = "integrated"
    ratings: Literal["bridge", "bands"] = "bridge"
    degrees_of_freedom: Annotated[float, Quantity("degrees of freedom", "5", 2.0, 1e3, "none")] | None = None
    barrier: BarrierSpec | None = None
    joint_defaults: tuple[tuple[str, str], ...] = ()
