"""Which trades a move can change. Trades are cut into pieces that depend on few curves."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from cva_cli.market.curves import Curve
from cva_cli.market.snapshot import Market
from cva_cli.models.interface import Model
from cva_cli.products.flows import Contract, Protection
from cva_cli.sensitivities.state import Move, factor_of


@dataclass(frozen=True, eq=False)
class Piece:
    """`last_read` is the last day on which it reads a curve. `reference` is set for CDS, which hold nothing else."""

    contract: Contract
    currencies: frozenset[str]
    curves: frozenset[str]
    last_read: int
    reference: str | None


def pieces_of(contract: Contract, market: Market) -> list[Piece]:
    """Linear flows are one piece for each index, and CDS one for each name. Each option is a piece of its own."""
    protections: dict[tuple[str, str], list[Protection]] = {}
    for protection in contract.protections:
        protections.setdefault((protection.reference, protection.currency), []).append(protection)
    parts = [
        *(Contract(legs=(leg,)) for leg in contract.legs if leg.fixed),
        *(Contract(strips=(strip,)) for strip in contract.strips),
        *(Contract(swap_options=(option,)) for option in contract.swap_options),
        *(Contract(exchanges=(exchange,)) for exchange in contract.exchanges),
        *(Contract(protections=tuple(same)) for same in protections.values()),
    ]
    return [_piece(part, market) for part in parts]


def _piece(contract: Contract, market: Market) -> Piece:
    curves = contract.indices | {market.discount_names[currency] for currency in contract.currencies}
    reference = contract.protections[0].reference if contract.protections else None
    return Piece(contract, frozenset(contract.currencies), frozenset(curves), max(_days_read(contract)), reference)


def _days_read(contract: Contract) -> Iterator[int]:
    legs = [*contract.legs, *(leg for option in contract.swap_options for leg in option.legs)]
    yield contract.last_day
    yield from (option.last_pay for option in contract.swap_options)
    yield from (int(leg.floating.end.max()) for leg in legs if leg.floating)
    yield from (int(strip.optionlets.end.max(initial=0)) for strip in contract.strips)


class Reach:
    def __init__(self, move: Move, base: Move, model: Model) -> None:
        """`model` is the base's."""
        market = base.market
        self.move, self._base_currency, self._discount = move, market.base, market.discount_names[market.base]
        is_same = move.market is market and move.parameters is base.parameters
        self.model = model if is_same else model.moved(move.market, move.parameters)
        # Where the states follow the curves, a curve's far end may reach every flow.
        self._curves = {
            name: _first_change(curve, market.curves[name]) if self.model is model else 0
            for name, curve in move.market.curves.items()
            if curve is not market.curves[name]
        }
        self._currencies = {currency for currency, spot in move.market.spots.items() if spot != market.spots[currency]}
        # An FX factor's name starts with its foreign currency.
        self._currencies |= {factor_of(key)[:3] for key, x in move.parameters.items() if x is not base.parameters[key]}

    def changes(self, piece: Piece) -> bool:
        if piece.reference and (piece.reference in self.move.names or piece.reference == self.move.defaulted):
            return True
        is_read = any(self._curves[name] < piece.last_read for name in piece.curves & self._curves.keys())
        return is_read or not self._currencies.isdisjoint(piece.currencies)

    def changes_deflator(self, last_day: int) -> bool:
        return self._base_currency in self._currencies or self._curves.get(self._discount, last_day) < last_day


def _first_change(curve: Curve, before: Curve) -> int:
    """Both have the same nodes."""
    return int(np.append(0, curve.nodes)[(curve.rates != before.rates).argmax()])
