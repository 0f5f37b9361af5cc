"""The terms that all trades share."""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from datetime import date
from typing import ClassVar, Literal, Self

from cva_cli.arrays import Array
from cva_cli.errors import refuse
from cva_cli.fields import Amount, BusinessDays, Size
from cva_cli.market.conventions import Conventions
from cva_cli.market.dates import Tenor, day_of
from cva_cli.products.flows import Contract, Leg
from cva_cli.products.legs import Periods, fixed_leg, payments, unpaid_periods

Position = Literal["long", "short"]
Thinning = Literal["daily", "weekly", "monthly"]
SIGN = {"long": 1, "short": -1, "payer": 1, "receiver": -1, "buyer": 1, "seller": -1}


@dataclass(frozen=True, kw_only=True)
class Trade(ABC):
    """A premium or fee is positive when we receive it."""

    type: ClassVar[str]

    id: str
    netting_set: str
    premium: Amount = 0.0
    premium_date: date | None = None
    premium_currency: str | None = None
    fees: dict[date, Amount] = field(default_factory=dict)
    break_dates: tuple[date, ...] = ()
    break_barrier: Size = 0.0

    @abstractmethod
    def product_flows(self, conventions: Conventions) -> Contract:
        """The product's own flows and options, without premium and fees."""

    @abstractmethod
    def sole_currency(self, conventions: Conventions) -> str | None:
        """The currency of a premium that names none; None if the trade has two."""

    @abstractmethod
    def annuity(self, conventions: Conventions) -> Leg:
        """What a running spread of 1 on the notional would still pay us. It turns a charge into a spread."""

    def thinned(self, observation: Thinning) -> Self:
        """The trade that stands in for this one when daily observations are thinned."""
        return self

    def contract(self, conventions: Conventions) -> Contract:
        contract = self.product_flows(conventions)
        if self.break_barrier and not self.break_dates:
            raise refuse("has a break_barrier but no break_dates; add them", "break_barrier")
        if self.premium and not self.premium_date:
            raise refuse("has a premium but no premium_date; add it", "premium")
        if not (self.fees or self.premium_date):
            return contract
        due = [*self.fees.items(), *([(self.premium_date, self.premium)] if self.premium_date else [])]
        currency = self.premium_currency or self.sole_currency(conventions)
        if currency is None:
            raise refuse("has two currencies, so its premium and fees need a premium_currency; add it", "premium")
        extra = payments(conventions, currency, [day_of(when) for when, _ in due], [amount for _, amount in due])
        return replace(contract, legs=(*contract.legs, extra))


def require_order(start: date, end: date) -> None:
    if end <= start:
        raise refuse(f"ends on {end}, which is not after its start, {start}; check the dates", "end")


def require_within(name: str, dates: Iterable[date], start: date, end: date) -> None:
    for when in dates:
        if not start <= when <= end:
            raise refuse(f"has {when} in {name}, outside its life from {start} to {end}; check the date", name)


@dataclass(frozen=True, kw_only=True)
class RateTrade(Trade):
    """A trade on one notional and an index. `currency` is optional, and is checked against the index's."""

    notional: Size
    start: date
    end: date
    index: str
    currency: str | None = None
    calendar: str | None = None

    def sole_currency(self, conventions: Conventions) -> str:
        currency = conventions.index(self.index).currency
        if self.currency not in (None, currency):
            raise refuse(f"is in {self.currency}, but {self.index} is in {currency}; correct one", "currency")
        return currency


@dataclass(frozen=True, kw_only=True)
class PeriodicTrade(RateTrade):
    """`notional_steps` gives the notional of the periods that start on or after each date."""

    float_frequency: Tenor | None = None
    payment_lag: BusinessDays = 0
    notional_steps: dict[date, Size] = field(default_factory=dict)

    def periods(self, conventions: Conventions, frequency: Tenor | None, default: Tenor) -> Periods:
        require_order(self.start, self.end)
        require_within("notional_steps", self.notional_steps, self.start, self.end)
        calendar = self.calendar or conventions.index(self.index).calendar
        frequency = default if frequency is None else frequency
        return unpaid_periods(conventions, self.start, self.end, frequency, calendar, self.payment_lag)

    def float_periods(self, conventions: Conventions) -> Periods:
        return self.periods(conventions, self.float_frequency, conventions.index(self.index).float_period)

    def notionals(self, conventions: Conventions, periods: Periods) -> Array | float:
        return periods.stepped(conventions, self.notional, self.notional_steps)

    def annuity(self, conventions: Conventions) -> Leg:
        periods, basis = self.float_periods(conventions), conventions.index(self.index).day_count
        return fixed_leg(self.sole_currency(conventions), periods, self.notionals(conventions, periods), basis)
