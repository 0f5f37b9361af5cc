"""A product's annuity is what one more unit of its running rate is worth."""

from dataclasses import replace

import pytest

from cva_cli.inputs.run import load_run
from cva_cli.valuation.linear import present_value
from tests.products.book import MARKET, NOTIONAL, TRADES, listed
from tests.stages.spread import CDS
from tests.support import Desk


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    third = {"credit": {"names": {"THIRD": MARKET["credit"]["names"]["ACME"]}}}
    desk = Desk(tmp_path_factory.mktemp("annuities"))
    return load_run(desk.write({"trades": listed(TRADES | {"cds": CDS})}, third, base=MARKET).run_file)


def named(run, name):
    return next(trade for trade in run.book.trades if trade.id == name)


@pytest.mark.parametrize(
    ("name", "rate"),
    [
        ("seasoned swap", "fixed_rate"),
        ("swap with a stub", "fixed_rate"),
        ("lagged overnight swap", "fixed_rate"),
        ("basis swap", "spread"),
        ("cross-currency swap", "receive_rate"),
        ("amortising cross-currency swap", "receive_spread"),
    ],
)
def test_an_annuity_is_the_value_of_a_higher_rate(run, name, rate):
    trade = named(run, name)
    moved = replace(trade, **{rate: getattr(trade, rate) + 1})
    before, after = (present_value(run.market, one.contract(run.conventions).legs) for one in (trade, moved))
    assert present_value(run.market, [trade.annuity(run.conventions)]) == pytest.approx(abs(after - before))


@pytest.mark.parametrize(
    ("name", "currency", "total"),
    [
        ("cap", "EUR", NOTIONAL * 1826 / 360),
        ("bermudan", "EUR", NOTIONAL * 4),
        ("fra", "EUR", NOTIONAL * 184 / 360),
        ("cashflow", "GBP", NOTIONAL * 949 / 365),
        ("fx option", "USD", 12.2e6 * 1351 / 365),
        ("cds", "EUR", 5e6 * 1459 / 360),
    ],
)
def test_an_annuity_pays_the_notional_for_the_trades_life(run, name, currency, total):
    leg = named(run, name).annuity(run.conventions)
    assert (leg.currency, leg.fixed.amount.sum()) == (currency, pytest.approx(total))
