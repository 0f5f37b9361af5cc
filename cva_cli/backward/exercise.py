"""Exercise under credit risk (paper, section 8): what is reported for a Bermudan, and how boundaries are found."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from cva_cli.arrays import Array
from cva_cli.backward.case import Holding
from cva_cli.market.conventions import Conventions
from cva_cli.products.flows import Contract, Leg, SwapOption
from cva_cli.products.swap import Swap

ALONE, NETTED = "alone", "netting set"
_POINT = 0.01
_LAST_COUPON_MOVE = 2e-5  # what is left after it is a hundredth of a basis point
_LARGEST_COUPON_MOVE = 0.05


class Boundary(NamedTuple):
    """The rate at which the holder is indifferent on an exercise day, without credit in the decision and with it."""

    day: int
    without_credit: float
    with_credit: float


@dataclass(frozen=True)
class Study:
    """`adjustment` is that of riskless exercise, and `effect` what heeding credit adds to it; both by scrambling."""

    trade: str
    scope: str
    adjustment: Array
    effect: Array
    swap_rates: list[Boundary]
    coupon: Boundary | None = None


@dataclass(frozen=True)
class Outcome:
    """A netting set's figures from some of the run's paths. Adjustments add up over them; the rest is the first's."""

    riskless: float
    adjustment: Array
    studies: list[Study]

    def __add__(self, other: "Outcome") -> "Outcome":
        studies = [
            replace(mine, adjustment=mine.adjustment + theirs.adjustment, effect=mine.effect + theirs.effect)
            for mine, theirs in zip(self.studies, other.studies, strict=True)
        ]
        return Outcome(self.riskless, self.adjustment + other.adjustment, studies)


def is_bermudan(contract: Contract) -> bool:
    return any(len(option.exercise_days) > 1 for option in contract.swap_options)


@dataclass(frozen=True)
class Bermudan:
    """`annuity` is what the holder's swap gains from a fixed rate that is higher by one."""

    holding: Holding
    coupon: float
    annuity: Leg
    host_annuity: Leg | None  # the same for the swap that a cancellable trade holds for certain

    @classmethod
    def of(cls, holding: Holding, conventions: Conventions) -> "Bermudan":
        trade, contract = holding.trade, holding.contract
        assert isinstance(trade, Swap)
        steps = {when: rate + _POINT for when, rate in trade.rate_steps.items()}
        moved = replace(trade, fixed_rate=trade.fixed_rate + _POINT, rate_steps=steps).contract(conventions)

        def annuity(before: Leg, after: Leg) -> Leg:
            return replace(
                before, fixed=replace(before.fixed, amount=(after.fixed.amount - before.fixed.amount) / _POINT)
            )

        option = annuity(contract.swap_options[0].legs[0], moved.swap_options[0].legs[0])
        return cls(holding, trade.fixed_rate, option, annuity(contract.legs[0], moved.legs[0]) if moved.legs else None)

    @property
    def option(self) -> SwapOption:
        return self.holding.contract.swap_options[0]

    @property
    def direction(self) -> float:
        """1 if the holder would receive the fixed rate, and -1 if it would pay it."""
        return float(np.sign(self.annuity.fixed.amount.sum()))

    def at_coupon(self, coupon: float) -> Contract:
        def raised(legs: tuple[Leg, ...], annuity: Leg | None) -> tuple[Leg, ...]:
            if annuity is None:
                return legs
            amounts = annuity.fixed.amount * (coupon - self.coupon)
            return (*legs, replace(annuity, fixed=replace(annuity.fixed, amount=amounts)))

        option = replace(self.option, legs=raised(self.option.legs, self.annuity))
        return Contract(raised(self.holding.contract.legs, self.host_annuity), swap_options=(option,))

    def swap_rates(self, swaps: Array, annuities: Array) -> Array:
        """Par rates, from the values of the holder's swap and of its annuity."""
        return np.asarray(self.coupon - swaps / np.where(annuities == 0, np.inf, annuities))

    def boundary(self, number: int, rates: Array, riskless: Array, risky: Array) -> list[Boundary]:
        """The swap rate that has as many points on its better side as there are points exercised, by each rule.

        There is none today, when rates are known, or where a rule exercises at all points or at none.
        """
        day, counts = int(self.option.exercise_days[number]), np.array([riskless.sum(), risky.sum()])
        if day == 0 or counts.min() < 1 or counts.max() > len(rates) - 1 or np.ptp(rates) < 1e-9:
            return []
        found = np.interp(counts - 0.5, np.arange(len(rates)), np.sort(self.direction * rates)) * self.direction
        return [Boundary(day, *found.tolist())]


class Root(NamedTuple):
    coupon: float
    slope: float


def indifferent_coupon(advantage: Callable[[float], float], guess: Root) -> Root | None:
    """The coupon at which the advantage of exercising is zero, by the secant method; None if there is none."""
    (coupon, slope), now = guess, advantage(guess.coupon)
    for attempt in range(20):
        if slope * guess.slope <= 0:
            break
        move = float(np.clip(-now / slope, -_LARGEST_COUPON_MOVE, _LARGEST_COUPON_MOVE))
        if not move or (attempt and abs(move) < _LAST_COUPON_MOVE):
            return Root(coupon + move, slope)
        before, coupon = now, coupon + move
        now = advantage(coupon)
        slope = (now - before) / move
    return None
