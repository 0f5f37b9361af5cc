"""The tables of greeks.h5, from each netting set's losses under the moves."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import groupby

import numpy as np

from cva_cli.aggregation.netting_set import SIGNS, Assessment
from cva_cli.arrays import Array
from cva_cli.models.sampling import SCRAMBLINGS, standard_error
from cva_cli.sensitivities.jacobians import Recipe
from cva_cli.sensitivities.losses import BASE, SetLosses
from cva_cli.sensitivities.recipes import Greek, Hedge
from cva_cli.sensitivities.state import Move
from cva_cli.tables import Table, from_rows

_LABELS = ("measure", "factor", "bucket")
_FIGURES = ("cva", "cva_se", "dva", "dva_se")
_HEDGES = ("name", "pillar", "maturity", "spread", "notional", "notional_se", "bcva_notional", "bcva_notional_se")


class GreekTables:
    """Figures are (CVA and DVA, scramblings) until they are written, since errors do not add up."""

    def __init__(
        self, greeks: list[Greek], hedges: list[Hedge], assessments: Mapping[str, Assessment], order: Sequence[str]
    ) -> None:
        self._greeks, self._hedges = greeks, hedges
        self._assessments = {name: assessments[name] for name in order if name in assessments}
        recipes = [greek.recipe for greek in greeks] + [hedge.recipe for hedge in hedges]
        self.moves = list(dict.fromkeys(move for recipe in recipes for move in recipe))
        self._changes: dict[str, dict[Move, Array]] = {name: {} for name in assessments}
        self._bases: dict[str, tuple[Array, float]] = {}

    def add(self, netting_set: str, moves: Sequence[Move], losses: SetLosses) -> None:
        figures = {k: np.array([loss.by_scrambling() for loss in sides]) for k, sides in losses.by_move.items()}
        base = figures.pop(BASE)
        self._bases.setdefault(netting_set, (base, float(losses.owed.mean())))
        self._changes[netting_set] |= {moves[number]: moved - base for number, moved in figures.items()}

    def tables(self) -> dict[str, Table]:
        rows, totals = [], np.zeros((len(self._greeks), len(SIGNS), SCRAMBLINGS))
        ladders = [list(same) for _, same in groupby(enumerate(self._greeks), lambda pair: pair[1][:2])]
        for name in self._assessments:
            for number, figures in self._of_set(name, ladders):
                totals[number] += figures
                rows.append((name, *self._greeks[number][:3], *_with_errors(figures)))
        in_total = ((*greek[:3], *_with_errors(x)) for greek, x in zip(self._greeks, totals, strict=True))
        tables = {
            "greeks": from_rows(("netting_set", *_LABELS, *_FIGURES), rows),
            "totals": from_rows((*_LABELS, *_FIGURES), in_total),
        }
        return tables | ({"hedges": from_rows(_HEDGES, self._hedge_rows())} if self._hedges else {})

    def _of_set(self, name: str, ladders: Iterable[list[tuple[int, Greek]]]) -> Iterator[tuple[int, Array]]:
        """A factor's whole ladder if any of it reaches the set."""
        changes = self._changes[name]
        for ladder in ladders:
            number, greek = ladder[0]
            if greek.measure == "jump_to_default" and (jump := self._jump(name, greek.factor)) is not None:
                yield number, jump
            elif any(not changes.keys().isdisjoint(greek.recipe) for _, greek in ladder):
                yield from ((number, _applied(greek.recipe, changes)) for number, greek in ladder)

    def _jump(self, netting_set: str, name: str) -> Array | None:
        """If a party defaults today, what it owes is lost and both adjustments are released."""
        assessment, (base, owed) = self._assessments[netting_set], self._bases[netting_set]
        for side, sign in enumerate(SIGNS):
            if (party := assessment.defaulter(sign)) and party.name.name == name:
                jump = -base
                jump[side] += assessment.loss_given_default(sign) * max(sign * owed, 0)
                return jump
        return None

    def _hedge_rows(self) -> Iterator[tuple[object, ...]]:
        totals: dict[Move, Array] = {}
        for changes in self._changes.values():
            totals |= {move: totals.get(move, 0) + change for move, change in changes.items()}
        for hedge in self._hedges:
            cva, dva = _applied(hedge.recipe, totals)
            yield (
                hedge.name,
                hedge.pillar,
                str(hedge.maturity),
                hedge.spread,
                *_with_errors(np.array([cva, cva - dva])),
            )


def _applied(recipe: Recipe, changes: Mapping[Move, Array]) -> Array:
    terms = (weight * changes[move] for move, weight in recipe.items() if move in changes)
    return sum(terms, np.zeros((len(SIGNS), SCRAMBLINGS)))


def _with_errors(figures: Array) -> list[float]:
    return list(np.stack((figures.mean(axis=1), standard_error(figures)), axis=1).ravel().tolist())
