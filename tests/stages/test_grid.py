"""Grids as given, and the automatic one: its accuracy, its size, and when it is kept."""

from datetime import date, timedelta

import numpy as np
import pytest

from cva_cli.inputs.run import load_run
from cva_cli.stages.grid import new_grid
from tests.products.book import AS_OF, FORWARD, MARKET, SWAP, TRADES, listed

AUTO = {"simulation": {"grid": "auto"}}
LONG = SWAP | {"end": "2056-09-15"}
PAYMENT = TRADES["cashflow"] | {"currency": "EUR", "amount": 1e6}


def grid_of(desk, trades, *changes):
    return new_grid(load_run(desk.write(AUTO, {"trades": listed(trades)}, *changes, base=MARKET).run_file))


def each_alone(trades):
    return {
        "trades": [terms | {"id": name, "netting_set": name} for name, terms in trades.items()],
        "netting_sets": {name: {"counterparty": "ACME"} for name in trades},
    }


def test_single_trades_agree_with_a_weekly_grid(desk):
    """Both sums are taken from one run on the two grids together, so that noise does not come between them."""
    names = ("swap", "seasoned swap", "overnight swap", "cross-currency swap", "cap", "fx option", "bermudan")
    book = each_alone({name: TRADES[name] for name in names} | {"long": SWAP | {"end": "2041-09-15"}})
    auto = grid_of(desk, {}, book)
    both = np.union1d(auto, weekly := np.arange(0, auto[-1] + 7, 7))
    dates = [AS_OF + timedelta(day) for day in both[1:].tolist()]
    desk.run(book, {"simulation": {"grid": dates, "paths": 512, "credit_paths": 512}}, base=MARKET)
    for name in book["netting_sets"]:
        epe = np.array([row["epe"] for row in desk.rows("cva", "exposure", netting_set=name)])
        sums = [epe[both.searchsorted(grid[1:])] @ -np.diff(np.exp(-0.02 * grid / 365)) for grid in (auto, weekly)]
        print(f"{name}: {sums[0] / sums[1] - 1:+.2%}")
        assert sums[0] == pytest.approx(sums[1], rel=0.015), name


@pytest.mark.parametrize("beside", [{}, {"long": LONG}], ids=["alone", "beside a 30-year swap"])
def test_a_short_payment_is_at_risk_until_it_is_paid(desk, beside):
    """Its discounted exposure is constant, so its CVA is LGD x value x PD. A weekly grid loses up to 7 days of it."""
    lives = (45, 200, 1000)
    trades = {str(days): PAYMENT | {"end": str(AS_OF + timedelta(days))} for days in lives}
    desk.run(AUTO, each_alone(trades | beside), {"simulation": {"paths": 512}}, base=MARKET)
    for days in lives:
        (row,) = desk.rows("cva", "summary", netting_set=str(days))
        at_risk = -np.log1p(-row["cva_formula"] / (0.6 * row["npv"])) / 0.02 * 365
        assert at_risk == pytest.approx(days - 1, rel=0.01, abs=3)


@pytest.mark.parametrize("days", [1, 2, 9, 100, 3000, 36_000])
def test_any_horizon_gets_rising_dates_that_end_with_the_book(desk, days):
    grid = grid_of(desk, {"only": PAYMENT | {"end": str(AS_OF + timedelta(days))}})
    assert (grid[0], grid[-1]) == (0, days)
    assert np.diff(grid).min() > 0
    assert min(days, 90) <= len(grid) - 1 <= 250


def test_puts_and_breaks_are_grid_dates(desk):
    puts = [date(2027 + k // 4, 1 + 3 * (k % 4), 10) for k in range(90)]
    terms = {"netting_sets": {"SET": {"mutual_puts": {"dates": puts, "barrier": 1e6}}}}
    grid = grid_of(desk, {"long": LONG | {"break_dates": ["2033-02-02"]}}, terms)
    assert {(when - AS_OF).days for when in [*puts, date(2033, 2, 2)]} <= set(grid.tolist())
    assert len(grid) - 1 <= 250


def test_quotes_and_the_order_of_trades_do_not_move_the_grid(desk):
    moved = {"market": {"curves": {"EUR-EURIBOR-6M": {"zero_rates": {"5Y": 0.04}}}, "fx": {"EURUSD": 1.4}}}
    assert grid_of(desk, dict(reversed(TRADES.items())), moved).tolist() == grid_of(desk, TRADES).tolist()


def test_a_saved_grid_is_kept_while_it_covers_the_book(desk):
    def dates(**trades):
        desk.run(AUTO, {"trades": listed(trades), "simulation": {"paths": 512}}, base=MARKET)
        return desk.table("market", "grid")["date"]

    first = dates(swap=SWAP)
    assert dates(forward=FORWARD) == first
    desk.write(AUTO, {"trades": listed({"long": LONG}), "simulation": {"paths": 512}}, base=MARKET)
    assert "before the book does" in desk.cva("value", code=2).stderr
    assert dates(long=LONG)[-1] == "2056-09-15"


def test_a_horizon_extends_the_grid_for_trades_to_come(desk):
    assert grid_of(desk, {"swap": SWAP}, {"simulation": {"horizon": "10Y"}})[-1] == (date(2036, 6, 30) - AS_OF).days


@pytest.mark.parametrize(
    ("grid", "dates"),
    [
        ({"step": "4M", "end": "2027-07-15"}, ["2026-10-30", "2027-02-28", "2027-06-30", "2027-07-15"]),
        (["1Y", "2026-12-25", "1W"], ["2026-07-07", "2026-12-25", "2027-06-30"]),
    ],
)
def test_given_grids_are_unadjusted(desk, grid, dates):
    days = grid_of(desk, {"swap": SWAP}, {"simulation": {"grid": grid}})
    assert [str(AS_OF + timedelta(day)) for day in days[1:].tolist()] == dates
