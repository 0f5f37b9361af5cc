"""Caplets, floorlets and digitals: Black's formula on the growth factor, which is lognormal above its floor.

Under Hull-White all of a strip's distant optionlets are one function of the state, which is tabulated for each day.
Those near or past their fixing have kinks too sharp for a table, or depend on the path, and are priced on it.
"""

from dataclasses import dataclass

import numpy as np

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
_CELLS_TO_SMOOTH = 3  # a kink can be tabulated once the noise still to come spreads it over this many cells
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


def _payoffs(optionlets: Optionlets, terms: _Terms, growth: Array, softness: float = 0.0) -> Array:
    """Expected payoffs times today's values, (optionlets, states)."""
    growth = growth * terms.timing[:, None]
    payoffs = np.maximum(optionlets.sign[:, None] * (growth - terms.strike[:, None]), 0)
    # A soft digital keeps a little of its variance after the fixing, so that it is continuous in the market.
    least = softness * 1e-5 * np.abs(optionlets.end - optionlets.start) * optionlets.digital
    deviation = np.maximum(terms.deviation, least)
    for formula, chosen in ((black, ~optionlets.digital & (deviation > 0)), (black_digital, optionlets.digital)):
        if chosen.any():
            # A strike under the floor is sure to be passed, which lowering the floor to it keeps so.
            floor = np.minimum(terms.floor, terms.strike - 1e-12 / 2)[chosen, None]
            above = np.maximum(growth[chosen] - floor, 1e-12) if floor.any() else growth[chosen]
            strike, spread, sign = (x[chosen, None] for x in (terms.strike, deviation, optionlets.sign))
            payoffs[chosen] = formula(above, strike - floor, spread / (1 - floor), sign)
    payoffs *= terms.value[:, None]
    return payoffs


def strip_npv(strip: Strip, market: Market, model: Model) -> float:
    count = len(strip.optionlets)
    terms = _terms(strip, market, model, np.zeros(1, dtype=int), np.zeros(count, dtype=int))
    return float(_payoffs(strip.optionlets, terms, np.ones((count, 1))).sum())


class StripPricer:
    def __init__(self, strip: Strip, market: Market, model: Model, days: Array, softness: float) -> None:
        self._currency, self._softness = strip.currency, softness
        self._days = days = days[days < strip.optionlets.pay.max(initial=0)]
        which, positions = spans(np.zeros(len(strip.optionlets), dtype=int), days.searchsorted(strip.optionlets.pay))
        by_day = np.argsort(positions, kind="stable")
        optionlets = strip.optionlets.take(which[by_day])
        terms = _terms(Strip(strip.currency, strip.index, optionlets), market, model, days, positions[by_day])
        self._tables: Array | None = None
        if isinstance(model, HullWhite):
            on_path = self._tabulate(model, optionlets, terms)
            optionlets, terms = optionlets.take(on_path), terms.take(on_path)
        parts = [slice(first, first + _AT_ONCE) for first in range(0, len(terms), _AT_ONCE)]
        self._on_path = [(optionlets.take(part), terms.take(part)) for part in parts]

    def _tabulate(self, model: HullWhite, optionlets: Optionlets, terms: _Terms) -> Array:
        """Returns which optionlets are left to be priced on the path."""
        dynamics, days = model.dynamics[self._currency], self._days[terms.position]
        rate, deviations = dynamics.rate, np.maximum(np.sqrt(dynamics.moments.state[self._days]), 1e-12)
        slope, _ = rate.growth_terms(optionlets, days)
        cell = _CELL * deviations[terms.position] * np.abs(slope)
        is_distant = (days <= optionlets.fixing) & (terms.deviation > _CELLS_TO_SMOOTH * cell)
        states = dynamics.means[self._days, STATE, None] + deviations[:, None] * _STATES
        self._tables, self._lowest, self._cells = np.zeros_like(states), states[:, :1], _CELL * deviations[:, None]
        distant = np.flatnonzero(is_distant)
        for first in range(0, len(distant), 2 * _AT_ONCE):
            part = distant[first : first + 2 * _AT_ONCE]
            some, their_terms = optionlets.take(part), terms.take(part)
            state = states[their_terms.position]
            values = _payoffs(some, their_terms, rate.forward_growth(some, days[part], state))
            add_rows(self._tables, their_terms.position, values * rate.bonds(days[part], some.pay, state))
        left: Array = ~is_distant
        return left

    def add_values(self, paths: Paths, target: Array) -> None:
        currency, days = self._currency, self._days
        if self._tables is not None and isinstance(paths, HullWhitePaths):
            positions = (paths.state(currency, days) - self._lowest) / self._cells
            values = interpolate_rows(self._tables, np.arange(len(days))[:, None], positions)
        else:
            values = np.zeros((len(days), paths.size))
        for optionlets, terms in self._on_path:
            today = days[terms.position]
            payoffs = _payoffs(optionlets, terms, paths.growth(currency, optionlets, today), self._softness)
            add_rows(values, terms.position, payoffs * paths.bonds(currency, today, optionlets.pay))
        target[: len(days)] += values * paths.carrier(currency, days)
