"""Riskless values on a lattice's nodes: flows and optionlets in closed form, and swaptions by stepping back.

A value is (pasts, nodes), in the day's money. It has one row unless a rate that was fixed earlier is still unpaid.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from cva_cli.arrays import Array
from cva_cli.backward.cells import option_payoff
from cva_cli.backward.lattice import PASTS, Lattice, over_pasts
from cva_cli.backward.past import Past, Running
from cva_cli.backward.statuses import WAITING, Statuses
from cva_cli.market.snapshot import Market
from cva_cli.products.flows import Leg, Observations, Optionlets, Strip, SwapOption
from cva_cli.valuation.black import black, black_digital
from cva_cli.valuation.linear import forward_growth, priced, unit_values

_AT_ONCE = 256


def _lognormal(loadings: Array, normals: Array) -> Array:
    """(loadings, normals), each row with a mean of one."""
    return np.asarray(np.exp(loadings[:, None] * (normals - loadings[:, None] / 2)))


def _running(observations: Observations, day: int) -> Array:
    return np.asarray((np.maximum(observations.fixing, 0) < day) & (observations.pay > day))


def _loadings(lattice: Lattice, step: int, observations: Observations, past: Past) -> tuple[Array, Array]:
    """Of each log growth on z, and on the past."""
    day, running = past.day, _running(observations, past.day)
    slopes = lattice.rate.loading(observations.end - day) - lattice.rate.loading(observations.start - day)
    on_state, on_past = slopes * lattice.deviations[step], np.zeros(len(slopes))
    if running.any():
        on_state[running], on_past[running] = past.loadings(observations.take(running))
    return on_state, on_past


class NodeFlows:
    """Linear flows."""

    def __init__(self, lattice: Lattice, market: Market, legs: Sequence[Leg]) -> None:
        self._lattice, flows = lattice, priced(market, legs)
        self._pay, positions = np.unique(flows.fixed.pay, return_inverse=True)
        self._amounts, self._floating = np.bincount(positions, flows.fixed.amount), flows.floating

    def running(self, day: int) -> Running | None:
        flows = self._floating and self._floating.take(_running(self._floating, day))
        return (flows, flows.amount) if flows else None

    def values(self, step: int, past: Past) -> Array:
        lattice, unpaid = self._lattice, slice(self._pay.searchsorted(past.day, side="right"), None)
        states, deviation = lattice.states, lattice.deviations[step]
        risks = lattice.rate.loading(self._pay[unpaid] - past.day) * deviation
        values = self._amounts[None, unpaid] @ _lognormal(-risks, states)
        if flows := self._floating and self._floating.take(self._floating.pay > past.day):
            on_state, on_past = _loadings(lattice, step, flows, past)
            amounts = flows.amount * _lognormal(on_past, PASTS if on_past.any() else np.zeros(1)).T
            risks = lattice.rate.loading(flows.pay - past.day) * deviation
            values = values + amounts @ _lognormal(on_state - risks, states)
        return np.asarray(values / lattice.discounts[step])


class NodeStrip:
    """Optionlets, by Black's formula on what the node and its past leave unknown of the growth."""

    def __init__(self, lattice: Lattice, market: Market, strip: Strip) -> None:
        optionlets, forward = strip.optionlets, forward_growth(market, strip.index, strip.optionlets)
        self._variances, timing = lattice.rate.growth_spread(optionlets, np.zeros(len(optionlets), dtype=int))
        forward = forward * np.exp(timing)
        today = unit_values(market, strip.currency, optionlets.pay) * np.where(optionlets.digital, 1, forward)
        strikes = np.maximum(optionlets.strike / forward, 1e-12)
        self._lattice, self._optionlets = lattice, replace(optionlets, amount=optionlets.amount * today, strike=strikes)

    def running(self, day: int) -> Running | None:
        """The sensitivities are those at the money."""
        chosen = _running(self._optionlets, day)
        some = self._optionlets.take(chosen)
        deltas = np.where(some.digital, 1 / np.sqrt(2 * np.pi * self._variances[chosen] + 1e-12), 0.5)
        return (some, some.amount * some.sign * deltas) if some else None

    def values(self, step: int, past: Past) -> Array:
        optionlets, values = self._optionlets, np.zeros((1, len(self._lattice.states)))
        running = _running(optionlets, past.day)
        for chosen, pasts in ((running, PASTS), (~running & (optionlets.pay > past.day), np.zeros(1))):
            for formula, kind in ((black, ~optionlets.digital), (black_digital, optionlets.digital)):
                found = np.flatnonzero(chosen & kind)
                for part in (found[first : first + _AT_ONCE] for first in range(0, len(found), _AT_ONCE)):
                    some = optionlets.take(part)
                    bonds, growth, known = self._given_node(step, some, past, pasts)
                    deviations = np.sqrt(np.maximum(self._variances[part] - known, 0))
                    payoffs = formula(growth, *(x[:, None, None] for x in (some.strike, deviations, some.sign)))
                    values = values + np.einsum("on,opn->pn", some.amount[:, None] * bonds, payoffs)
        return np.asarray(values / self._lattice.discounts[step])

    def _given_node(self, step: int, some: Optionlets, past: Past, pasts: Array) -> tuple[Array, Array, Array]:
        """Bonds to the payments, mean growth in their measures, and the variance of log growth that is resolved."""
        lattice = self._lattice
        on_state, on_past = _loadings(lattice, step, some, past)
        risks = lattice.rate.loading(some.pay - past.day) * lattice.deviations[step]
        growth = _lognormal(on_state, lattice.states + risks[:, None])[:, None] * _lognormal(on_past, pasts)[:, :, None]
        return _lognormal(-risks, lattice.states), growth, on_state**2 + on_past**2


