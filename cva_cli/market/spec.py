"""The `market` section of a run file."""

from dataclasses import dataclass, field
from datetime import date
from typing import Annotated, Literal

from cva_cli.fields import FxRate, NormalVolatility, Number, Quantity, QuotedFxVolatility, Rate
from cva_cli.market.calendars import CalendarSpec
from cva_cli.market.dates import Pillar, Tenor
from cva_cli.market.indices import Index

DepositPillar = date | Tenor | Literal["ON"]


@dataclass(frozen=True)
class ForwardPoints:
    """The pair's forward for each pillar is its spot plus points x pip."""

    pair: str
    pip: Annotated[float, Quantity("the size of a point", "0.0001", 1e-9, 100.0, "none")]
    points: dict[Pillar, Number]


@dataclass(frozen=True)
class CurveSpec:
    """Zero rates, or deposits and swaps, or FX forward points. A curve that is no index names its currency."""

    zero_rates: dict[Pillar, Rate] = field(default_factory=dict)
    deposit_rates: dict[DepositPillar, Rate] = field(default_factory=dict)
    swap_rates: dict[Pillar, Rate] = field(default_factory=dict)
    fx_forwards: ForwardPoints | None = None
    currency: str | None = None


@dataclass(frozen=True)
class SwaptionVolatilities:
    """At-the-money normal volatilities, by expiry and then tenor."""

    index: str
    normal: dict[Pillar, dict[Tenor, NormalVolatility]]


@dataclass(frozen=True)
class MarketSpec:
    """Today's quotes."""

    curves: dict[str, CurveSpec]
    discount: dict[str, str]
    fx: dict[str, FxRate] = field(default_factory=dict)
    fixings: dict[str, dict[date, Rate]] = field(default_factory=dict)
    swaption_vols: dict[str, SwaptionVolatilities] = field(default_factory=dict)
    fx_vols: dict[str, dict[Pillar, QuotedFxVolatility]] = field(default_factory=dict)
    indices: dict[str, Index] = field(default_factory=dict)
    calendars: dict[str, CalendarSpec] = field(default_factory=dict)
