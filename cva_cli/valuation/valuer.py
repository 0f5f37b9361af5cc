"""Values contracts on market paths. It is prepared once, and then serves any number of blocks."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from cva_cli.arrays import Array
from cva_cli.market.snapshot import Market
from cva_cli.models.hull_white.model import HullWhite
from cva_cli.models.interface import Collapsed, Model, Paths
from cva_cli.models.sampling import BLOCK_PATHS, blocks
from cva_cli.products.flows import Contract, Leg, SwapOption
from cva_cli.valuation.exercise import ExerciseRule, SwapOptionPricer
from cva_cli.valuation.fx_options import ExchangePricer
from cva_cli.valuation.linear import present_value, priced
from cva_cli.valuation.longstaff_schwartz import trained
from cva_cli.valuation.optionlets import StripPricer, strip_npv
from cva_cli.valuation.roll import Roll
from cva_cli.valuation.spec import ValuationSpec


@dataclass(frozen=True)
class Pricing:
    """`softness` smooths exercise decisions, for greeks: see `exercise_shares`. `pooled` collapses all contracts
    together, which is faster, but lets each one's last digit depend on the others."""

    market: Market
    model: Model
    spec: ValuationSpec
    seed: int
    softness: float = 0.0
    pooled: bool = False

    def exercise_rules(self, options: Sequence[SwapOption], days: Array) -> Sequence[ExerciseRule]:
        if isinstance(self.model, HullWhite) and self.spec.exercise != "longstaff-schwartz":
            return [Roll(option, self.market, self.model.rates[option.currency], days) for option in options]
        training = blocks(self.seed, self.spec.training_paths, "training")
        return trained(options, self.market, self.model, days, training, self.softness)


def _collapsed(
    rows: Mapping[int, tuple[Sequence[Leg], int]], pricing: Pricing, days: Array
) -> Iterator[tuple[Collapsed, Array]]:
    """For each currency, the rows that have flows in it. A row has its legs, and the day from which it is needed."""
    for currency in sorted({leg.currency for legs, _ in rows.values() for leg in legs}):
        flows = {
            row: replace(priced(pricing.market, mine), needed_from=first)
            for row, (legs, first) in rows.items()
            if (mine := [leg for leg in legs if leg.currency == currency])
        }
        yield pricing.model.collapse(currency, list(flows.values()), days), np.array(list(flows))


class Valuer:
    """Each contract is a row of the result. Credit trades are valued elsewhere. `days` rise from 0."""

    def __init__(self, contracts: Sequence[Contract], pricing: Pricing, days: Array) -> None:
        market, model = pricing.market, pricing.model
        self.market, self._days, self._count = market, days, len(contracts)
        options = {option.trade: option for contract in contracts for option in contract.swap_options}
        rules = pricing.exercise_rules(list(options.values()), days)
        self._swaptions = {
            trade: SwapOptionPricer(option, rule, market, days, pricing.softness)
            for (trade, option), rule in zip(options.items(), rules, strict=True)
        }
        self._holders = [(row, o.trade) for row, contract in enumerate(contracts) for o in contract.swap_options]
        # The swap behind a physical swaption is collapsed as a further row.
        physical = [option for option in options.values() if option.physical]
        self._swap_rows = {option.trade: self._count + k for k, option in enumerate(physical)}
        pools: dict[tuple[str, int], dict[int, tuple[Sequence[Leg], int]]] = {}
        for row, contract in enumerate(contracts):
            pools.setdefault(("held", 0 if pricing.pooled else row), {})[row] = contract.legs, 0
        first_holders = {trade: row for row, trade in reversed(self._holders)}
        for option in physical:
            pool = pools.setdefault(("behind", 0 if pricing.pooled else first_holders[option.trade]), {})
            pool[self._swap_rows[option.trade]] = option.legs, int(option.exercise_days[0])
        self._linear = [pair for rows in pools.values() for pair in _collapsed(rows, pricing, days)]
        self._options: list[tuple[int, StripPricer | ExchangePricer]] = []
        for row, contract in enumerate(contracts):
            self._options += [(row, StripPricer(s, market, model, days, pricing.softness)) for s in contract.strips]
            self._options += [(row, ExchangePricer(option, market, model, days)) for option in contract.exchanges]

    @np.errstate()
    def deflated(self, paths: Paths) -> Array:
        """(contracts, days, paths), in base currency discounted to as_of along the path."""
        np.setbufsize(BLOCK_PATHS)  # until errstate ends; numpy then broadcasts along the paths without copying
        values = np.zeros((self._count + len(self._swap_rows), len(self._days), paths.size), dtype=np.float32)
        for collapsed, rows in self._linear:
            collapsed.add_values(paths, values, rows)
        for row, pricer in self._options:
            pricer.add_values(paths, values[row])
        for row, trade in self._holders:
            swap = values[self._swap_rows[trade]] if trade in self._swap_rows else None
            self._swaptions[trade].add_values(paths, values[row], swap)
        return values[: self._count]

    @property
    def swaption_npvs(self) -> dict[str, float]:
        """By trade. They come out of the work that prepared the paths' values."""
        return {trade: pricer.option.position * pricer.rule.npv for trade, pricer in self._swaptions.items()}


def closed_form_npv(contract: Contract, pricing: Pricing) -> float:
    """Today's value of all but swaptions and CDS."""
    market, model, today = pricing.market, pricing.model, np.zeros(1, dtype=int)
    return (
        present_value(market, contract.legs)
        + sum(strip_npv(strip, market, model) for strip in contract.strips)
        + sum(ExchangePricer(option, market, model, today).npv for option in contract.exchanges)
    )