def past_of(lattice: Lattice, step: int, groups: Sequence[Sequence[NodeFlows | NodeStrip]]) -> Past:
    day = int(lattice.days[step])
    return Past(lattice.rate, day, [[found for part in group if (found := part.running(day))] for group in groups])


class NodeSwaption:
    """`gains` has, for each exercise day on the lattice, the holder's riskless gain from exercising."""

    def __init__(self, lattice: Lattice, market: Market, option: SwapOption) -> None:
        self._lattice, self.statuses = lattice, Statuses(option)
        self.swaps = [NodeFlows(lattice, market, [leg.from_entry(e) for leg in option.legs]) for e in option.entry_days]

    def on_exercise(self, flows: NodeFlows, number: int) -> Array:
        """(nodes,): the flows' value on an exercise day."""
        step = int(self._lattice.days.searchsorted(self.statuses.option.exercise_days[number]))
        return over_pasts(flows.values(step, past_of(self._lattice, step, [[flows]])))

    @cached_property
    def _rolled(self) -> tuple[Array, Array]:
        lattice, exercise_days = self._lattice, self.statuses.option.exercise_days
        waiting = np.zeros((len(lattice.days), len(lattice.states)))
        gains = np.array([self.on_exercise(swap, number) for number, swap in enumerate(self.swaps)])
        for step in range(int(lattice.days.searchsorted(exercise_days[-1])), -1, -1):
            value = waiting[step]
            if (number := self.statuses.exercised_on(lattice.days[step])) is not None:
                gains[number] -= value
                value = value + option_payoff(gains[number])
            if step:
                waiting[step - 1] = lattice.back(step, value)
        return waiting, gains

    @property
    def gains(self) -> Array:
        return self._rolled[1]

    @property
    def npv(self) -> float:
        option, middle = self.statuses.option, len(self._lattice.states) // 2
        today = max(self.gains[0, middle], 0) if option.exercise_days[0] == 0 else 0.0
        return float(option.position * (self._rolled[0][0, middle] + today))

    def values(self, step: int, past: Past) -> Array:
        """(statuses, pasts, nodes), from our side."""
        option, nothing = self.statuses.option, np.zeros((1, 1))
        values = [
            self._rolled[0][step, None]
            if status == WAITING
            else (self.swaps[status].values(step, past) if option.physical else nothing)
            for status in self.statuses.on(past.day)
        ]
        return np.asarray(option.position * np.array(np.broadcast_arrays(*values)))
