"""The `model` and `simulation` sections of a run file."""

from dataclasses import dataclass, field
from datetime import date
from typing import Annotated, Literal

from cva_cli.fields import Correlation, FxVolatility, MeanReversion, Quantity, RateVolatility, Tolerance
from cva_cli.market.dates import Pillar, Tenor

MOST_PATHS = 2**24
Calibrate = Literal["calibrate"]


@dataclass(frozen=True)
class RateModelSpec:
    """`basket` lists the (expiry, tenor) of the swaptions to calibrate to."""

    mean_reversion: MeanReversion
    volatility: RateVolatility | Calibrate
    basket: tuple[tuple[Pillar, Tenor], ...] = ()


@dataclass(frozen=True)
class FxModelSpec:
    volatility: FxVolatility | Calibrate


@dataclass(frozen=True)
class LmmSpec:
    """Settings of the market model. Forwards plus `displacement` are lognormal."""

    factors: Annotated[int, Quantity("a number of factors", "3", 1, 6, "none")] = 3
    tenor: Tenor = Tenor(months=12)
    displacement: Annotated[float, Quantity("a displacement", "10%", 0.0, 1.0)] = 0.1
    decorrelation: Annotated[float, Quantity("a rate of decorrelation", "0.03", 0.0, 2.0)] = 0.03


@dataclass(frozen=True)
class ModelSpec:
    """A calibration that misses a quote by more than its tolerance ends the run with exit code 3."""

    rates: dict[str, RateModelSpec]
    type: Literal["hull-white", "lmm"] = "hull-white"
    fx: dict[str, FxModelSpec] = field(default_factory=dict)
    correlations: tuple[tuple[str, str, Correlation], ...] = ()
    swaption_tolerance: Tolerance = 0.001
    fx_tolerance: Tolerance = 0.01
    lmm: LmmSpec = field(default_factory=LmmSpec)


@dataclass(frozen=True)
class StepGrid:
    step: Tenor
    end: Pillar


@dataclass(frozen=True)
class SimulationSpec:
    """`horizon` extends an automatic grid beyond the book, for trades to come."""

    paths: Annotated[int, Quantity("a number of paths", "8192", 16, MOST_PATHS, "amount")] = 8192
    credit_paths: Annotated[int, Quantity("a number of paths", "81920", 16, 2**28, "amount")] | None = None
    seed: Annotated[int, Quantity("a seed", "1", 0, 2**63 - 1, "none")] = 1
    grid: Literal["auto"] | StepGrid | tuple[date | Tenor, ...] = "auto"
    horizon: Pillar | None = None

    @property
    def repeats(self) -> int:
        """Credit scenarios on each market path."""
        return 10 if self.credit_paths is None else self.credit_paths // self.paths
