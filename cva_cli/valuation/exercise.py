"""What a swaption is worth on a path, given a rule that says when to exercise it and what waiting is worth."""

from typing import Protocol

import numpy as np

from cva_cli.arrays import Array, accumulate
from cva_cli.market.snapshot import Market
from cva_cli.models.interface import Paths
from cva_cli.products.flows import SwapOption
from cva_cli.valuation.linear import flow_by_flow, priced


class ExerciseRule(Protocol):
    """Values are the holder's, in units of the currency's carrier."""

    npv: float

    def advantages(self, paths: Paths, count: int) -> Array:
        """(the first `count` exercise days, paths): positive where exercise beats waiting, in standard deviations."""

    def continuation(self, paths: Paths) -> Array:
        """(valuation days before the last exercise day, paths): the value of the exercise days still to come."""


def exercise_shares(advantages: Array, softness: float) -> Array:
    """1 to exercise and 0 to wait. For greeks, a ramp of width `softness` makes values continuous in the market."""
    if not softness:
        return (advantages > 0).astype(float)
    return np.clip(0.5 + advantages / softness, 0, 1)


class SwapOptionPricer:
    def __init__(self, option: SwapOption, rule: ExerciseRule, market: Market, days: Array, softness: float) -> None:
        self.option, self.rule, self._days, self._softness = option, rule, days, softness
        self._passed = option.exercise_days.searchsorted(days, side="right")
        # Between a notice and its period's start, a path that exercised just now lacks the coupons still running.
        self._not_entered = []
        for k in range(1, self._passed[-1] if option.physical else 0):
            earlier = [leg.from_entry(-np.inf, option.entry_days[k]) for leg in option.legs]
            last_pay = max(leg.fixed.pay.max(initial=0) for leg in earlier)
            if (positions := np.flatnonzero((days >= option.exercise_days[k]) & (days < last_pay))).size:
                self._not_entered.append((k, priced(market, earlier), positions))

    def add_values(self, paths: Paths, target: Array, swap: Array | None) -> None:
        """`swap` holds the deflated values of all of the underlying's periods, for a physical swaption."""
        option, days, passed = self.option, self._days, self._passed
        waiting = np.ones((passed[-1] + 1, paths.size), dtype=np.float32)
        waiting[1:] -= exercise_shares(self.rule.advantages(paths, int(passed[-1])), self._softness)
        waiting[0] = option.position
        accumulate(np.multiply, waiting)  # the share not yet exercised, with the position's sign
        values, carriers = self.rule.continuation(paths), paths.carriers(option.currency, days)
        alive = slice(0, len(values))
        target[alive] += waiting[passed[alive]] * values * carriers[alive]
        if swap is None:
            return
        running = slice(days.searchsorted(option.exercise_days[0]), days.searchsorted(option.last_pay))
        entered = (waiting[0] - waiting)[passed[running] if len(waiting) > 2 else -1]
        target[running] += entered * swap[running]
        for k, flows, positions in self._not_entered:
            for position in positions:
                missing = carriers[position] * flow_by_flow(flows, option.currency, paths, int(days[position]))
                target[position] -= (waiting[k] - waiting[k + 1]) * missing
