"""Collateral, puts and breaks."""

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.stats import norm

from cva_cli.aggregation.exposure import Cube, Exposure
from cva_cli.aggregation.terms import Side, Terms
from tests.credit.runs import (
    FLAT,
    MILLION,
    OWN,
    VOLATILITY,
    assert_near,
    call,
    cashflow,
    formula,
    forward,
    profile,
    run,
    terms,
)

FULL = {"threshold": 0, "own_threshold": 0}
FEW = {"simulation": {"paths": 64}}


def assert_profile(found, column, exact, dates=slice(1, None)):
    errors, exact = found[f"{column}_se"][dates], np.broadcast_to(exact, found[column].shape)[dates]
    assert errors.mean() < 0.025 * exact.mean()
    assert (np.abs(found[column][dates] - exact) <= 4.5 * errors + 1e-6 * exact).all()


@pytest.mark.parametrize("days", [1, 14, 120])
def test_with_a_zero_threshold_exposure_is_the_move_over_the_margin_period(desk, days):
    row = run(desk, terms(csa=FULL | {"margin_period": f"{days}D"}), {"simulation": {"paths": 8192}})
    found = profile(desk)
    exact = MILLION * call(1, np.minimum(found["years"], days / 365))
    assert_profile(found, "epe", exact)
    assert_profile(found, "ene", exact)
    assert_near(row, "cva", formula(exact, found["years"]))


def test_the_margin_period_of_a_normally_distributed_value_on_a_quarterly_grid(desk):
    """At zero rates and a small volatility a zero bond moves by -B dr, with no drift."""
    rates = {"model": {"rates": {"EUR": {"volatility": 0.002}}}, "simulation": {"paths": 16384}}
    run(desk, rates, terms(csa=FULL | {"margin_period": "14D"}), {"trades": [cashflow(end="2036-06-30")]})
    found = profile(desk)
    loading = -np.expm1(-0.03 * (3653 / 365 - found["years"] + 7 / 365)) / 0.03
    exact = MILLION * loading * 0.002 * np.sqrt(14 / 365) * norm.pdf(0)
    assert_profile(found, "epe", exact)
    assert found["epe"][1:].sum() == pytest.approx(exact[1:].sum(), rel=0.01)


def test_a_one_way_csa_protects_one_side(desk):
    bare, ours, theirs = (
        run(desk, OWN, terms(csa=x) if x else {}) for x in ({}, {"threshold": 0}, {"own_threshold": 0})
    )
    assert (ours["cva"], theirs["dva"]) == (0, 0)
    assert (ours["dva"], theirs["cva"]) == pytest.approx((bare["dva"], bare["cva"]), rel=1e-12)


def test_an_independent_amount_moves_the_strike_and_is_at_risk_for_whoever_posts_it(desk):
    run(desk, OWN, terms(csa={"threshold": "200k", "independent_amount": "50k"}))
    found = profile(desk)
    assert_profile(found, "epe", MILLION * (call(1, found["years"]) - call(1.15, found["years"])))
    row = run(desk, OWN, terms(csa=FULL | {"own_independent_amount": "50k"}), {"trades": [forward(end="2029-01-15")]})
    found = profile(desk)
    assert found["epe"] == pytest.approx(50_000 * (found["date"] < "2029-01-15"))
    assert row["cva_formula"] == pytest.approx(formula(found["epe"], found["years"]))
    assert row["dva"] == pytest.approx(0, abs=1e-6)


def test_a_minimum_transfer_leaves_the_first_small_move_uncovered(desk):
    run(desk, terms(csa=FULL | {"minimum_transfer": "80k"}), {"simulation": {"paths": 8192}})
    found = profile(desk)
    deviation = VOLATILITY * np.sqrt(found["years"][1])
    exact = quad(lambda x: np.expm1(x) * norm.pdf(x, -(deviation**2) / 2, deviation), 0, np.log(1.08))[0]
    assert_profile(found, "epe", MILLION * exact, slice(1, 2))
    assert 0 < found["pfe"].max() < 80_000


@pytest.mark.parametrize(
    ("csa", "today", "later"),
    [
        ({"margin_period": "100D"}, 0, [0, 0]),
        ({"balance": "600k"}, 400_000, [0, 0]),
        ({"balance": "600k", "margin_period": "100D"}, 400_000, [400_000, 0]),
        ({"balance": "-100k", "margin_period": "100D"}, 1_100_000, [1_100_000, 0]),
        ({"balance": "950k", "minimum_transfer": "100k"}, 50_000, [50_000, 50_000]),
        ({"balance": "850k", "minimum_transfer": "100k"}, 150_000, [0, 0]),
    ],
)
def test_todays_balance_stands_until_a_call_is_met(desk, csa, today, later):
    run(desk, FEW, terms(csa=FULL | csa), {"trades": [cashflow()]})
    assert profile(desk)["epe"][:3] == pytest.approx([today, *later], abs=1)


