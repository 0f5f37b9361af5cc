"""Linear flows: their values today, and their values on paths one by one."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from cva_cli.arrays import Array
from cva_cli.market.snapshot import Market
from cva_cli.models.interface import Paths, PricedFlows
from cva_cli.products.flows import FixedFlows, FloatFlows, Leg, Observations


def unit_values(market: Market, currency: str, pay: Array) -> Array:
    """Today's value, in base currency, of one unit of the currency paid on each day."""
    return market.spots[currency] * market.discount(currency)(pay)


def forward_growth(market: Market, index: str, observations: Observations) -> Array:
    curve = market.curves[index]
    growth: Array = np.exp(curve.log(observations.start) - curve.log(observations.end))
    return growth


def leg_values(market: Market, leg: Leg) -> tuple[Array, Array]:
    """Today's value of each fixed flow and of each floating one."""
    fixed = leg.fixed.amount * unit_values(market, leg.currency, leg.fixed.pay)
    if not leg.floating:
        return fixed, np.empty(0)
    discounted = leg.floating.amount * unit_values(market, leg.currency, leg.floating.pay)
    return fixed, discounted * forward_growth(market, leg.index, leg.floating)


def present_value(market: Market, legs: Iterable[Leg]) -> float:
    return float(sum(values.sum() for leg in legs for values in leg_values(market, leg)))


def priced(market: Market, legs: Iterable[Leg]) -> PricedFlows:
    """Legs of one currency, joined."""
    fixed, floating = [], []
    for leg in legs:
        fixed_values, floating_values = leg_values(market, leg)
        fixed.append(replace(leg.fixed, amount=fixed_values))
        if leg.floating:
            floating.append(replace(leg.floating, amount=floating_values))
    return PricedFlows(FixedFlows.join(fixed), FloatFlows.join(floating) if floating else None)


def flow_by_flow(flows: PricedFlows, currency: str, paths: Paths, day: int, paid_until: int | None = None) -> Array:
    """The value on `day` of the flows paid after it, in units of the currency's carrier: (paths,).

    With `paid_until` equal to the day before, the flows paid on the day itself count too.
    """
    after = day if paid_until is None else paid_until
    unpaid = flows.fixed.take(flows.fixed.pay > after)
    pay, position = np.unique(unpaid.pay, return_inverse=True)
    values: Array = np.bincount(position, unpaid.amount) @ paths.bonds(currency, np.full(len(pay), day), pay)
    if flows.floating and (floating := flows.floating.take(flows.floating.pay > after)):
        days = np.full(len(floating), day)
        values += floating.amount @ (paths.growth(currency, floating, days) * paths.bonds(currency, days, floating.pay))
    return values
