"""Caplets, floorlets and digitals: Black's formula on the growth factor, which is lognormal above its floor.

Under Hull-White all of a strip's distant optionlets are one function of the state, which is tabulated for each day.
Those near or past their fixing have kinks too sharp for a table, or depend on the path, and are priced on it.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import DTypeLike

from cva_cli.arrays import Array, Columns, add_rows, interpolate_rows, spans
from cva_cli.market.snapshot import Market
from cva_cli.models.hull_white.model import HullWhite
from cva_cli.models.hull_white.paths import STATE, HullWhitePaths
from cva_cli.models.interface import Model, Paths
from cva_cli.products.flows import Optionlets, Strip
from cva_cli.valuation.black import black, black_digital
from cva_cli.valuation.linear import forward_growth, unit_values

_STATES = np.linspace(-6, 6, 193)  # in standard deviations
_CELL = _STATES[1] - _STATES[0]
_CELLS_TO_SMOOTH = 1.5  # a kink is tabulated once the noise to come spreads it over this many cells; a step, twice that
_AT_ONCE = 128


@dataclass(frozen=True)
class _Terms(Columns):
    """An optionlet on one day. Strikes are over today's forward growth, and values are today's, in base currency."""

    position: Array
    value: Array
    strike: Array
    deviation: Array
    timing: Array
    floor: Array


def _terms(strip: Strip, market: Market, model: Model, days: Array, positions: Array) -> _Terms:
    optionlets = strip.optionlets
    forward = forward_growth(market, strip.index, optionlets)
    value = (
        optionlets.amount
        * unit_values(market, strip.currency, optionlets.pay)
        * np.where(optionlets.digital, 1, forward)
    )
    variance, timing = model.growth_spread(strip.currency, optionlets, days[positions])
    strike, floor = np.maximum(optionlets.strike / forward, 1e-12), model.growth_floor(strip.currency, optionlets)
    return _Terms(positions, value, strike, np.sqrt(variance), np.exp(timing), floor)


def _payoffs(optionlets: Optionlets, terms: _Terms, growth: Array, precision: DTypeLike = np.float32) -> Array:
    """Expected payoffs times today's values, (optionlets, states)."""
    growth = growth * terms.timing[:, None]
    payoffs, is_open = np.empty(growth.shape, precision), optionlets.digital | (terms.deviation > 0)
    if not is_open.all():
        payoffs[:] = np.maximum(optionlets.sign[:, None] * (growth - terms.strike[:, None]), 0)
    for formula, mask in ((black, is_open & ~optionlets.digital), (black_digital, optionlets.digital)):
        if mask.any():
            chosen = slice(None) if mask.all() else mask
            # A strike under the floor is sure to be passed, which lowering the floor to it keeps so.
            floor = np.minimum(terms.floor, terms.strike - 1e-12 / 2)[chosen, None]
            above = np.maximum(growth[chosen] - floor, 1e-12) if floor.any() else growth[chosen]
            strike, spread, sign = (x[chosen, None] for x in (terms.strike, terms.deviation, optionlets.sign))
            payoffs[chosen] = formula(above, strike - floor, spread / (1 - floor), sign, precision)
    payoffs *= terms.value[:, None].astype(precision)
    return payoffs


def strip_npv(strip: Strip, market: Market, model: Model) -> float:
    count = len(strip.optionlets)
    terms = _terms(strip, market, model, np.zeros(1, dtype=int), np.zeros(count, dtype=int))
    return float(_payoffs(strip.optionlets, terms, np.ones((count, 1)), float).sum())


class _OnPath(NamedTuple):
    """Some optionlets, each on one day, and the days on which each one's payoff is that of that day."""

    optionlets: Optionlets
    terms: _Terms
    sources: Array
    positions: Array


