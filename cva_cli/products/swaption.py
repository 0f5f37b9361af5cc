"""Swaptions, and swaps that one party may cancel."""

from dataclasses import dataclass
from datetime import date
from typing import Literal

from cva_cli.errors import refuse
from cva_cli.fields import BusinessDays
from cva_cli.market.conventions import Conventions
from cva_cli.market.dates import date_of, day_of
from cva_cli.products.flows import Contract, SwapOption
from cva_cli.products.swap import Swap
from cva_cli.products.trade import SIGN, Position


@dataclass(frozen=True, kw_only=True)
class _SwapWithOption(Swap):
    position: Position
    notice_days: BusinessDays = 2

    def option(self, conventions: Conventions, first: date, once: bool, physical: bool, sign: int) -> SwapOption | None:
        """The right to enter, from a fixed period that starts on or after `first`, this swap times `sign`."""
        fixed, floating = self.fixed_periods(conventions), self.float_periods(conventions)
        calendar = conventions.calendars[fixed.calendar]
        earliest = min(day_of(first), calendar.modified_following[day_of(first)])
        frequency = self.fixed_frequency or conventions.index(self.index).fixed_frequency
        starts = calendar.schedule(day_of(self.start), day_of(self.end), frequency)[:-1]
        if earliest > starts[-1]:
            message = f"has first_cancel {first} after the start of its last fixed period, {date_of(starts[-1])}"
            raise refuse(f"{message}; move it earlier, or book a swap", "first_cancel")
        entries = starts[starts >= earliest][: 1 if once else None]
        exercises = calendar.advance(entries, -self.notice_days)
        remaining = exercises >= conventions.today
        entries, exercises = entries[remaining], exercises[remaining]
        if not len(entries):
            return None
        if unmatched := set(entries.tolist()).difference(floating.start.tolist()):
            message = f"can be exercised into {date_of(min(unmatched))}, in the middle of a floating period"
            raise refuse(f"{message}; make fixed_frequency a multiple of float_frequency", "fixed_frequency")
        legs = self.legs(conventions, fixed.since(entries[0]), floating.since(entries[0]), sign)
        today, currency = conventions.today, self.sole_currency(conventions)
        return SwapOption(self.id, currency, legs, exercises - today, entries - today, SIGN[self.position], physical)


@dataclass(frozen=True, kw_only=True)
class Swaption(_SwapWithOption):
    """`side` is the holder's. A Bermudan can be exercised before each fixed period, and has not been so far."""

    type = "swaption"

    exercise: Literal["european", "bermudan"]
    settlement: Literal["physical", "cash"] = "physical"

    def product_flows(self, conventions: Conventions) -> Contract:
        physical = self.settlement == "physical"
        option = self.option(conventions, self.start, self.exercise == "european", physical, 1)
        if option is None and physical and self.end > conventions.as_of:
            message = "is past its last exercise date; book it as a swap if it was exercised, or remove it if it lapsed"
            raise refuse(message, "start")
        return Contract(swap_options=(option,) if option else ())


@dataclass(frozen=True, kw_only=True)
class CancellableSwap(_SwapWithOption):
    """`side` is ours. If `position` is long we may cancel, before a fixed period from `first_cancel` on."""

    type = "cancellable_swap"

    first_cancel: date
    exercise: Literal["european", "bermudan"] = "bermudan"

    def product_flows(self, conventions: Conventions) -> Contract:
        if not self.start <= self.first_cancel < self.end:
            raise refuse(f"has first_cancel {self.first_cancel} outside its life; check the date", "first_cancel")
        option = self.option(conventions, self.first_cancel, self.exercise == "european", True, -SIGN[self.position])
        return Contract(super().product_flows(conventions).legs, swap_options=(option,) if option else ())
