import h5py
import numpy as np
import pytest
from scipy import stats

from tests.credit.runs import FLAT, HAZARD, OWN, OWN_HAZARD, name, rows_of, run, transition, years
from tests.support import DROP, RATINGS, merged

BARRIER = {"mean_reversion": 0.5, "volatility": 0.6}
MODELS = {
    "gaussian": {},
    "bands": {"ratings": "bands"},
    "fat tails": {"degrees_of_freedom": 4},
    "stochastic barrier": {"barrier": BARRIER},
    "all three": {"ratings": "bands", "degrees_of_freedom": 4, "barrier": BARRIER},
}
LOADED = merged(OWN, name(loadings={"G": 0.6}), name("BANK", loadings={"G": 0.5}))
ONE_YEAR = {"simulation": {"grid": ["1Y"], "paths": 16384}, "credit": {"joint_defaults": [["ACME", "BANK"]]}}


def generate(desk, *changes):
    desk.write(*changes, base=FLAT)
    for command in ["calibrate-matrix"] * (RATINGS in changes) + ["gen-market", "gen-credit"]:
        desk.cva(command, "--quiet")


@pytest.mark.parametrize("model", MODELS)
def test_each_scenario_model_reproduces_the_curve_and_the_ratings(desk, model):
    grid = {"simulation": {"paths": 8192, "grid": {"step": "6M", "end": "5Y"}}}
    generate(
        desk, RATINGS, OWN, grid, name(loadings={"G": 0.5}, correlations={"USDEUR": 0.4}), {"credit": MODELS[model]}
    )
    for key, hazard in (("ACME", HAZARD), ("BANK", OWN_HAZARD)):
        rows = rows_of(desk, "credit", "default_probabilities", key)
        exact = -np.expm1(-hazard * years(row["date"] for row in rows))
        assert [row["target"] for row in rows] == pytest.approx(exact)
        error = np.sqrt(exact * (1 - exact) / 81920)
        assert (np.abs([row["simulated"] for row in rows] - exact) < 4 * error).all()
        assert 0.4 < np.mean([row["simulated_se"] for row in rows] / error) < 1.6
    for row in desk.rows("credit", "ratings"):
        assert abs(row["simulated"] - row["target"]) < 4.5 * row["simulated_se"] < 0.008


def test_a_name_with_only_a_rating_takes_the_matrix(desk):
    generate(desk, RATINGS, name(hazard_rates=DROP))
    rows = desk.rows("credit", "ratings", date="2031-06-30")
    exact = transition(1826 / 365)[1]
    assert [row["target"] for row in rows] == pytest.approx(exact[:-1])
    assert desk.rows("credit", "names")[0]["target"] == pytest.approx(exact[-1])


def joint(desk, *changes):
    generate(desk, ONE_YEAR, *changes)
    (row,) = desk.rows("credit", "joint_defaults")
    return row


def test_joint_defaults_are_gaussian_by_equation_6_and_more_frequent_with_fat_tails(desk):
    defaults = -np.expm1([-HAZARD, -OWN_HAZARD])
    market = name(correlations={"USDEUR": 0.5}), name("BANK", correlations={"EURUSD": -0.4})
    shape = np.array([[1, 0.5], [0.5, 1]])  # 0.6 x 0.5 through the loadings, and 0.5 x 0.4 through the dollar
    gaussian, fat = joint(desk, LOADED, *market), joint(desk, LOADED, *market, {"credit": {"degrees_of_freedom": 3}})
    exact = (
        stats.multivariate_normal(cov=shape).cdf(stats.norm.ppf(defaults)),
        stats.multivariate_t(shape=shape, df=3, seed=1).cdf(stats.t.ppf(defaults, 3), maxpts=100_000),
    )
    for row, probability in zip((gaussian, fat), exact, strict=True):
        assert abs(row["simulated"] - probability) < 4 * row["simulated_se"] < 0.16 * probability
    assert fat["simulated"] > 1.3 * gaussian["simulated"]
    assert gaussian["independent"] == pytest.approx(defaults.prod())


@pytest.mark.parametrize(
    ("keys", "named"),
    [
        ({"correlations": {"EUR": 0.7, "USD": -0.7}}, "EUR 0.7, USD -0.7"),
        ({"correlations": {"USDEUR": 0.8}, "loadings": {"G": 0.7}}, "USDEUR 0.8, G 0.7"),
        ({"loadings": {"G": 0.8, "H": 0.8}}, "G 0.8, H 0.8"),
    ],
)
def test_correlations_that_cannot_hold_are_refused_by_name(desk, keys, named):
    desk.write(name(**keys), {"model": {"correlations": [["EUR", "USD", 0.5]]}}, base=FLAT)
    assert f"ACME: has correlations and loadings ({named})" in desk.cva("run", code=2).stderr


def test_a_names_scenarios_do_not_depend_on_the_other_names(desk):
    others = [name(f"A{k}", recovery=0.4, rating="BB", loadings={"G": 0.3}) for k in range(9)]
    found = []
    for number, more in ((0, []), (9, others)):
        run(desk, RATINGS, LOADED, {"simulation": {"paths": 600, "credit_paths": 7800}}, *more)
        with h5py.File(desk.out / "credit.h5") as root:
            assert root[f"names/{number}"].attrs["name"] == "ACME"
            found.append([root[f"names/{number}/{key}"][()].tolist() for key in ("default_step", "rating_changes")])
    assert found[0] == found[1]
