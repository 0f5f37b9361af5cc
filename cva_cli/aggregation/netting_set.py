"""One netting set's losses at default, on a batch of scenarios."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from cva_cli.aggregation.exposure import Cube, Exposure, averaged
from cva_cli.aggregation.terms import Side, Terms
from cva_cli.aggregation.weights import Default, Party, Weights, counted, integrated, needs_scenarios
from cva_cli.arrays import Array
from cva_cli.credit.names import CreditModel
from cva_cli.credit.scenarios import Scenarios
from cva_cli.models.sampling import SCRAMBLINGS

SIGNS = (1, -1)  # the counterparty's default, which makes CVA, and ours, which makes DVA


@dataclass(frozen=True)
class Loss:
    """Sums by step and scrambling, which add up over blocks. `density` is all zero unless it is to be divided by."""

    sums: Array
    density: Array

    @classmethod
    def none(cls, steps: int) -> Self:
        return cls(np.zeros((steps, SCRAMBLINGS)), np.zeros((steps, SCRAMBLINGS)))

    def __add__(self, other: Self) -> Self:
        return type(self)(self.sums + other.sums, self.density + other.density)

    @property
    def scale(self) -> Array:
        """What each step's sums are to be multiplied by."""
        return 1 / self.density.mean(axis=1) if self.density.any() else np.ones(len(self.sums))

    def by_scrambling(self) -> Array:
        """Their mean is the estimate and their spread its error, to first order where it is a ratio."""
        if not self.density.any():
            return np.asarray(self.sums.sum(axis=0))
        ratios = self.sums.mean(axis=1) * self.scale
        return np.asarray(ratios.sum() + self.scale @ (self.sums - ratios[:, None] * self.density))


@dataclass(frozen=True)
class NettingSet:
    """`references` are the names on which it holds CDS."""

    name: str
    counterparty: str
    terms: Terms
    references: tuple[str, ...] = ()

    def names(self, own: str | None) -> set[str]:
        return {self.counterparty, *self.references, *([own] if own else [])}


class Assessment:
    """A netting set under one set of terms and one credit model."""

    def __init__(self, netting_set: NettingSet, credit: CreditModel) -> None:
        self.netting_set, self.credit, self.terms = netting_set, credit, netting_set.terms
        self.counterparty = self._party(netting_set.counterparty, self.terms.counterparty)
        self.own = self._party(credit.spec.own, self.terms.own) if credit.spec.own else None
        self._variants: dict[Terms, Assessment] = {}
        self._fixed_weights: list[Weights | None] = []

    def under(self, terms: Terms) -> "Assessment":
        if terms != self.terms and terms not in self._variants:
            self._variants[terms] = Assessment(replace(self.netting_set, terms=terms), self.credit)
        return self._variants.get(terms, self)

    def defaulter(self, sign: int) -> Party | None:
        return self.counterparty if sign > 0 else self.own

    def loss_given_default(self, sign: int) -> float:
        party = self.defaulter(sign)
        return 1 - party.name.recovery if party else 0.0

    @cached_property
    def is_counted(self) -> bool:
        """Bands are no Markov chain, so terms that name a rating cannot be integrated over them."""
        is_rated = self.counterparty.is_rated or bool(self.own and self.own.is_rated)
        return self.credit.spec.estimator == "counting" or (self.credit.spec.ratings == "bands" and is_rated)

    @cached_property
    def draws_credit(self) -> bool:
        """Whether credit scenarios play a part, or are integrated out."""
        defaults = (self._default(sign, (None, None)) for sign in SIGNS)
        is_drawn = any(default and needs_scenarios(default, self.credit) for default in defaults)
        return self.is_counted or bool(self.netting_set.references) or is_drawn

    def exposure(self, cube: Cube, deflator: Array) -> Exposure:
        today = self.counterparty.threshold_today, self.own.threshold_today if self.own else self.terms.own.threshold(0)
        return Exposure(self.terms, cube, deflator, self.credit.timeline.grid, today)

    def weights(self, exposure: Exposure, scenarios: Scenarios) -> list[Weights | None]:
        """For CVA and for DVA."""
        if self._fixed_weights:
            return list(self._fixed_weights)
        defaults = [self._default(sign, (exposure.bothers(sign), exposure.bothers(-sign))) for sign in SIGNS]
        estimator = counted if self.is_counted else integrated
        weights = [estimator(default, scenarios) if default else None for default in defaults]
        if not (self.draws_credit or self.terms.trigger_barrier):  # then they are the same on every path
            self._fixed_weights = list(weights)
        return weights

    def losses(self, exposure: Exposure, weights: Sequence[Weights | None], averaging: Array) -> list[Loss]:
        """For CVA and for DVA. `averaging` includes the batch's share of a path's scenarios."""
        found = []
        for sign, side in zip(SIGNS, weights, strict=True):
            loss = Loss.none(len(exposure.values) - 1)
            if side:
                for thresholds, weight in side.by_thresholds.items():
                    if thresholds[0] or self.terms.has_memory:
                        loss.sums[:] += _weighted_sums(weight, exposure, (sign, *thresholds), averaging)
                loss.sums[:] *= self.loss_given_default(sign)
                loss.density[:] = 0 if side.density is None else averaged(side.density, averaging)
            found.append(loss)
        return found

    def _party(self, name: str, side: Side) -> Party:
        credit, one = self.credit, self.credit.names[name]
        through_cds = any(credit.are_tied(one, credit.names[reference]) for reference in self.netting_set.references)
        return Party(one, side, one.loadings.moves_with_market or through_cds)

    def _default(self, sign: int, bothers: tuple[Array | None, Array | None]) -> Default | None:
        defaulter, other = self.defaulter(sign), self.defaulter(-sign)
        if defaulter is None:
            return None
        if other and not self.terms.has_memory:  # then the other party's threshold has no bearing on this loss
            other = replace(other, side=Side(fires=other.side.fires))
        by_scenario = bool(self.netting_set.references)
        return Default(
            defaulter, other, self.terms.own.threshold(0), self.credit.spec.first_to_default, bothers, by_scenario
        )


def _weighted_sums(weight: Array, exposure: Exposure, owing: tuple[int, float, float], averaging: Array) -> Array:
    """(steps, scramblings)."""
    if weight.shape[1:] == (1, 1):
        return np.asarray(weight[:, 0] * exposure.expected(*owing, averaging))
    return averaged(weight * exposure.owed(*owing), averaging)


def batch_share(assessment: Assessment, scenarios: Scenarios) -> float:
    """A batch's weight in the estimate. Where scenarios play no part, the first batch is the whole answer."""
    if assessment.draws_credit:
        return scenarios.repeats / scenarios.credit.repeats
    return float(scenarios.batch.start == 0)
