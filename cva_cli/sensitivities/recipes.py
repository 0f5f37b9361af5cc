"""Each greek that a run asks for, as a weighted sum of the changes under a few moves."""

from collections.abc import Collection, Iterable, Iterator
from dataclasses import replace
from datetime import date
from functools import cache
from typing import NamedTuple

from cva_cli.aggregation.netting_set import Assessment
from cva_cli.errors import InputError, refuse
from cva_cli.sensitivities.jacobians import Jacobians, Recipe, either_way
from cva_cli.sensitivities.quotes import BASIS_POINT, PERCENT, TOTAL, Quote, quotes_by_measure
from cva_cli.sensitivities.spec import MEASURES, GreeksSpec, Measure
from cva_cli.sensitivities.spreads import Pillars, name_pillars
from cva_cli.sensitivities.state import Move, Recalibrator


class Greek(NamedTuple):
    measure: Measure
    factor: str
    bucket: str
    recipe: Recipe


class Hedge(NamedTuple):
    """The recipe gives the notional of protection to buy."""

    name: str
    pillar: str
    maturity: date
    spread: float
    recipe: Recipe


def _summed(recipes: Iterable[Recipe]) -> Recipe:
    total = Recipe()
    for recipe in recipes:
        for move, weight in recipe.items():
            total[move] = total.get(move, 0.0) + weight
    return total


class Recipes:
    def __init__(self, recalibrator: Recalibrator, spec: GreeksSpec, assessments: Collection[Assessment]) -> None:
        self._recalibrator, self._spec, self._quoted = recalibrator, spec, recalibrator.quoted
        self._references = {name for one in assessments for name in one.netting_set.references}
        banded = (one.netting_set.names(self._quoted.credit.own) for one in assessments if one.is_counted)
        self._jacobians = Jacobians(recalibrator, spec.bumps, self._references.union(*banded))
        self._moved, self._pillars = cache(self._moved_anew), cache(self._pillars_anew)
        self._quotes = quotes_by_measure(recalibrator.calibrator.conventions, self._quoted.model, recalibrator.names)
        self._ratings = {name: self._quoted.credit.names[name].rating for name in recalibrator.names}

    def greeks(self) -> list[Greek]:
        """In the order of the measures. A jump to default's recipe covers only the CDS on the name."""
        bumps, base = self._spec.bumps, self._recalibrator.base
        sloped = self._asked("ir_delta", "ir_vega")
        slopes = self._jacobians.slopes([quote for _, quote in sloped])
        recipes = dict(zip(sloped, slopes, strict=True))
        sizes: dict[Measure, float] = {"fx_delta": bumps.fx, "fx_vega": bumps.fx_volatility, "recovery": bumps.recovery}
        for measure, quote in self._asked(*sizes):
            move, units = self._moved(quote, sizes[measure] / PERCENT)
            recipes[measure, quote] = {move: 1 / units}
        for measure, quote in self._asked("ir_gamma", "fx_gamma"):
            units = bumps.rate_gamma / BASIS_POINT if measure == "ir_gamma" else bumps.fx_gamma / PERCENT
            recipes[measure, quote] = self._curvature(quote, units)
        greeks = [Greek(measure, quote.factor, quote.bucket, recipe) for (measure, quote), recipe in recipes.items()]
        for name in self._recalibrator.names:
            if self._wants("cds_delta", name):
                greeks += self._ladder("cds_delta", name, [name])
            if self._wants("jump_to_default", name):
                recipe = {replace(base, defaulted=name): 1.0} if name in self._references else {}
                greeks.append(Greek("jump_to_default", name, TOTAL, recipe))
        for rating in dict.fromkeys(self._ratings.values()):
            if rating and self._wants("rating_delta", rating):
                greeks += self._ladder("rating_delta", rating, [n for n, x in self._ratings.items() if x == rating])
        return sorted(greeks, key=lambda greek: MEASURES.index(greek.measure))

    def hedges(self) -> Iterator[Hedge]:
        """We cannot buy protection on ourselves."""
        for name in self._recalibrator.names:
            if self._wants("cds_delta", name) and name != self._quoted.credit.own:
                pillars = self._pillars(name)
                for k, changes in enumerate(pillars.per_value):
                    recipe = self._jacobians.on_hazards(name, pillars.nodes, changes)
                    yield Hedge(name, pillars.buckets[k], pillars.maturities[k], pillars.spreads[k], recipe)

    def _wants(self, measure: Measure, factor: str) -> bool:
        return measure in (self._spec.measures or MEASURES) and factor in (self._spec.factors or (factor,))

    def _asked(self, *measures: Measure) -> list[tuple[Measure, Quote]]:
        return [(m, quote) for m in measures for quote in self._quotes[m] if self._wants(m, quote.factor)]

    def _moved_anew(self, quote: Quote, units: float) -> tuple[Move, float]:
        is_recovery = quote.places[0][0] == "credit"
        if is_recovery and self._recalibrator.names[quote.factor].recovery + units * quote.unit >= 1:
            units = -units
        return either_way(self._recalibrator, quote, units)

    def _curvature(self, quote: Quote, units: float) -> Recipe:
        try:
            (up, first), (down, second) = self._moved(quote, units), self._moved(quote, -units)
        except InputError:
            first = second = 0.0
        if first == second:
            message = f"the curves do not fit with {quote.factor} moved {units:g} units up and down; lower its bump"
            raise refuse(message, "greeks", "bumps")
        return dict.fromkeys((up, down), 1 / units**2)

    def _pillars_anew(self, name: str) -> Pillars:
        calibrator, market = self._recalibrator.calibrator, self._recalibrator.base.market
        spec, state = self._quoted.credit.names[name], self._recalibrator.names[name]
        return name_pillars(calibrator.conventions, spec, state, market.discount(market.base), calibrator.horizon)

    def _ladder(self, measure: Measure, factor: str, names: list[str]) -> list[Greek]:
        rungs = []
        for name in names:
            pillars = self._pillars(name)
            for maturity, bucket, changes in zip(pillars.maturities, pillars.buckets, pillars.per_quote, strict=True):
                rungs.append((maturity, bucket, self._jacobians.on_hazards(name, pillars.nodes, changes * BASIS_POINT)))
        by_bucket: dict[str, list[Recipe]] = {}
        for _, bucket, recipe in sorted(rungs, key=lambda rung: rung[0]):
            by_bucket.setdefault(bucket, []).append(recipe)
        by_bucket[TOTAL] = [recipe for _, _, recipe in rungs]
        return [Greek(measure, factor, bucket, _summed(recipes)) for bucket, recipes in by_bucket.items()]
