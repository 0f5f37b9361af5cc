"""Netting sets' values under many moves, on the saved random numbers. Only what a move reaches is priced."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from math import inf
from typing import NamedTuple

import numpy as np

from cva_cli.aggregation.exposure import Cube
from cva_cli.aggregation.netting_set import NettingSet
from cva_cli.aggregation.terms import Break
from cva_cli.arrays import Array
from cva_cli.credit.names import CreditModel
from cva_cli.credit.scenarios import Scenarios
from cva_cli.products.flows import merge
from cva_cli.sensitivities.reach import Piece, Reach
from cva_cli.valuation.cubes import CubeValuer, ValuationDays
from cva_cli.valuation.valuer import Pricing


@dataclass(frozen=True, eq=False)
class Part:
    """The trades behind one saved cube."""

    pieces: list[Piece]
    ending: Break


@dataclass(frozen=True, eq=False)
class PiecedSet:
    netting_set: NettingSet
    parts: list[Part]

    @property
    def has_jumps(self) -> bool:
        """Whether a small change of value can switch a decision, and so change the loss by much."""
        terms = self.netting_set.terms
        transfers = (terms.counterparty.minimum_transfer, terms.own.minimum_transfer)
        return any((terms.trigger_barrier, terms.puts.barrier, *transfers, *(p.ending.barrier for p in self.parts)))

    @property
    def has_amounts(self) -> bool:
        """Whether the terms hold sums of money, so that more than the discounted value matters."""
        terms = self.netting_set.terms
        thresholds = {*terms.counterparty.thresholds, *terms.own.thresholds}
        return self.has_jumps or terms.has_memory or bool(thresholds - {0, inf})

    def revalued(self, reach: Reach) -> dict[Part, tuple[Piece, ...]]:
        """The parts whose values change, each with the pieces that must be priced again."""
        reached = {part: tuple(filter(reach.changes, part.pieces)) for part in self.parts}
        if reach.changes_deflator(self.netting_set.terms.last_day) and (self.has_amounts or any(reached.values())):
            return reached
        return {part: pieces for part, pieces in reached.items() if pieces}


class Values(NamedTuple):
    """The cubes of some parts, and the deflator on the grid."""

    cubes: Mapping[Part, Cube]
    deflator: Array


class _Moved:
    def __init__(self, reach: Reach, sets: Sequence[PiecedSet], pricing: Pricing, credit: CreditModel) -> None:
        self.reach = reach
        self.pieces = {part: pieces for one in sets for part, pieces in one.revalued(reach).items()}
        self.changes_deflator = reach.changes_deflator(credit.timeline.horizon + 1)
        self.rows = {part: row for row, part in enumerate(part for part, pieces in self.pieces.items() if pieces)}
        contracts = [
            merge(p.contract for p in self.pieces[part] if p.reference is None or p.reference != reach.move.defaulted)
            for part in self.rows
        ]
        moved = replace(pricing, market=reach.move.market, model=reach.model)
        self.valuer = CubeValuer(contracts, moved, credit, sets[0].netting_set.terms.lag)


class Revaluation:
    """The sets share one margin period. Each reach comes with the credit model under its move."""

    def __init__(
        self,
        sets: Sequence[PiecedSet],
        pricing: Pricing,
        credit: CreditModel,
        moves: Sequence[tuple[Reach, CreditModel]],
    ) -> None:
        lag, self._pricing = sets[0].netting_set.terms.lag, pricing
        self._days = ValuationDays(credit.timeline.grid, lag)
        self._moves = [_Moved(reach, sets, pricing, theirs) for reach, theirs in moves]
        self._parts = list(dict.fromkeys(part for moved in self._moves for part in moved.pieces))
        self._pieces = [piece for part in self._parts for piece in part.pieces]
        self._base = CubeValuer([piece.contract for piece in self._pieces], pricing, credit, lag)

    def values(self, saved: Values, scenarios: Scenarios) -> Iterator[Values]:
        """First the base, then each move's changed parts. The base of a part that any move changes is priced again
        too, so that both sides of a difference have the same soft exercise and the same rounding."""
        if not self._parts:
            yield saved
            yield from (Values({}, saved.deflator) for _ in self._moves)
            return
        model, days, draws = self._pricing.model, self._days.days, scenarios.draws
        paths = model.paths(draws)
        deflator = paths.deflator(self._pricing.market, days)[:, None].astype(np.float32)
        pieces = dict(zip(self._pieces, self._base.deflated(paths, [scenarios]), strict=True))
        rests: dict[tuple[Part, tuple[Piece, ...]], Array | int] = {}

        def rest(part: Part, priced: tuple[Piece, ...]) -> Array | int:
            if (part, priced) not in rests:
                if len(rests) > 2 * len(self._parts):
                    del rests[next(iter(rests))]
                rests[part, priced] = sum(pieces[piece] for piece in part.pieces if piece not in priced)
            return rests[part, priced]

        base = self._values({part: rest(part, ()) for part in self._parts}, deflator)
        yield Values({**saved.cubes, **base.cubes}, base.deflator)
        for moved in self._moves:
            theirs = paths if moved.reach.model is model else moved.reach.model.paths(draws)
            rows = moved.valuer.deflated(theirs, [scenarios])
            totals = {
                part: rest(part, priced) + rows[moved.rows[part]] if priced else rest(part, ())
                for part, priced in moved.pieces.items()
            }
            if moved.changes_deflator and totals:
                yield self._values(totals, theirs.deflator(moved.reach.move.market, days)[:, None].astype(np.float32))
            else:
                yield self._values(totals, deflator)

    def _values(self, deflated: Mapping[Part, Array | int], deflator: Array) -> Values:
        cubes = {part: Cube(*self._days.split(x / deflator), part.ending) for part, x in deflated.items()}
        return Values(cubes, self._days.split(deflator)[0].astype(float))
