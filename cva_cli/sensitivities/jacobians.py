"""Slopes to quotes from slopes to what they are calibrated to, so that a quote needs no simulation of its own.

A quote is nudged and the market recalibrated. What changed is then a sum of a few standard moves: of one segment of a
rate curve, of one segment of a hazard curve, and of the model's volatilities in one of as few directions as will do.
"""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace

import numpy as np

from cva_cli.arrays import Array
from cva_cli.errors import InputError
from cva_cli.sensitivities.quotes import Quote
from cva_cli.sensitivities.spec import Bumps
from cva_cli.sensitivities.state import Move, Recalibrator, raised

Recipe = dict[Move, float]  # a greek is the sum of these moves' changes, times these weights

_NUDGE = 0.02  # of a quote's unit
_LEAST_RATE_MOVE = 1e-10  # for one unit of a quote; less is rounding
_LEAST_VOLATILITY_MOVE = 1e-6  # the same, relative to the factor's largest volatility
_LEAST_SCALE = 1e-3
_COUNTED_STRETCH = 25


def either_way(recalibrator: Recalibrator, quote: Quote, units: float) -> tuple[Move, float]:
    """Up, or down where no curve fits the higher quote."""
    try:
        return recalibrator.move_to(quote.moved(recalibrator.quoted, units)), units
    except InputError:
        return recalibrator.move_to(quote.moved(recalibrator.quoted, -units)), -units


class Jacobians:
    def __init__(self, recalibrator: Recalibrator, bumps: Bumps, counted: Collection[str]) -> None:
        """`counted` are the names whose defaults are counted in some netting set, not integrated out."""
        self._recalibrator, self._base, self._bumps = recalibrator, recalibrator.base, bumps
        self._counted = counted
        self._segments: dict[tuple[str, int], Move] = {}
        self._hazards: dict[tuple[str, int], Recipe] = {}
        parameters = self._base.parameters
        self._scales = {
            name: max(np.abs(x).max(), _LEAST_SCALE) for name, x in parameters.items() if x.dtype.kind == "f"
        }

    def slopes(self, quotes: Sequence[Quote]) -> list[Recipe]:
        """For one unit of each quote."""
        recipes, changes = [], []
        for quote in quotes:
            move, units = either_way(self._recalibrator, quote, _NUDGE)
            recipes.append(self._on_curves(move, units))
            parts = [(move.parameters[key] - self._base.parameters[key]) / x for key, x in self._scales.items()]
            changes.append(np.concatenate(parts) / units)
        for move, weights in self._directions(np.array(changes)) if quotes else ():
            for recipe, weight in zip(recipes, weights.tolist(), strict=True):
                if abs(weight) * self._bumps.rate_volatility > _LEAST_VOLATILITY_MOVE / 100:
                    recipe[move] = weight
        return recipes

    def on_hazards(self, name: str, nodes: Array, changes: Array) -> Recipe:
        """For these changes of the name's hazard rate, one for each segment."""
        recipe = Recipe()
        for segment in np.flatnonzero(np.abs(changes) > _LEAST_RATE_MOVE).tolist():
            if (name, segment) not in self._hazards:
                self._hazards[name, segment] = self._hazard_slope(name, nodes, segment)
            recipe |= {move: changes[segment] * weight for move, weight in self._hazards[name, segment].items()}
        return recipe

    def _hazard_slope(self, name: str, nodes: Array, segment: int) -> Recipe:
        state, up, down = self._recalibrator.names[name], self._bumps.credit, 0.0
        if name in self._counted:  # a small move changes the default times of too few scenarios
            rates = raised(state.survival, nodes, segment, 0).rates
            lowest = rates[raised(state.survival, nodes, segment, 1).rates > rates].min()
            up, down = _COUNTED_STRETCH * up, min(_COUNTED_STRETCH * up, lowest / 2)
        moves = {size: replace(state, survival=raised(state.survival, nodes, segment, size)) for size in (up, -down)}
        return {replace(self._base, names={name: x}): np.sign(size) / (up + down) for size, x in moves.items() if size}

    def _on_curves(self, move: Move, units: float) -> Recipe:
        market, size, recipe = self._base.market, self._bumps.rate, Recipe()
        for name, curve in market.curves.items():
            changes = (move.market.curves[name].rates - curve.rates) / units
            for segment in np.flatnonzero(np.abs(changes) > _LEAST_RATE_MOVE).tolist():
                if (key := (name, segment)) not in self._segments:
                    moved = replace(market, curves=market.curves | {name: raised(curve, curve.nodes, segment, size)})
                    self._segments[key] = replace(self._base, market=moved, is_slope=True)
                recipe[self._segments[key]] = changes[segment] / size
        for name, state in move.names.items():
            before = self._recalibrator.names[name].survival
            recipe |= self.on_hazards(name, before.nodes, (state.survival.rates - before.rates) / units)
        return recipe

    def _directions(self, changes: Array) -> Iterator[tuple[Move, Array]]:
        """A few of the quotes' own changes that span them all, each with every quote's weight on it."""
        chosen, left = [], changes.copy()
        while (sizes := np.linalg.norm(left, axis=1)).max() > _LEAST_VOLATILITY_MOVE:
            # The size left is set against the quote's own, so that single quotes come before their total.
            shares = sizes * (sizes > _LEAST_VOLATILITY_MOVE) / np.sqrt(np.maximum((changes != 0).sum(axis=1), 1))
            chosen.append(best := int(shares.argmax()))
            unit = left[best] / sizes[best]
            left -= np.outer(left @ unit, unit)
        if chosen:
            basis = changes[chosen] * (self._bumps.rate_volatility / np.abs(changes[chosen]).max(axis=1)[:, None])
            weights = np.linalg.lstsq(basis.T, changes.T)[0]
            yield from zip(map(self._along, basis), weights, strict=True)

    def _along(self, direction: Array) -> Move:
        parameters, first = dict(self._base.parameters), 0
        for name, scale in self._scales.items():
            if (part := direction[first : (first := first + len(parameters[name]))]).any():
                parameters[name] = parameters[name] + scale * part
        return replace(self._base, parameters=parameters, is_slope=True)
