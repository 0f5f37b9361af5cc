"""Riskless values on paths, on the days of the backward pass and in each day's money."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from cva_cli.aggregation.exposure import still_running
from cva_cli.aggregation.terms import Break
from cva_cli.arrays import Array
from cva_cli.backward.case import Case
from cva_cli.backward.exercise import Bermudan
from cva_cli.backward.statuses import WAITING, Statuses
from cva_cli.models.interface import Paths
from cva_cli.products.flows import Contract, merge
from cva_cli.valuation.exercise import SwapOptionPricer
from cva_cli.valuation.linear import flow_by_flow, priced
from cva_cli.valuation.valuer import Pricing, Valuer, closed_form_npv


class SetValues(NamedTuple):
    """`deflator` and `netted` are (days, paths). `levels` is (variables, exercise days studied, paths)."""

    deflator: Array
    netted: Array
    levels: Array


class SetValuer:
    """`levels` are those of each currency's curve, in two places, and FX rate, on the days of `steps`."""

    def __init__(self, case: Case, pricing: Pricing, steps: Array) -> None:
        self._market, self._days, self._last_day, self._steps = pricing.market, case.steps.days, case.last_day, steps
        breaking = [holding for holding in case.holdings if holding.breaks.days]
        contracts = [merge(h.contract for h in case.holdings if not h.breaks.days), *(h.contract for h in breaking)]
        self._valuer, whole = Valuer(contracts, pricing, self._days), merge(contracts)
        self._breaks = [
            Break(tuple(np.flatnonzero(np.isin(self._days, one.breaks.days)).tolist()), one.breaks.barrier)
            for one in breaking
        ]
        self._currencies = sorted(whole.currencies)
        self.npv = sum(self._valuer.swaption_npvs.values()) + closed_form_npv(whole, pricing)

    def values(self, paths: Paths) -> SetValues:
        deflator = paths.deflator(self._market, self._days)
        netted, *singles = self._valuer.deflated(paths) / deflator
        for values, ending in zip(singles, self._breaks, strict=True):
            # Here a day's value stands for the time after it, so a break acts on its own day.
            running = still_running(ending, np.vstack((values, values[-1:]))[:, None])
            netted += values if running is None else values * running[1:, 0]
        return SetValues(deflator, netted, self._levels(paths, self._days[self._steps]))

    def _levels(self, paths: Paths, days: Array) -> Array:
        if not len(days):
            return np.empty((0, 0, paths.size))
        base, maturities = self._market.base, [days + (self._last_day - days) // part + 1 for part in (2, 8)]
        curves = [np.log(paths.bonds(code, days, ends)) for code in self._currencies for ends in maturities]
        rates = [paths.carrier(code, days) / paths.carrier(base, days) for code in self._currencies if code != base]
        return np.array(curves + rates)


class BermudanValues(NamedTuple):
    """The first four are (days, paths): the flows that the trade holds for certain, the option's value to us as the
    forward run has it, and the whole swap and the value of waiting, both to the holder. `fresh` has the swaps that
    lack earlier periods, and `annuities` a row for each exercise day."""

    certain: Array
    held: Array
    swap: Array
    waiting: Array
    fresh: Array
    annuities: Array


class BermudanValuer:
    """`steps` are those of its exercise days, and `fresh` gives the row of each (step, status) that needs one."""

    def __init__(self, bermudan: Bermudan, pricing: Pricing, days: Array) -> None:
        option, market = bermudan.option, pricing.market
        self.bermudan, self.statuses, self.days, self._market = bermudan, Statuses(option), days, market
        self.steps = days.searchsorted(option.exercise_days[option.exercise_days <= days[-1]])
        self._linear = Valuer([Contract(bermudan.holding.contract.legs), Contract(option.legs)], pricing, days)
        self._pricer = SwapOptionPricer(option, pricing.exercise_rules([option], days)[0], market, days, 0.0)
        entries = option.entry_days[: len(self.steps)]
        self._earlier = [priced(market, [leg.from_entry(-np.inf, entry) for leg in option.legs]) for entry in entries]
        self._annuities = [priced(market, [bermudan.annuity.from_entry(entry)]) for entry in entries]
        entered = [(int(step), number) for number, step in enumerate(self.steps)]
        later = [(step, status) for step, day in enumerate(days) for status in self.statuses.on(day)[2:]]
        self.fresh = {key: row for row, key in enumerate(dict.fromkeys(entered + later))}

    def values(self, paths: Paths) -> BermudanValues:
        option, days, deflator = self.bermudan.option, self.days, paths.deflator(self._market, self.days)
        certain, swap = self._linear.deflated(paths)
        held, waiting = np.zeros((2, *swap.shape))
        self._pricer.add_values(paths, held, swap if option.physical else None)
        unit, continuation = paths.carrier(option.currency, days) / deflator, self._pricer.rule.continuation(paths)
        waiting[: len(continuation)], swap = continuation * unit[: len(continuation)], swap / deflator
        fresh, annuities = np.empty((len(self.fresh), paths.size)), np.empty((len(self.steps), paths.size))
        for (step, status), row in self.fresh.items():
            fresh[row] = swap[step] - unit[step] * flow_by_flow(
                self._earlier[status], option.currency, paths, days[step]
            )
        for number, step in enumerate(self.steps):
            annuities[number] = unit[step] * flow_by_flow(self._annuities[number], option.currency, paths, days[step])
        return BermudanValues(certain / deflator, held / deflator, swap, waiting, fresh, annuities)


@dataclass(frozen=True)
class ByStatus:
    """The netted value in each status of one Bermudan. `rest` is all that is netted with it, (days, paths)."""

    valuer: BermudanValuer
    values: BermudanValues
    rest: Array

    def __getitem__(self, step: int) -> Array:
        """(statuses, paths)."""
        statuses, option = self.valuer.statuses.on(self.valuer.days[step]), self.valuer.bermudan.option
        return np.array([self.rest[step] + option.position * self._to_holder(step, status) for status in statuses])

    def _to_holder(self, step: int, status: int) -> Array:
        values, row = self.values, self.valuer.fresh.get((step, status))
        if status == WAITING:
            return np.asarray(values.waiting[step])
        swap: Array = values.swap[step] if row is None else values.fresh[row]
        return swap if self.valuer.bermudan.option.physical else np.zeros_like(swap)
