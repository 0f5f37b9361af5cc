"""Contracts' values on the grid, and a margin period before it, with their credit trades."""

from collections.abc import Iterable, Sequence

import numpy as np

from cva_cli.arrays import Array
from cva_cli.credit.names import CreditModel
from cva_cli.credit.scenarios import Scenarios, batches
from cva_cli.models.interface import Draws, Paths
from cva_cli.products.flows import Contract
from cva_cli.valuation.cds import CreditValuer
from cva_cli.valuation.valuer import Pricing, Valuer


class ValuationDays:
    """The grid together with each of its dates less the lag, or as_of if that is earlier."""

    def __init__(self, grid: Array, lag: int) -> None:
        lagged = np.maximum(grid - lag, 0)
        self.days = np.union1d(grid, lagged)
        self._positions = (self.days.searchsorted(grid), self.days.searchsorted(lagged)) if lag else None

    def split(self, values: Array) -> tuple[Array, Array | None]:
        """From values on all the days, those on the grid and those lagged."""
        return (values[self._positions[0]], values[self._positions[1]]) if self._positions else (values, None)


class CubeValuer:
    """`credit` must hold the names on which the contracts have CDS."""

    def __init__(self, contracts: Sequence[Contract], pricing: Pricing, credit: CreditModel | None, lag: int) -> None:
        self._model, self._credit = pricing.model, credit
        self._days = ValuationDays(pricing.model.timeline.grid, lag)
        self.valuer = Valuer(contracts, pricing, self._days.days)
        self._credit_valuers = {
            row: CreditValuer(contract.protections, credit, pricing.market, self._days.days)
            for row, contract in enumerate(contracts)
            if contract.protections and credit
        }

    def deflated(self, paths: Paths, drawn: Iterable[Scenarios]) -> list[Array]:
        """For each contract, (valuation days, the batches' repeats or 1, paths)."""
        deflated = list(self.valuer.deflated(paths)[:, :, None])
        if valuers := self._credit_valuers:
            parts = [[valuer.deflated(paths, scenarios) for valuer in valuers.values()] for scenarios in drawn]
            for row, mine in zip(valuers, zip(*parts, strict=True), strict=True):
                deflated[row] = deflated[row] + np.concatenate(mine, axis=1, dtype=np.float32)
        return deflated

    def cubes(self, draws: Draws) -> list[tuple[Array, Array | None]]:
        """For each contract, its values and lagged values as they are saved: (dates, repeats or 1, paths)."""
        paths, credit = self._model.paths(draws), self._credit
        growth = 1 / paths.deflator(self.valuer.market, self._days.days)[:, None].astype(np.float32)
        drawn = (Scenarios(credit, draws, batch) for batch in batches(credit.repeats)) if credit else ()
        return [self._days.split(values * growth) for values in self.deflated(paths, drawn)]
