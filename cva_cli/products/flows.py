"""What a trade comes down to: arrays of flows and options, in days from as_of and signed from our side."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cva_cli.arrays import Array, Columns


@dataclass(frozen=True)
class FixedFlows(Columns):
    """`entry` is the start of the period that a flow belongs to: an option to enter a swap gets the later ones."""

    pay: Array
    amount: Array
    entry: Array


@dataclass(frozen=True)
class Observations(Columns):
    """Growth factors, 1 + rate x accrual, of an index over (start, end), each for a payment on `pay`.

    A term rate is set on `fixing`. A compounded one accrues day by day, and its `fixing` is its start.
    `measure` is the day in whose forward measure the growth has today's forward as its mean.
    """

    fixing: Array
    start: Array
    end: Array
    pay: Array
    compounded: Array
    measure: Array


@dataclass(frozen=True)
class FloatFlows(Observations):
    """Each pays amount x growth. The rest of a coupon, minus the amount plus the spread, is a fixed flow."""

    amount: Array
    entry: Array


@dataclass(frozen=True)
class Optionlets(Observations):
    """Each pays amount x max(sign x (growth - strike), 0); a digital one pays the amount if that is positive."""

    amount: Array
    strike: Array
    sign: Array
    digital: Array


@dataclass(frozen=True)
class Leg:
    currency: str
    fixed: FixedFlows
    index: str = ""
    floating: FloatFlows | None = None

    def from_entry(self, first: float, stop: float = np.inf) -> "Leg":
        """The flows of the periods that start in [first, stop)."""
        fixed = self.fixed.take((self.fixed.entry >= first) & (self.fixed.entry < stop))
        floating = self.floating and self.floating.take((self.floating.entry >= first) & (self.floating.entry < stop))
        return Leg(self.currency, fixed, self.index, floating)


@dataclass(frozen=True)
class Strip:
    currency: str
    index: str
    optionlets: Optionlets


@dataclass(frozen=True)
class SwapOption:
    """The right, on each exercise day, to enter the periods of `legs` from the matching entry day on.

    The legs are seen from the holder's side; `position` is +1 if we hold the right and -1 if we sold it.
    """

    trade: str
    currency: str
    legs: tuple[Leg, ...]
    exercise_days: Array
    entry_days: Array
    position: int
    physical: bool

    @property
    def last_pay(self) -> int:
        return max(int(leg.fixed.pay.max(initial=0)) for leg in self.legs)


@dataclass(frozen=True)
class Exchange:
    """The right to receive one amount for another on `day`."""

    day: int
    buy_currency: str
    buy_amount: float
    sell_currency: str
    sell_amount: float
    position: int


@dataclass(frozen=True)
class Protection:
    """A CDS. `notional` is positive when we buy; `days` are the boundaries of its premium periods."""

    reference: str
    currency: str
    notional: float
    coupon: float
    days: Array
    last_covered: int


@dataclass(frozen=True)
class Contract:
    """The remaining flows and options of one trade or of many."""

    legs: tuple[Leg, ...] = ()
    strips: tuple[Strip, ...] = ()
    swap_options: tuple[SwapOption, ...] = ()
    exchanges: tuple[Exchange, ...] = ()
    protections: tuple[Protection, ...] = ()

    @cached_property
    def last_day(self) -> int:
        """The last day on which anything is owed; 0 if the trade has matured."""
        days = [int(leg.fixed.pay.max(initial=0)) for leg in self.legs]
        days += [int(strip.optionlets.pay.max(initial=0)) for strip in self.strips]
        days += [o.last_pay if o.physical else int(o.exercise_days[-1]) for o in self.swap_options]
        days += [exchange.day for exchange in self.exchanges]
        return max([0, *days, *(int(protection.days[-1]) for protection in self.protections)])

    @property
    def currencies(self) -> set[str]:
        parts: list[Leg | Strip | SwapOption | Protection]
        parts = [*self.legs, *self.strips, *self.swap_options, *self.protections]
        exchanged = {code for option in self.exchanges for code in (option.buy_currency, option.sell_currency)}
        return {part.currency for part in parts} | exchanged

    @property
    def indices(self) -> set[str]:
        legs = [*self.legs, *(leg for option in self.swap_options for leg in option.legs)]
        return {leg.index for leg in legs if leg.floating} | {strip.index for strip in self.strips}


def merge(contracts: Iterable[Contract]) -> Contract:
    """One contract with a single leg, and a single strip, for each currency and index (paper, section 6)."""
    listed = list(contracts)
    legs: dict[tuple[str, str], list[Leg]] = {}
    strips: dict[tuple[str, str], list[Optionlets]] = {}
    for contract in listed:
        for leg in contract.legs:
            legs.setdefault((leg.currency, leg.index), []).append(leg)
        for strip in contract.strips:
            strips.setdefault((strip.currency, strip.index), []).append(strip.optionlets)
    return Contract(
        tuple(_join_legs(parts) for parts in legs.values()),
        tuple(Strip(currency, index, Optionlets.join(parts)) for (currency, index), parts in strips.items()),
        tuple(option for contract in listed for option in contract.swap_options),
        tuple(option for contract in listed for option in contract.exchanges),
        tuple(protection for contract in listed for protection in contract.protections),
    )


def _join_legs(legs: list[Leg]) -> Leg:
    floating = [leg.floating for leg in legs if leg.floating]
    fixed = FixedFlows.join([leg.fixed for leg in legs])
    return Leg(legs[0].currency, fixed, legs[0].index, FloatFlows.join(floating) if floating else None)
