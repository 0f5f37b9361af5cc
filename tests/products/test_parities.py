"""Portfolios that pay the same are worth the same, today and on every path."""

import numpy as np
import pytest

from tests.products.book import (
    BERMUDAN,
    CANCELLABLE,
    CAP,
    CROSS,
    DIGITAL,
    EUROPEAN,
    FORWARD,
    FRA,
    FX_OPTION,
    NOTIONAL,
    RANGE,
    SEASONED,
    STEPS,
    SWAP,
    ValuedBook,
)
from tests.support import Desk

BP = 1e-4 * NOTIONAL
SHORT, RECEIVER = {"position": "short"}, {"side": "receiver"}
AS_FLOATING = {"fixed_frequency": "6M", "fixed_day_count": "ACT/360"}
OVERNIGHT = SEASONED | {"index": "USD-SOFR", "payment_lag": 2}
LAST_YEAR = {"start": "2031-02-17"}
TO_2028 = {"end": "2028-09-15"}
BACK = {"buy_currency": "EUR", "buy_amount": NOTIONAL, "sell_currency": "USD", "sell_amount": 12.2e6}
BASIS = {key: SWAP[key] for key in ("notional", "start", "end", "index", "side")} | {"type": "basis_swap"}


def fixed_coupons(digital):
    """The difference of two swaps is a fixed leg alone."""
    terms = SWAP | RECEIVER | {key: digital[key] for key in ("start", "end")} | AS_FLOATING
    return [terms | {"fixed_rate": digital["payout"]}, terms | {"side": "payer", "fixed_rate": 0}]


def cashflow(currency, amount, end):
    return {"type": "cashflow", "currency": currency, "amount": amount, "end": end}


PARITIES = {
    "cap less floor is a swap": ([CAP, CAP | SHORT | {"type": "floor"}], [SWAP | AS_FLOATING]),
    "so it is when they amortise": (
        [CAP | STEPS, CAP | STEPS | SHORT | {"type": "floor"}],
        [SWAP | STEPS | AS_FLOATING],
    ),
    "so it is on a seasoned overnight rate": (
        [CAP | OVERNIGHT, CAP | OVERNIGHT | SHORT | {"type": "floor"}],
        [SWAP | OVERNIGHT],
    ),
    "digital cap and floor make a fixed leg": ([DIGITAL, DIGITAL | {"type": "digital_floor"}], fixed_coupons(DIGITAL)),
    "so do daily ones": ([RANGE, RANGE | {"type": "digital_floor"}], fixed_coupons(RANGE)),
    "a one-date Bermudan is the European": ([BERMUDAN | LAST_YEAR], [EUROPEAN | LAST_YEAR]),
    "payer less receiver is the forward swap": (
        [EUROPEAN, EUROPEAN | SHORT | RECEIVER],
        [SWAP | {key: EUROPEAN[key] for key in ("start", "end")}],
    ),
    "a cancellable swap is a swap and a Bermudan": (
        [CANCELLABLE],
        [SWAP, BERMUDAN | RECEIVER | {"start": CANCELLABLE["first_cancel"], "end": SWAP["end"]}],
    ),
    "a swap that they may cancel once is a shorter swap and a European": (
        [CANCELLABLE | SHORT | {"exercise": "european"}],
        [SWAP | TO_2028, EUROPEAN | SHORT | RECEIVER | {"start": "2028-09-15", "end": SWAP["end"]}],
    ),
    "FX call less put is the forward": ([FX_OPTION, FX_OPTION | BACK | SHORT], [FORWARD]),
    "an FX forward is two payments": (
        [FORWARD],
        [cashflow("USD", 12.2e6, FORWARD["end"]), cashflow("EUR", -NOTIONAL, FORWARD["end"])],
    ),
    "a premium and a fee are payments": (
        [FRA | {"premium": -3e5, "premium_date": "2027-01-11", "fees": {"2026-01-05": 9e5, "2028-01-10": 1e5}}],
        [FRA, cashflow("EUR", -3e5, "2027-01-11"), cashflow("EUR", 1e5, "2028-01-10")],
    ),
    "an amortising swap is a stack of swaps": (
        [SWAP | STEPS],
        [SWAP | {"notional": size, "end": f"{year}-09-15"} for size, year in ((3e6, 2028), (4e6, 2030), (3e6, 2031))],
    ),
    "a basis swap is two swaps": (
        [BASIS | {"spread": 0.001, "other_index": "EUR-EURIBOR-3M", "other_spread": 0.003}],
        [SWAP | RECEIVER | {"spread": 0.001}, SWAP | {"index": "EUR-EURIBOR-3M", "spread": 0.003}],
    ),
    "a cross-currency swap's coupons lie between two FX forwards": (
        [CROSS | {"receive_rate": 0, "pay_index": "EUR-EURIBOR-6M", "pay_spread": 0, "calendar": "TARGET"}],
        [
            FORWARD | BACK | {"sell_amount": 11.5e6, "end": CROSS["start"]},
            FORWARD | {"buy_amount": 11.5e6, "end": CROSS["end"]},
            SWAP | RECEIVER | {"fixed_rate": 0},
        ],
    ),
}


def named(parity, side):
    return {f"{parity} {side} {k}": terms for k, terms in enumerate(PARITIES[parity][side])}


@pytest.fixture(scope="module")
def book(tmp_path_factory):
    trades = {name: terms for parity in PARITIES for side in (0, 1) for name, terms in named(parity, side).items()}
    return ValuedBook(Desk(tmp_path_factory.mktemp("parities")), trades, {"simulation": {"paths": 512}})


@pytest.mark.parametrize("parity", PARITIES)
def test_parity(book, parity):
    left, right = (sum(book.npvs[name] for name in named(parity, side)) for side in (0, 1))
    assert left == pytest.approx(right, abs=0.02 * BP)
    left, right = (sum(map(book.values, named(parity, side))) for side in (0, 1))
    assert np.abs(left).max() > 50 * BP
    assert np.sqrt(((left - right) ** 2).mean(axis=1)).max() < 0.5 * BP
