"""Netting sets' losses at default under many moves, with the same market paths and credit scenarios for all."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from cva_cli.aggregation.exposure import Cube, netted
from cva_cli.aggregation.netting_set import Assessment, Loss, batch_share
from cva_cli.aggregation.weights import Weights
from cva_cli.arrays import Array
from cva_cli.credit.names import CreditModel, Name
from cva_cli.credit.scenarios import Scenarios
from cva_cli.sensitivities.reach import Reach
from cva_cli.sensitivities.revaluation import PiecedSet, Revaluation, Values
from cva_cli.sensitivities.state import Move, NameState
from cva_cli.valuation.valuer import Pricing

# For a slope, a move's change of value is shrunk, which takes the curvature out. Where losses jump, too few paths would
# then switch, so it is magnified, and taken both ways.
SHRINK, STRETCH = 0.05, 10.0
BASE = -1


@dataclass(frozen=True)
class SetLosses:
    """CVA's and DVA's losses, under BASE and the number of each move that reaches the set. `owed` is today's value
    less collateral."""

    by_move: dict[int, list[Loss]]
    owed: Array

    def __add__(self, other: "SetLosses") -> "SetLosses":
        """Either may have no losses at all."""
        both = {
            number: [a + b for a, b in zip(losses, other.by_move[number], strict=True)]
            for number, losses in self.by_move.items()
            if other.by_move
        }
        return SetLosses(both or self.by_move or other.by_move, self.owed + other.owed)


def is_reached(one: PiecedSet, reach: Reach, own: str | None) -> bool:
    return not one.netting_set.names(own).isdisjoint(reach.move.names) or bool(one.revalued(reach))


def _recalibrated(credit: CreditModel, name: str, state: NameState) -> Name:
    spec = replace(credit.spec.names[name], recovery=state.recovery)
    return credit.calibrate(name, spec, state.survival, credit.names[name].barrier is not None)


class MovedLosses:
    def __init__(
        self, sets: Sequence[PiecedSet], moves: Sequence[Move], base: Move, pricing: Pricing, credit: CreditModel
    ) -> None:
        # A name that follows the matrix becomes one with a curve, as it will be under a move.
        moved = {name for move in moves for name in move.names}
        for name, one in credit.names.items():
            if name in moved and not (credit.spec.names[name].cds_spreads or credit.spec.names[name].hazard_rates):
                credit = credit.with_names(_recalibrated(credit, name, NameState(one.curve, one.recovery)))
        self.credit, self._sets, self._moves = credit, sets, moves
        reaches, credits = [Reach(move, base, pricing.model) for move in moves], list(map(self._credit_under, moves))
        self._revaluation = Revaluation(sets, pricing, credit, list(zip(reaches, credits, strict=True)))
        self._base = [Assessment(one.netting_set, credit) for one in sets]
        self._reached = [
            {
                k: self._base[k]
                if one.netting_set.names(credit.spec.own).isdisjoint(reach.move.names)
                else Assessment(one.netting_set, theirs)
                for k, one in enumerate(sets)
                if is_reached(one, reach, credit.spec.own)
            }
            for reach, theirs in zip(reaches, credits, strict=True)
        ]

    def _credit_under(self, move: Move) -> CreditModel:
        credit = self.credit
        return credit.with_names(*(_recalibrated(credit, n, x) for n, x in move.names.items() if n in credit.names))

    def losses(self, saved: Values, scenarios: Scenarios) -> list[SetLosses]:
        """For each set, its part of the estimate from one batch of scenarios."""
        shares = [batch_share(assessment, scenarios) for assessment in self._base]
        found = [SetLosses({}, np.zeros(1)) for _ in self._sets]
        if not any(shares):
            return found
        values = self._revaluation.values(saved, scenarios)
        base, averaging, batches = next(values), scenarios.draws.block.averaging(), {}
        for k, share in enumerate(shares):
            if share:
                batches[k] = _Batch(self._sets[k], self._base[k], base, scenarios, averaging * share)
                found[k] = SetLosses({BASE: _abridged(batches[k].base_losses)}, batches[k].owed_today())
        for number, (move, reached, moved) in enumerate(zip(self._moves, self._reached, values, strict=True)):
            for k in reached.keys() & batches.keys():
                found[k].by_move[number] = _abridged(batches[k].losses(reached[k], moved, move.is_slope))
        return found


class _Batch:
    """One netting set on one batch of scenarios."""

    def __init__(
        self, one: PiecedSet, assessment: Assessment, base: Values, scenarios: Scenarios, averaging: Array
    ) -> None:
        self._set, self._assessment, self._scenarios, self._averaging = one, assessment, scenarios, averaging
        self._cubes, self._deflator = [base.cubes[part] for part in one.parts], base.deflator
        self._exposure = assessment.exposure(netted(self._cubes), base.deflator)

    @cached_property
    def _weights(self) -> Sequence[Weights | None]:
        return self._assessment.weights(self._exposure, self._scenarios)

    @cached_property
    def base_losses(self) -> list[Loss]:
        return self._assessment.losses(self._exposure, self._weights, self._averaging)

    def owed_today(self) -> Array:
        owed: Array = self._exposure.net(*self._exposure.today)[0].mean(axis=0) @ self._averaging
        return owed

    def losses(self, assessment: Assessment, moved: Values, is_slope: bool) -> list[Loss]:
        if moved.cubes.keys().isdisjoint(self._set.parts):
            return assessment.losses(
                self._exposure, assessment.weights(self._exposure, self._scenarios), self._averaging
            )
        cubes = [moved.cubes.get(part, cube) for part, cube in zip(self._set.parts, self._cubes, strict=True)]
        if not is_slope:
            return self._losses_on(assessment, cubes, moved.deflator)

        def at(distance: float) -> list[Loss]:
            along = [_along_cubes(before, after, distance) for before, after in zip(self._cubes, cubes, strict=True)]
            return self._losses_on(assessment, along, _along(self._deflator, moved.deflator, distance))

        jumps = self._set.has_jumps
        up, down, span = (at(STRETCH), at(-STRETCH), 2 * STRETCH) if jumps else (at(SHRINK), self.base_losses, SHRINK)
        return [
            Loss(base.sums + (higher.sums - lower.sums) / span, base.density)
            for base, higher, lower in zip(self.base_losses, up, down, strict=True)
        ]

    def _losses_on(self, assessment: Assessment, cubes: list[Cube], deflator: Array) -> list[Loss]:
        exposure = assessment.exposure(netted(cubes), deflator)
        is_same = assessment is self._assessment and not assessment.terms.trigger_barrier
        weights = self._weights if is_same else assessment.weights(exposure, self._scenarios)
        return assessment.losses(exposure, weights, self._averaging)


def _along(before: Array, after: Array, distance: float) -> Array:
    values: Array = np.subtract(after, before, dtype=float)
    values *= distance
    values += before
    return values


def _along_cubes(before: Cube, after: Cube, distance: float) -> Cube:
    lagged = None if before.lagged is None or after.lagged is None else _along(before.lagged, after.lagged, distance)
    return Cube(_along(before.values, after.values, distance), lagged, before.ending)


def _abridged(losses: list[Loss]) -> list[Loss]:
    """Steps need to be kept apart only where each is to be divided by its own density."""
    return [loss if loss.density.any() else Loss(loss.sums.sum(0, keepdims=True), loss.density[:1]) for loss in losses]
