"""The market model's paths, against today's prices, its closed forms and Hull-White."""

import numpy as np
import pytest

from cva_cli.models.sampling import blocks
from cva_cli.products.flows import Observations, Optionlets, Strip
from cva_cli.valuation.linear import flow_by_flow, forward_growth, priced
from cva_cli.valuation.optionlets import strip_npv
from tests.models.runs import built, deflated_bonds, euro_rate, lmm, simulated
from tests.support import DOLLARS, SWAP, merged

GRID = [0, 1000, 3650, 7300]
STRONG_QUANTO = merged(
    DOLLARS,
    {"model": {"fx": {"EURUSD": {"volatility": 0.15}}, "correlations": [["EUR", "USD", 0.4], ["USD", "EURUSD", -0.7]]}},
)
NEGATIVE = {"market": {"curves": {"EUR-ESTR": {"zero_rates": dict.fromkeys(("1Y", "5Y", "10Y", "30Y"), -0.006)}}}}


def first_paths(model):
    return model.paths(model.draw(blocks(1, 512)[0]))


def observations(start, length, compounded=False, lag=0):
    start = np.array(start)
    end = start + length
    return Observations(start - 2 * (not compounded), start, end, end + lag, np.full(len(end), compounded), end + lag)


@pytest.mark.parametrize("settings", [{}, {"tenor": "6M", "factors": 2, "displacement": 0.04}])
def test_deflated_bonds_and_fx_forwards_keep_todays_prices(desk, settings):
    _, model, _ = built(desk, GRID, STRONG_QUANTO, lmm(**settings))
    days = np.array([1, 40, 365, 1000, 1777, 3650, 3650, 5000, 7300, 7300])
    maturities = days + np.array([3000, 0, 100, 9000, 0, 17, 3650, 2300, 0, 3000])

    def prices(paths):
        return np.stack([deflated_bonds(paths, code, days, maturities) for code in ("EUR", "USD")])

    mean, error = simulated(model, prices, 4096)
    assert error.max() < 0.01  # without its quanto drift, the last dollar bond would be 20% off
    np.testing.assert_array_less(np.abs(mean - 1), 4 * error + 1e-6)


def test_with_one_gaussian_factor_each_path_is_hull_whites(desk):
    grid = np.union1d(np.arange(0, 3651, 91), [15, 30, 50, 130, 3650])
    _, market_model, _ = built(desk, grid, STRONG_QUANTO, lmm(factors=1, displacement=1.0, tenor="3M"))
    _, hull_white, _ = built(desk, grid, STRONG_QUANTO)
    ours, theirs = first_paths(market_model), first_paths(hull_white)
    days = np.array([45, 400, 1820, 3333])
    for code in ("EUR", "USD"):
        for maturities in (days, days + 3000):
            logs = [np.log(deflated_bonds(paths, code, days, maturities)) for paths in (ours, theirs)]
            np.testing.assert_array_less((logs[0] - logs[1]).std(axis=1), 0.02 * logs[1].std(axis=1))
            assert np.abs((logs[0] - logs[1]).mean(axis=1)).max() < 1e-3


def test_the_named_factor_moves_the_whole_curve_and_the_others_turn_it(desk):
    _, model, _ = built(desk, [0, 10], lmm(factors=6, decorrelation=0.05))
    draws = model.draw(blocks(1, 512)[0])
    years = np.array([1, 10, 25])
    moves = np.log(model.paths(draws).growth("EUR", observations(365 * years, 365), np.full(3, 10)))
    correlations = np.corrcoef(np.vstack((moves, draws.saved[0, 0])))
    assert correlations[3, :3].min() > 0.6
    np.testing.assert_allclose(correlations[0, 1:3], np.exp(-0.05 * (years[1:] - 1)), atol=0.1)


def test_rates_go_negative_but_stay_above_minus_the_displacement(desk):
    _, model, _ = built(desk, GRID, NEGATIVE, lmm(displacement=0.03), euro_rate(volatility=0.005))
    growth = first_paths(model).growth("EUR", observations([3650], 365), np.array([3650])) * np.exp(-0.006)
    assert -0.03 < growth.min() - 1 < -0.02


