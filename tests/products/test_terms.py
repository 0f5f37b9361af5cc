"""Terms at the edges: what is refused, what has matured, and which fixings count."""

from dataclasses import replace
from datetime import date

import pytest

from cva_cli.market.conventions import Conventions
from cva_cli.market.spec import MarketSpec
from cva_cli.products.swap import Swap
from tests.products.book import AS_OF, CANCELLABLE, CAP, CROSS, EUROPEAN, FORWARD, FRA, MARKET, RANGE, SWAP, listed
from tests.support import DROP

PAST = {"start": "2020-06-30", "end": "2026-06-30"}
BASIS = {key: SWAP[key] for key in ("notional", "start", "end", "index", "side")} | {"type": "basis_swap"}
FAULTS = [
    (SWAP | {"end": SWAP["start"]}, "not after its start"),
    (SWAP | {"start": "2026-09-19", "end": "2026-09-20"}, "no business day between"),
    (FRA | {"start": "2026-09-19", "end": "2026-09-20"}, "no business day between"),
    (SWAP | {"float_frequency": "0M"}, "frequency of 0"),
    (SWAP | {"index": "EUR-EURIBOR-6"}, "did you mean 'EUR-EURIBOR-6M'"),
    (SWAP | {"index": "EUR-EONIA"}, "needs a curve for EUR-EONIA"),
    (SWAP | {"currency": "USD"}, "is in USD, but EUR-EURIBOR-6M is in EUR"),
    (SWAP | {"calendar": "PARIS"}, "there is no calendar 'PARIS'"),
    (SWAP | {"notional_steps": {"2040-01-01": 1e6}}, "2040-01-01 in notional_steps, outside its life"),
    (SWAP | {"start": "2026-03-16"}, "needs the EUR-EURIBOR-6M fixing of 2026-03-12"),
    (SWAP | {"start": "2026-06-26", "index": "GBP-SONIA"}, "needs the GBP-SONIA fixing of 2026-06-26, 2026-06-29;"),
    (RANGE | {"start": "2026-06-29"}, "needs the EUR-EURIBOR-6M fixing of 2026-06-29;"),
    (CAP | {"premium": 1e5}, "no premium_date"),
    (FORWARD | {"premium": 1e5, "premium_date": "2027-01-04"}, "need a premium_currency"),
    (FORWARD | {"buy_currency": "EUR"}, "buys and sells EUR"),
    (FRA | {"index": "EUR-ESTR"}, "FRA on the overnight index"),
    (BASIS | {"other_index": "USD-SOFR"}, "indices of two currencies"),
    (CROSS, "exactly one of receive_rate and receive_index"),
    (CROSS | {"receive_index": "EUR-ESTR"}, "has EUR-ESTR on its USD leg"),
    (CROSS | {"receive_currency": "EUR", "receive_rate": 0.02}, "pays and receives EUR"),
    (EUROPEAN | {"start": "2026-07-01"}, "past its last exercise date"),
    (CANCELLABLE | {"first_cancel": "2031-01-15"}, "after the start of its last fixed period, 2030-09-16"),
    (CANCELLABLE | {"fixed_frequency": "3M"}, "2028-12-15, in the middle of a floating period"),
]


def test_faulty_terms_are_refused_together_each_with_its_line(desk):
    trades = listed({f"T{k}": terms for k, (terms, _) in enumerate(FAULTS)})
    desk.write({"trades": trades, "market": {"fixings": DROP}}, base=MARKET)
    lines = desk.cva("run", code=2).stderr.splitlines()
    for k, (_, message) in enumerate(FAULTS):
        (line,) = (line for line in lines if f" T{k} " in line or f" T{k}: " in line)
        assert message in line
        assert "run.yaml:" in line


def test_matured_trades_need_no_fixing_and_are_worth_zero_with_a_warning(desk):
    matured = [
        SWAP,
        CAP,
        RANGE,
        FRA,
        EUROPEAN,
        CANCELLABLE | {"first_cancel": "2022-06-30"},
        CROSS | {"receive_rate": 0},
    ]
    trades = {f"T{k}": terms | PAST for k, terms in enumerate(matured)} | {"FX": FORWARD | {"end": PAST["end"]}}
    changes = {"trades": listed(trades), "market": {"fixings": DROP}, "simulation": {"paths": 512}}
    warnings = desk.write(changes, base=MARKET).cva("run").stderr
    assert all(f"{name} has matured" in warnings for name in trades)
    assert desk.table("values", "trades")["npv"] == [0] * len(trades)


def floating_leg(fixings, index, start, **terms):
    swap = Swap(
        id="S",
        netting_set="N",
        notional=360,
        start=start,
        end=start.replace(year=2027),
        index=index,
        side="payer",
        fixed_rate=0,
    )
    conventions = Conventions(AS_OF, MarketSpec({}, {}, fixings={index: fixings}))
    return replace(swap, **terms).contract(conventions).legs[1]


def test_a_fixing_due_today_is_projected_unless_it_is_given():
    assert floating_leg({}, "EUR-EURIBOR-6M", date(2026, 7, 2)).floating.fixing[0] == 0
    leg = floating_leg({AS_OF: 0.02}, "EUR-EURIBOR-6M", date(2026, 7, 2))
    assert len(leg.floating) == 1
    assert leg.fixed.amount[0] == pytest.approx(0.02 * (date(2027, 1, 4) - date(2026, 7, 2)).days)


def test_an_overnight_period_that_is_over_but_unpaid_is_a_known_amount():
    fixings = {date(2026, 6, 25): 0.02, date(2026, 6, 26): 0.03}
    leg = floating_leg(fixings, "EUR-ESTR", date(2026, 6, 25), end=date(2026, 6, 29), payment_lag=2)
    assert not leg.floating
    assert leg.fixed.pay.tolist() == [1]
    assert leg.fixed.amount == pytest.approx([360 * ((1 + 0.02 / 360) * (1 + 3 * 0.03 / 360) - 1)])


def test_a_period_that_starts_on_a_day_with_no_fixing_takes_the_one_before():
    leg = floating_leg({}, "GBP-LIBOR-6M", date(2026, 8, 31), calendar="TARGET")  # a bank holiday in London
    assert leg.floating.fixing[0] == (date(2026, 8, 28) - AS_OF).days
