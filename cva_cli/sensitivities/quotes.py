"""The quotes that greeks move, each with its place in the run file and the unit in which it is reported."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from cva_cli.credit.spec import CreditSpec
from cva_cli.errors import Faults, suggest
from cva_cli.market.conventions import Conventions
from cva_cli.market.dates import Pillar, pillar_day
from cva_cli.market.spec import MarketSpec
from cva_cli.models.calibration import fx_quotes
from cva_cli.models.spec import ModelSpec
from cva_cli.sensitivities.spec import MEASURES, GreeksSpec, Measure

BASIS_POINT, PERCENT = 1e-4, 1e-2
TOTAL = "total"
Place = tuple[Any, ...]


@dataclass(frozen=True)
class Quoted:
    """The sections of a run file that hold quotes."""

    market: MarketSpec
    model: ModelSpec
    credit: CreditSpec


class Quote(NamedTuple):
    """One quote, or under the bucket `total` all of a factor's quotes together."""

    factor: str
    bucket: str
    places: tuple[Place, ...]
    unit: float

    def moved(self, quoted: Quoted, units: float) -> Quoted:
        for place in self.places:
            quoted = _added(quoted, place, units * self.unit)
        return quoted


def _added(holder: Any, place: Place, amount: float) -> Any:
    if not place:
        return holder + amount
    key, rest = place[0], place[1:]
    if isinstance(holder, dict):
        return holder | {key: _added(holder[key], rest, amount)}
    return replace(holder, **{key: _added(getattr(holder, key), rest, amount)})


def _ladder(factor: str, places: Mapping[str, Place], unit: float) -> list[Quote]:
    singles = [Quote(factor, bucket, (place,), unit) for bucket, place in places.items()]
    return [*singles, Quote(factor, TOTAL, tuple(places.values()), unit)]


def _in_order(conventions: Conventions, places: Mapping[Pillar | str, Place]) -> dict[str, Place]:
    """The only pillar that is text is ON, which comes first."""
    days = {pillar: 0 if isinstance(pillar, str) else pillar_day(conventions.today, pillar) for pillar in places}
    return {str(pillar): places[pillar] for pillar in sorted(places, key=days.__getitem__)}


def _curve_quotes(conventions: Conventions) -> Iterator[Quote]:
    """FX forward points move by one point."""
    for name, spec in conventions.spec.curves.items():
        curve = ("market", "curves", name)
        places: dict[Pillar | str, Place] = {
            pillar: (*curve, kind, pillar)
            for kind in ("zero_rates", "deposit_rates", "swap_rates")
            for pillar in getattr(spec, kind)
        }
        if spec.fx_forwards:
            places = {pillar: (*curve, "fx_forwards", "points", pillar) for pillar in spec.fx_forwards.points}
        yield from _ladder(name, _in_order(conventions, places), 1.0 if spec.fx_forwards else BASIS_POINT)


def _spot_quotes(market: MarketSpec) -> list[Quote]:
    return [Quote(pair, TOTAL, (("market", "fx", pair),), PERCENT * rate) for pair, rate in market.fx.items()]


def _rate_volatility_quotes(conventions: Conventions, model: ModelSpec) -> Iterator[Quote]:
    for currency, spec in model.rates.items():
        if spec.volatility != "calibrate":
            yield Quote(currency, TOTAL, (("model", "rates", currency, "volatility"),), BASIS_POINT)
            continue
        places = {
            f"{expiry}x{tenor}": ("market", "swaption_vols", currency, "normal", expiry, tenor)
            for _, expiry, row in conventions.by_day(conventions.spec.swaption_vols[currency].normal)
            for tenor in sorted(row, key=lambda tenor: tenor.years)
        }
        yield from _ladder(currency, places, BASIS_POINT)


def _fx_volatility_quotes(conventions: Conventions, model: ModelSpec) -> Iterator[Quote]:
    for pair, spec in model.fx.items():
        if spec.volatility != "calibrate":
            yield Quote(pair, TOTAL, (("model", "fx", pair, "volatility"),), PERCENT)
            continue
        spelling, quotes = fx_quotes(conventions.spec, pair)
        places: dict[Pillar | str, Place] = {pillar: ("market", "fx_vols", spelling, pillar) for pillar in quotes}
        yield from _ladder(spelling, _in_order(conventions, places), PERCENT)


def quotes_by_measure(conventions: Conventions, model: ModelSpec, names: Iterable[str]) -> dict[Measure, list[Quote]]:
    """The other measures move the names' hazard rates."""
    curves, spots = list(_curve_quotes(conventions)), _spot_quotes(conventions.spec)
    return {
        "ir_delta": curves,
        "ir_gamma": [quote for quote in curves if quote.bucket == TOTAL],
        "ir_vega": list(_rate_volatility_quotes(conventions, model)),
        "fx_delta": spots,
        "fx_gamma": spots,
        "fx_vega": list(_fx_volatility_quotes(conventions, model)),
        "recovery": [Quote(name, TOTAL, (("credit", "names", name, "recovery"),), PERCENT) for name in names],
    }


def check_factors(conventions: Conventions, model: ModelSpec, credit: CreditSpec, spec: GreeksSpec) -> None:
    quotes = quotes_by_measure(conventions, model, credit.names)
    factors = {measure: [quote.factor for quote in listed] for measure, listed in quotes.items()}
    factors["cds_delta"] = factors["jump_to_default"] = list(credit.names)
    factors["rating_delta"] = [name.rating for name in credit.names.values() if name.rating]
    known, faults = dict.fromkeys(x for measure in spec.measures or MEASURES for x in factors[measure]), Faults()
    for position, factor in enumerate(spec.factors):
        if factor not in known:
            message = f"'{factor}' is not a factor of the measures asked for; {suggest(factor, known)}"
            faults.add(message, "greeks", "factors", position)
    faults.raise_any()
