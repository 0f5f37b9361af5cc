"""Curves from par quotes: Newton's method on all of a curve's forward rates at once."""

from dataclasses import dataclass
from datetime import date
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from cva_cli.arrays import Array
from cva_cli.errors import refuse
from cva_cli.market.conventions import Conventions, QuotedSwap, in_order
from cva_cli.market.curves import Curve, years_in_segments
from cva_cli.market.dates import Pillar, pillar_day, year_fractions
from cva_cli.market.indices import Index
from cva_cli.market.spec import CurveSpec, DepositPillar

_MOST_ITERATIONS = 40
_PRICE_TOLERANCE = 1e-14


class _Quote(NamedTuple):
    kind: str
    pillar: DepositPillar
    swap: QuotedSwap


@dataclass(frozen=True)
class _Terms:
    """A quote's price is the sum over its terms of (amount - rate x accrual) x discount(pay) x growth.

    The log of a growth is `growing` @ the curve's rates, and that of its own discount factor -`discounting` @ them.
    """

    quotes: list[_Quote]
    nodes: Array
    owners: Array
    pay: Array
    amounts: Array
    accruals: Array
    growing: Array
    discounting: Array


def bootstrap(conventions: Conventions, index: Index, spec: CurveSpec, discount: Curve | None) -> Curve:
    """The curve that prices each deposit and swap at par. With no `discount` it discounts itself."""
    terms = _terms(conventions, index, tuple(spec.deposit_rates), tuple(spec.swap_rates))
    rates = quoted = np.array([getattr(spec, quote.kind)[quote.pillar] for quote in terms.quotes])
    amounts = (terms.amounts - quoted[terms.owners] * terms.accruals) * (discount(terms.pay) if discount else 1)
    loadings = terms.growing if discount else terms.growing - terms.discounting
    members = terms.owners == np.arange(len(rates))[:, None]
    for iteration in range(_MOST_ITERATIONS):
        values = amounts * np.exp(loadings @ rates)
        prices = np.bincount(terms.owners, values)
        # Rounding can keep a long swap's price off the finest tolerance.
        is_off = ~(np.abs(prices) < _PRICE_TOLERANCE * (1 if iteration < _MOST_ITERATIONS // 4 else 1e3))
        if not is_off.any():
            return Curve(terms.nodes, rates)
        try:
            rates = rates - np.clip(np.linalg.solve((members * values) @ loadings, prices), -0.1, 0.1)
        except np.linalg.LinAlgError:
            break
    first = int(np.argmax(is_off))
    kind, pillar, _ = terms.quotes[first]
    message = f"no curve fits the {pillar} quote of {quoted[first]:.4%} beside the others; check it and its unit"
    raise refuse(message, kind, pillar)


@lru_cache(maxsize=32)
def _terms(
    conventions: Conventions, index: Index, deposits: tuple[DepositPillar, ...], maturities: tuple[Pillar, ...]
) -> _Terms:
    """Kept, since greeks move each quote in turn and the dates stay."""
    quotes = [_Quote("deposit_rates", pillar, _deposit(conventions, index, pillar)) for pillar in deposits]
    quotes += [_Quote("swap_rates", p, conventions.quoted_swap(index, conventions.today, p)) for p in maturities]
    quotes = [quote for _, _, quote in in_order([(int(q.swap.fixed_days[-1]), q.pillar, q) for q in quotes])]
    swaps = [quote.swap for quote in quotes]
    starts, ends = (np.concatenate([s.float_days[part] for s in swaps]) for part in (slice(-1), slice(1, None)))
    fixed = np.concatenate([swap.fixed_days[1:] for swap in swaps])
    # Each floating coupon's growth, then the 1 taken off each, then the fixed coupons.
    counts = [len(swap.float_days) - 1 for swap in swaps] * 2 + [len(swap.accruals) for swap in swaps]
    owners = np.repeat(np.tile(np.arange(len(quotes)), 3), counts)
    pay, start = np.concatenate((ends, ends, fixed)), np.concatenate((starts, ends, fixed))
    amounts = np.repeat([1.0, -1.0, 0.0], [len(ends), len(ends), len(fixed)])
    accruals = np.concatenate((np.zeros(2 * len(ends)), *(swap.accruals for swap in swaps)))
    nodes = np.array([quote.swap.fixed_days[-1] for quote in quotes])
    discounting = years_in_segments(nodes, pay)
    growing = discounting - years_in_segments(nodes, start)
    return _Terms(quotes, nodes, owners, pay, amounts, accruals, growing, discounting)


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
