"""Curves from par quotes: Newton's method on all of a curve's forward rates at once."""

from dataclasses import dataclass
from datetime import date

import numpy as np

from cva_cli.arrays import Array
from cva_cli.errors import refuse
from cva_cli.market.conventions import Conventions, QuotedSwap, in_order
from cva_cli.market.curves import Curve, years_in_segments
from cva_cli.market.dates import pillar_day, year_fractions
from cva_cli.market.indices import Index
from cva_cli.market.spec import CurveSpec, DepositPillar

_MOST_ITERATIONS = 40
_PRICE_TOLERANCE = 1e-14


@dataclass(frozen=True)
class _Quote:
    kind: str
    pillar: DepositPillar
    rate: float
    swap: QuotedSwap


def bootstrap(conventions: Conventions, index: Index, spec: CurveSpec, discount: Curve | None) -> Curve:
    """The curve that prices each deposit and swap at par. With no `discount` it discounts itself."""
    quotes = _quotes(conventions, index, spec)
    nodes = np.array([quote.swap.fixed_days[-1] for quote in quotes])
    owners, pay, start, end, amounts = _terms(quotes)
    loadings = years_in_segments(nodes, end) - years_in_segments(nodes, start)
    if discount is None:
        loadings -= years_in_segments(nodes, pay)
    else:
        amounts = amounts * discount(pay)
    rates = np.array([quote.rate for quote in quotes])
    for _ in range(_MOST_ITERATIONS):
        by_quote = (owners == np.arange(len(quotes))[:, None]) * (amounts * np.exp(loadings @ rates))
        prices = by_quote.sum(axis=1)
        if np.abs(prices).max() < _PRICE_TOLERANCE:
            return Curve(nodes, rates)
        step = np.linalg.lstsq(by_quote @ loadings, prices)[0]
        rates = rates - np.clip(step, -0.1, 0.1)
    worst = quotes[int(np.argmax(np.abs(prices) > 1e3 * _PRICE_TOLERANCE))]
    if np.abs(prices).max() < 1e3 * _PRICE_TOLERANCE:
        return Curve(nodes, rates)
    message = f"no curve fits the {worst.pillar} quote of {worst.rate:.4%} beside the others; check it and its unit"
    raise refuse(message, worst.kind, worst.pillar)


def _quotes(conventions: Conventions, index: Index, spec: CurveSpec) -> list[_Quote]:
    quotes = [
        _Quote("deposit_rates", pillar, rate, _deposit(conventions, index, pillar))
        for pillar, rate in spec.deposit_rates.items()
    ]
    quotes += [
        _Quote("swap_rates", pillar, rate, conventions.quoted_swap(index, conventions.today, pillar))
        for pillar, rate in spec.swap_rates.items()
    ]
    return [quote for _, _, quote in in_order([(int(q.swap.fixed_days[-1]), q.pillar, q) for q in quotes])]


def _deposit(conventions: Conventions, index: Index, pillar: DepositPillar) -> QuotedSwap:
    calendar = conventions.calendars[index.calendar]
    if isinstance(pillar, str):
        start = int(calendar.following[conventions.today])
        end = int(calendar.advance(start, 1))
    else:
        start = conventions.spot(index, conventions.today)
        within_month = not isinstance(pillar, date) and not pillar.months
        end = (calendar.following if within_month else calendar.modified_following)[pillar_day(start, pillar)]
    if end <= start:
        raise refuse(f"pillar {pillar} is not after the spot date; remove it", "deposit_rates", pillar)
    days = np.array([start, end])
    return QuotedSwap(
        days - conventions.today, year_fractions(days[:1], days[1:], index.day_count), days - conventions.today
    )


def _terms(quotes: list[_Quote]) -> tuple[Array, ...]:
    """Each quote's price as a sum of amount x discount(pay) x growth(start, end): owner, pay, start, end, amount."""
    terms = []
    for owner, quote in enumerate(quotes):
        starts, ends, fixed = quote.swap.float_days[:-1], quote.swap.float_days[1:], quote.swap.fixed_days[1:]
        ones = np.ones(len(ends))
        pay = np.concatenate((ends, ends, fixed))
        amounts = np.concatenate((ones, -ones, -quote.rate * quote.swap.accruals))
        terms.append((np.full(len(pay), owner), pay, np.concatenate((starts, ends, fixed)), pay, amounts))
    return tuple(np.concatenate(column) for column in zip(*terms, strict=True))