def test_a_displacement_that_todays_forwards_break_is_refused(desk):
    result = desk.write(NEGATIVE, lmm(displacement=0.005)).cva("gen-market", code=2)
    assert "run.yaml:" in result.stderr
    assert "EUR has a forward rate of -0.60%" in result.stderr


def test_a_tenor_too_short_for_memory_is_refused(desk):
    result = desk.write(lmm(tenor="1M"), {"simulation": {"grid": {"end": "90Y"}}}).cva("gen-market", code=2)
    assert "model.lmm.tenor, 1M" in result.stderr


def test_nearly_lognormal_rates_do_not_explode(desk):
    _, model, _ = built(desk, [0, 18250], lmm(displacement=0.0), euro_rate(volatility=0.015, mean_reversion=0))
    bonds = deflated_bonds(first_paths(model), "EUR", [9000, 18250], 20000)
    assert np.isfinite(bonds).all()
    assert bonds.min() > 0


def test_what_was_read_before_changes_nothing(desk):
    _, model, _ = built(desk, GRID, lmm())
    days, used = np.array([17, 1234, 7299]), first_paths(model)
    expected = first_paths(model).bonds("EUR", days, days + 200)
    every = np.arange(0, 7300, 5)
    for reach in (100, 3000, 15000):  # fills the table, outgrows it, and lengthens the curve
        used.bonds("EUR", every, every + reach)
        np.testing.assert_allclose(used.bonds("EUR", days, days + 200), expected, rtol=2e-6)


@pytest.mark.parametrize("index", ["EUR-EURIBOR-6M", "EUR-ESTR"])
@pytest.mark.parametrize("payment_lag", [0, 2, 100])
def test_flows_collapse_onto_the_tenor_grid_exactly(desk, index, payment_lag):
    swap = SWAP | {"index": index, "payment_lag": payment_lag, "start": "2026-09-15", "end": "2031-03-15"}
    run, model, _ = built(desk, GRID[:3], lmm(), {"trades": [swap]})
    flows, paths = priced(run.market, run.book.contracts(run.book.trades)[0].legs), first_paths(model)
    days = np.unique(np.concatenate((np.arange(0, 2000, 131), flows.floating.fixing, flows.floating.end)))
    collapsed = np.zeros((1, len(days), paths.size))
    model.collapse("EUR", [flows], days).add_values(paths, collapsed, np.array([0]))
    one_by_one = paths.carrier("EUR", days) * [flow_by_flow(flows, "EUR", paths, day) for day in days]
    assert np.abs(collapsed[0] - one_by_one).max() < 1e-6 * SWAP["notional"]


@pytest.mark.parametrize("start", [100, 1500, 3600])
@pytest.mark.parametrize(("length", "compounded"), [(182, False), (91, True), (365, True), (1, False)])
def test_simulated_caplets_have_the_closed_forms_skew(desk, start, length, compounded):
    run, model, _ = built(desk, [0, start + length], lmm())
    seen, years = observations([start] * 3, length, compounded), (start + compounded * length / 3) / 365
    away, signs = np.array([-1, 0, 1]), np.array([-1, 1, 1])
    strikes = 1 + away * 0.008 * np.sqrt(years) * length / 365  # over today's forward, about a deviation apart
    forward = forward_growth(run.market, "EUR-ESTR", seen)
    amounts = 1 / (forward * run.market.discount("EUR")(seen.pay))
    caplets = Optionlets(*vars(seen).values(), amounts, strikes * forward, signs, np.zeros(3, dtype=bool))
    formula = [strip_npv(Strip("EUR", "EUR-ESTR", caplets.take([k])), run.market, model) for k in range(3)]

    def payoffs(paths):
        paid = np.maximum(signs[:, None] * (paths.growth("EUR", seen, seen.pay) - strikes[:, None]), 0)
        return paid * paths.carrier("EUR", seen.pay)

    mean, error = simulated(model, payoffs, 8192)
    one_bp_of_volatility = 1e-4 * length / 365 * np.sqrt(years / (2 * np.pi)) * np.exp(-(away**2) / 2)
    np.testing.assert_array_less(error, 0.8 * one_bp_of_volatility)
    np.testing.assert_array_less(np.abs(mean - formula), 3 * error + 0.5 * one_bp_of_volatility)
