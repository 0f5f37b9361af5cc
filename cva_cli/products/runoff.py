"""Rough shapes of a contract's exposure, day by day, from its terms alone.

They place the automatic grid. No quote enters, so that moving a quote and running again leaves the grid where it was.
"""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from cva_cli.arrays import Array
from cva_cli.market.dates import DAYS_A_YEAR
from cva_cli.products.flows import Contract, Leg

_RATE, _RATE_VOLATILITY, _FX_VOLATILITY, _DELTA = 0.03, 0.01, 0.1, 0.5  # typical ones
_AMOUNT, _RATE_RISK = 0, 1


def exposure_shapes(contract: Contract, base: str, lag: int) -> Iterator[tuple[Array, Array]]:
    """Pairs of a shape, by day up to the contract's last, and the size against which an error in it is judged.

    Whatever the market, exposure is close to a mix of each currency's spread of values, which grows with time, the
    same without that growth, for trades far from the money, and the flows still unpaid.
    """
    days = np.arange(contract.last_day + 1)
    for currency, due in sorted(_due(contract).items()):
        due *= np.exp(-_RATE / DAYS_A_YEAR * days)
        due[_RATE_RISK] -= due[_AMOUNT] * days / DAYS_A_YEAR
        unpaid, duration = due.sum(axis=1, keepdims=True) - np.cumsum(due, axis=1)
        duration += unpaid * days / DAYS_A_YEAR
        yearly = np.hypot(_RATE_VOLATILITY * duration, _FX_VOLATILITY * unpaid * (currency != base))
        spread = yearly * np.sqrt(days / DAYS_A_YEAR)
        yield from ((spread, spread), (yearly, yearly), (unpaid, np.abs(unpaid) + spread))
        if lag:  # a payment inside the margin period is not yet matched by collateral
            moved = np.abs(unpaid - unpaid[np.maximum(days - lag, 0)]) + yearly * np.sqrt(lag / DAYS_A_YEAR)
            yield moved, moved


def _due(contract: Contract) -> dict[str, Array]:
    """By currency, (2, days): the amount paid on each day, and its rise for a rise of 1 in the rate that sets it."""
    due: dict[str, Array] = defaultdict(lambda: np.zeros((2, contract.last_day + 1)))

    def add(currency: str, days: Array, amounts: Array, risks: Array | float = 0.0) -> None:
        for row, values in ((_AMOUNT, amounts), (_RATE_RISK, risks)):
            np.add.at(due[currency][row], days, values)

    def add_leg(leg: Leg, share: float) -> None:
        add(leg.currency, leg.fixed.pay, share * leg.fixed.amount)
        if flows := leg.floating:
            risks = share * flows.amount * (flows.end - flows.start) / DAYS_A_YEAR
            add(leg.currency, flows.pay, share * flows.amount + _RATE * risks, risks)

    for leg in contract.legs:
        add_leg(leg, 1.0)
    for strip in contract.strips:
        terms = strip.optionlets
        risks = _DELTA * terms.amount * np.where(terms.digital, 1 / _RATE, (terms.end - terms.start) / DAYS_A_YEAR)
        add(strip.currency, terms.pay, _RATE_VOLATILITY * risks, terms.sign * risks)
    for option in contract.swap_options:
        if option.physical:
            for leg in option.legs:
                add_leg(leg, _DELTA * option.position)
        else:
            floating = [leg.floating for leg in option.legs if leg.floating]
            risk = sum(flows.amount @ (flows.end - flows.start) for flows in floating)
            risks = np.full(len(option.exercise_days), _DELTA * option.position * risk / DAYS_A_YEAR)
            add(option.currency, option.exercise_days, 0 * risks, risks / len(risks))
    for right in contract.exchanges:
        for currency, amount in ((right.buy_currency, right.buy_amount), (right.sell_currency, -right.sell_amount)):
            add(currency, np.array([right.day]), np.array([_DELTA * right.position * amount]))
    return due