class StripPricer:
    def __init__(self, strip: Strip, market: Market, model: Model, days: Array, softness: float) -> None:
        self._currency, self._all_days = strip.currency, days
        self._days = days = days[days < strip.optionlets.pay.max(initial=0)]
        # Past the first day on which its rate is known, an optionlet is that day's payoff times a bond.
        every, paid = strip.optionlets, days.searchsorted(strip.optionlets.pay)
        stops = np.minimum(days.searchsorted(np.where(every.compounded, every.end, every.fixing + 1)) + 1, paid)
        which, positions = spans(np.zeros(len(every), dtype=int), stops)
        by_day = np.argsort(positions, kind="stable")
        which, positions = which[by_day], positions[by_day]
        optionlets, ends = every.take(which), np.where(positions + 1 == stops[which], paid[which], positions + 1)
        terms = _terms(Strip(strip.currency, strip.index, optionlets), market, model, days, positions)
        # A soft digital keeps a little of its variance after the fixing, so that it is continuous in the market.
        least = softness * 1e-5 * np.abs(optionlets.end - optionlets.start) * optionlets.digital
        terms = replace(terms, deviation=np.maximum(terms.deviation, least))
        self._tables: Array | None = None
        left = self._tabulate(model, optionlets, terms) if isinstance(model, HullWhite) else np.arange(len(terms))
        self._on_path = []
        for part in np.split(left, range(_AT_ONCE, len(left), _AT_ONCE)) if len(left) else ():
            sources, shown = spans(positions[part], ends[part])
            order = np.argsort(shown, kind="stable")
            self._on_path.append(_OnPath(optionlets.take(part), terms.take(part), sources[order], shown[order]))

    def _tabulate(self, model: HullWhite, optionlets: Optionlets, terms: _Terms) -> Array:
        """Returns which optionlets are left to be priced on the path."""
        dynamics, days = model.dynamics[self._currency], self._days[terms.position]
        rate, deviations = dynamics.rate, np.maximum(np.sqrt(dynamics.moments.state[self._days]), 1e-12)
        slope, constant = rate.growth_terms(optionlets, days)
        cell = _CELL * deviations[terms.position] * np.abs(slope) * np.where(optionlets.digital, 2, 1)
        is_distant = (days <= optionlets.fixing) & (terms.deviation > _CELLS_TO_SMOOTH * cell)
        states = dynamics.means[self._days, STATE, None] + deviations[:, None] * _STATES
        self._lowest, self._cells = (x.astype(np.float32) for x in (states[:, :1], _CELL * deviations[:, None]))
        tables, distant = np.zeros_like(states), np.flatnonzero(is_distant)
        loading = rate.loading(optionlets.pay - days)
        convexity = loading**2 * dynamics.moments.state[days] / 2
        for first in range(0, len(distant), 2 * _AT_ONCE):
            part = distant[first : first + 2 * _AT_ONCE]
            their_terms = terms.take(part)
            state = states[their_terms.position]
            values = _payoffs(
                optionlets.take(part), their_terms, np.exp(slope[part, None] * state + constant[part, None])
            )
            values *= np.exp((-loading[part, None] * state - convexity[part, None]).astype(np.float32))
            add_rows(tables, their_terms.position, values)
        self._tables = tables.astype(np.float32)
        return np.flatnonzero(~is_distant)

    def add_values(self, paths: Paths, target: Array) -> None:
        currency, days = self._currency, self._days
        if self._tables is not None and isinstance(paths, HullWhitePaths):
            positions = (paths.states(currency, self._all_days)[: len(days)] - self._lowest) / self._cells
            values = interpolate_rows(self._tables, np.arange(len(days))[:, None], positions)
        else:
            values = np.zeros((len(days), paths.size), dtype=np.float32)
        for optionlets, terms, sources, positions in self._on_path:
            payoffs = _payoffs(optionlets, terms, paths.growth(currency, optionlets, days[terms.position]))
            bonds = paths.single_bonds(currency, days[positions], optionlets.pay[sources])
            bonds *= payoffs[sources]
            add_rows(values, positions, bonds)
        target[: len(days)] += values * paths.carriers(currency, self._all_days)[: len(days)]
