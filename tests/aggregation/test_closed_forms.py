"""CVA and DVA where the answer owes nothing to simulation."""

import numpy as np
import pytest
from scipy.stats import multivariate_normal, norm

from tests.credit.runs import (
    HAZARD,
    LGD,
    MILLION,
    OWN,
    OWN_HAZARD,
    VOLATILITY,
    assert_near,
    call,
    cashflow,
    formula,
    name,
    profile,
    run,
    saved_barrier,
    survivors,
    terms,
    transition,
)
from tests.support import DROP, RATINGS

ESTIMATORS = pytest.mark.parametrize(("estimator", "precision"), [("integrated", 0.005), ("counting", 0.04)])
RATED = (RATINGS, name(hazard_rates=DROP), {"simulation": {"paths": 8192}})


def using(estimator):
    return {"credit": {"estimator": estimator}}


def test_the_classic_formula_of_equation_1_is_a_strip_of_options(desk):
    row, found = run(desk, OWN, {"credit": {"first_to_default": False}}), profile(desk)
    options = MILLION * call(1, found["years"])
    for side, hazard in (("cva", HAZARD), ("dva", OWN_HAZARD)):
        assert_near(row, f"{side}_formula", formula(options, found["years"], hazard), 0.005)
        assert row[side] == pytest.approx(row[f"{side}_formula"], rel=1e-12)
    deviations = VOLATILITY * np.sqrt(found["years"])
    assert found["pfe"] == pytest.approx(MILLION * np.expm1(deviations * norm.ppf(0.95) - deviations**2 / 2), rel=0.04)


@ESTIMATORS
def test_equation_10_caps_the_loss_at_the_threshold_and_the_first_default_takes_all(desk, estimator, precision):
    row = run(desk, OWN, using(estimator), terms(csa={"threshold": "200k", "own_threshold": "100k"}))
    times = profile(desk)["years"]
    owed = {"cva": call(1, times) - call(1.2, times), "dva": call(1, times) - (call(0.9, times) - 0.1)}
    for side, hazard, other in (("cva", HAZARD, OWN_HAZARD), ("dva", OWN_HAZARD, HAZARD)):
        alive = np.exp(-other * times)
        first = np.append(1, (alive[:-1] + alive[1:]) / 2)
        assert_near(row, side, formula(MILLION * owed[side] * first, times, hazard), precision)


def by_rating(times, amounts, kept=(1, 1, 1, 1)):
    """The loss of an A-rated name that owes amounts[rating], and goes on only while its rating is kept."""
    state, total = np.eye(4)[1], 0.0
    for step in np.diff(times):
        total += LGD * state @ (transition(step)[:-1, -1] * amounts)
        state = state @ transition(step)[:-1, :-1] * kept
    return total


@ESTIMATORS
def test_equation_11_takes_the_threshold_of_the_rating_before_default(desk, estimator, precision):
    csa = terms(csa={"threshold": {"AA": "5M", "A": "600k", "BB": 0}})
    row = run(desk, *RATED, using(estimator), csa, {"trades": [cashflow()]})
    assert_near(row, "cva", by_rating(profile(desk)["years"], [1e6, 6e5, 6e5, 0]), precision)
    assert row["dva"] == 0


@ESTIMATORS
@pytest.mark.parametrize(("barrier", "kept"), [(0, [1, 1, 0, 0]), ("900k", [1, 1, 0, 0]), ("2M", [1, 1, 1, 1])])
def test_a_trigger_ends_the_netting_set_unless_its_barrier_spares_it(desk, estimator, precision, barrier, kept):
    trigger = terms(termination={"below": "A", "barrier": barrier})
    row = run(desk, *RATED, using(estimator), trigger, {"trades": [cashflow()]})
    assert_near(row, "cva", by_rating(profile(desk)["years"], MILLION, kept), precision)


def test_a_trigger_as_a_zero_threshold_comes_back_with_the_rating(desk):
    trigger = terms(termination={"below": "A", "as_zero_threshold": True}, csa={"threshold": "700k"})
    row = run(desk, *RATED, trigger, {"trades": [cashflow()]})
    times = profile(desk)["years"]
    assert row["cva"] == pytest.approx(by_rating(times, [7e5, 7e5, 0, 0]))
    assert row["cva_collateralised"] == pytest.approx(by_rating(times, 7e5))
    assert row["cva_netted"] == pytest.approx(by_rating(times, MILLION))


def test_our_own_trigger_also_ends_what_the_counterparty_owes(desk):
    own = name("BANK", rating="A", hazard_rates=DROP)
    row = run(desk, RATINGS, OWN, own, terms(termination={"own_below": "A"}), {"trades": [cashflow()]})
    times, state, standing = profile(desk)["years"], np.eye(4)[1], [0.0]
    for step in np.diff(times):
        standing.append(state @ (1 - transition(step)[:-1, -1] / 2))
        state = state @ transition(step)[:-1, :-1] * [1, 1, 0, 0]
    assert row["cva"] == pytest.approx(formula(MILLION * np.array(standing), times))


def test_bands_lose_the_jump_to_default_that_a_trigger_cannot_stop(desk):
    monthly = {"simulation": {"grid": {"step": "1M", "end": "5Y"}}, "trades": [cashflow()]}
    changes = (RATINGS, name(hazard_rates=DROP), monthly, terms(termination={"below": "BBB"}))
    bridge, bands = run(desk, *changes), run(desk, *changes, {"credit": {"ratings": "bands"}})
    assert bands["cva"] < 0.4 * bridge["cva"]
    assert bands["cva_netted"] == pytest.approx(bridge["cva_netted"])


@ESTIMATORS
@pytest.mark.parametrize("correlation", [-0.5, 0.3, -1.0])
def test_wrong_way_risk_on_a_dollar_is_first_passage_with_a_drift(desk, estimator, precision, correlation):
    """With the dollar as numeraire, the asset value of eq. 5 and 6 drifts by correlation x volatility."""
    row = run(
        desk, using(estimator), name(correlations={"USDEUR": correlation}), {"trades": [cashflow(currency="USD")]}
    )
    alive = survivors(saved_barrier(desk), profile(desk)["years"], correlation * VOLATILITY)
    assert_near(row, "cva", LGD * MILLION * (1 - alive[-1]), precision)


@ESTIMATORS
def test_loaded_names_share_their_joint_defaults(desk, estimator, precision):
    loaded = name(loadings={"G": 0.9}), name("BANK", loadings={"G": 0.8})
    one_step = {"simulation": {"grid": ["5Y"], "paths": 8192}, "trades": [cashflow()]}
    row = run(desk, OWN, *loaded, one_step, using(estimator))
    defaults = -np.expm1(-np.array([HAZARD, OWN_HAZARD]) * 1826 / 365)
    both = multivariate_normal(cov=[[1, 0.72], [0.72, 1]]).cdf(norm.ppf(defaults))
    assert_near(row, "cva", LGD * MILLION * (defaults[0] - both / 2), precision)