@pytest.mark.parametrize("seed", range(20))
def test_collateral_follows_the_annex_call_by_call(seed):
    generator, grid = np.random.default_rng(seed), np.arange(0, 300, 10)
    theirs, ours = generator.choice([0, 1, 3, np.inf], 2)
    their_least, our_least, extra = generator.choice([0, 0.7, 2], 3)
    lag, balance = int(generator.choice([0, 5, 25])), float(generator.normal())
    values, lagged = generator.normal(size=(2, len(grid), 1, 8)).cumsum(axis=1)
    agreement = Terms(Side((theirs,), (), their_least), Side((ours,), (), our_least), extra - 1, lag, balance)
    net = Exposure(agreement, Cube(values, lagged), np.ones((1, 1, 1)), grid, (theirs, ours)).net(theirs, ours)
    for path in range(8):
        held = balance
        for date, day in enumerate(grid):
            secured = (lagged if lag else values)[date, 0, path] + extra - 1
            called = max(secured - theirs, 0) - max(-secured - ours, 0)
            if day > lag and abs(called - held) >= (their_least if called > held else our_least):
                held = called
            assert net[date, 0, path] == pytest.approx(values[date, 0, path] - held)


def test_a_mutual_put_with_no_barrier_ends_the_netting_set_on_its_first_date(desk):
    row = run(desk, terms(mutual_puts={"dates": ["2028-06-30", "2029-06-30"]}))
    found = profile(desk)
    assert_near(
        row, "cva", formula(MILLION * call(1, found["years"]) * (found["date"] <= "2028-06-30"), found["years"])
    )
    assert_near(row, "cva_collateralised", formula(MILLION * call(1, found["years"]), found["years"]))


@pytest.mark.parametrize("on_trade", [False, True])
def test_a_put_with_a_barrier_is_exercised_by_whoever_is_owed_more(desk, on_trade):
    trade = {"trades": [forward(break_dates=["2028-06-30"], break_barrier="200k")]}
    puts = terms(mutual_puts={"dates": ["2028-06-30"], "barrier": "200k"})
    run(desk, trade if on_trade else puts, {"simulation": {"paths": 16384}})
    found, put = profile(desk), 731 / 365
    deviation = VOLATILITY * np.sqrt(put)
    logs, weights = np.polynomial.legendre.leggauss(100)
    logs = np.log(0.8) + (logs + 1) / 2 * np.log(1.5)
    weights = weights / 2 * np.log(1.5) * norm.pdf(logs, -(deviation**2) / 2, deviation) * np.exp(logs)
    exact = [weights @ call(np.exp(-logs), time - put) if time > put else call(1, time) for time in found["years"]]
    assert_profile(found, "epe", MILLION * np.array(exact))


def test_a_trades_break_leaves_the_other_trades_running(desk):
    trades = [cashflow(break_dates=["2028-08-15"]), cashflow(300_000, id="D")]
    result = desk.write(FEW, {"trades": trades}, base=FLAT).cva("run", "--quiet")
    assert "C: the break of 2028-08-15 is no grid date, so it acts on 2028-06-30" in result.stderr
    found = profile(desk)
    assert found["epe"] == pytest.approx(np.where(found["date"] <= "2028-06-30", 1_300_000, 300_000))


def test_the_summary_shows_what_each_mitigant_is_worth(desk):
    agreement = terms(csa={"threshold": "500k"}, mutual_puts={"dates": ["2029-06-30"]})
    row = run(desk, FEW, agreement, {"trades": [cashflow(), cashflow(-300_000, id="D")]}, flags=["--per-trade"])
    found = profile(desk)
    whole = formula(np.ones(21), found["years"])
    expected = [1e6 * whole, 7e5 * whole, 5e5 * whole, formula(5e5 * (found["date"] <= "2029-06-30"), found["years"])]
    assert [row[key] for key in ("cva_gross", "cva_netted", "cva_collateralised", "cva")] == pytest.approx(expected)
    assert "cva_gross" not in run(desk.other("plain"), FEW)


def test_a_lower_threshold_never_raises_cva(desk):
    found = [run(desk, FEW, terms(csa={"threshold": x, "margin_period": "10D"}))["cva"] for x in (0, 1e4, 1e5, 1e9)]
    assert found == sorted(set(found))
    assert found[-1] == pytest.approx(run(desk, FEW)["cva"])
