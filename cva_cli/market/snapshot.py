"""Today's market, built from its quotes."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from cva_cli.errors import Faults, refuse
from cva_cli.market.bootstrap import bootstrap
from cva_cli.market.conventions import Conventions
from cva_cli.market.curves import Curve
from cva_cli.market.dates import DAYS_A_YEAR
from cva_cli.market.spec import CurveSpec, ForwardPoints, MarketSpec


@dataclass(frozen=True)
class Market:
    """`spots` are in base currency for one unit of each currency."""

    base: str
    curves: dict[str, Curve]
    discount_names: dict[str, str]
    spots: dict[str, float]

    def discount(self, currency: str) -> Curve:
        return self.curves[self.discount_names[currency]]


def split_pair(pair: str) -> tuple[str, str]:
    """EURUSD is (EUR, USD), and is quoted in USD for one EUR."""
    if len(pair) != 6 or not pair.isalpha() or not pair.isupper() or pair[:3] == pair[3:]:
        raise refuse(f"'{pair}' is not a currency pair; write two codes together, such as EURUSD", pair)
    return pair[:3], pair[3:]


def spot_rates(base: str, quotes: Mapping[str, float]) -> dict[str, float]:
    """Reaches each currency from the base, through crosses if need be."""
    spots, unused = {base: 1.0}, dict(quotes)
    while linked := [pair for pair in unused if any(currency in spots for currency in split_pair(pair))]:
        pair = min(linked, key=lambda name: base not in split_pair(name))
        (unit, price), rate = split_pair(pair), unused.pop(pair)
        if unit in spots and price in spots:
            implied = spots[unit] / spots[price]
            raise refuse(f"{pair} is {rate:g}, but the other pairs already make it {implied:g}; remove it", pair)
        spots |= {price: spots[unit] / rate} if unit in spots else {unit: spots[price] * rate}
    if unused:
        pair = next(iter(unused))
        raise refuse(f"no pair links {pair} to the base currency, {base}; add one", pair)
    return spots


def curve_currency(conventions: Conventions, name: str) -> str | None:
    return conventions.indices[name].currency if name in conventions.indices else conventions.spec.curves[name].currency


def source_curve(conventions: Conventions, name: str) -> str | None:
    """The other curve that this one is built on, if any."""
    spec, currency = conventions.spec.curves[name], curve_currency(conventions, name)
    if spec.fx_forwards:
        other = next(code for code in split_pair(spec.fx_forwards.pair) if code != currency)
        return conventions.spec.discount[other]
    if spec.zero_rates or currency is None:
        return None
    # Swaps are collateralised in their own currency, so its overnight curve goes before one with a basis.
    home, discount = conventions.home_index(currency), conventions.spec.discount.get(currency)
    if discount and not (home in conventions.spec.curves and conventions.indices[home].overnight):
        home = discount
    return home if home != name and home in conventions.spec.curves else None


def build_market(
    conventions: Conventions, base: str, spec: MarketSpec, kept: Mapping[str, Curve] | None = None
) -> Market:
    """`spec` may be the conventions' own with moved quotes; `kept` are curves known to be unchanged."""
    faults, curves, spots = Faults(), dict(kept or {}), {base: 1.0}
    with faults.under("market", "fx"):
        spots = spot_rates(base, spec.fx)
    faults.raise_any()
    waiting = {name: source_curve(conventions, name) for name in spec.curves if name not in curves}
    while ready := [name for name, source in waiting.items() if source is None or source in curves]:
        for name in ready:
            source = waiting.pop(name)
            with faults.under("market", "curves", name, subject=f"{name}: "):
                curves[name] = _curve(conventions, name, spec.curves[name], curves[source] if source else None, spots)
    if waiting and not faults.found:
        faults.add(f"curves {', '.join(waiting)} are built on each other; give one its own rates", "market", "curves")
    faults.raise_any()
    return Market(base, curves, spec.discount, spots)


def _curve(
    conventions: Conventions, name: str, spec: CurveSpec, source: Curve | None, spots: dict[str, float]
) -> Curve:
    if spec.zero_rates:
        quotes = conventions.by_day(spec.zero_rates, "zero_rates")
        nodes = np.array([day for day, _, _ in quotes])
        return Curve.through(nodes, -np.array([rate for _, _, rate in quotes]) * nodes / DAYS_A_YEAR)
    if spec.fx_forwards and source:
        return _from_forwards(conventions, spec.fx_forwards, curve_currency(conventions, name), source, spots)
    return bootstrap(conventions, conventions.index(name), spec, source)


def _from_forwards(
    conventions: Conventions, forwards: ForwardPoints, currency: str | None, other: Curve, spots: dict[str, float]
) -> Curve:
    unit, price = split_pair(forwards.pair)
    quotes = conventions.by_day(forwards.points, "fx_forwards", "points")
    nodes = np.array([day for day, _, _ in quotes])
    growth = 1 + forwards.pip * np.array([points for _, _, points in quotes]) * spots[price] / spots[unit]
    carry = np.log(np.maximum(growth, 1e-300))
    for (day, pillar, points), rate in zip(quotes, carry / nodes * DAYS_A_YEAR, strict=True):
        if abs(rate) > 0.6:
            message = f"{points:g} points over {day} days is no plausible interest differential; check them and pip"
            raise refuse(message, "fx_forwards", "points", pillar)
    return Curve.through(nodes, other.log(nodes) + (carry if currency == unit else -carry))
