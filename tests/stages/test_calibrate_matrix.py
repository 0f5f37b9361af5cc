import functools
import itertools

import h5py
import numpy as np
import pytest
from scipy.integrate import quad_vec
from scipy.linalg import expm, logm
from scipy.optimize import minimize
from scipy.stats import norm

from tests.credit.runs import FLAT, LGD, MILLION, SCALE, cashflow, name, run, terms, transition, years
from tests.support import DROP, RATINGS, ROOT

PAPER = ROOT / "sample_data" / "lu_juan_2010"
SEVEN = ["AAA", "AA", "A", "BAA", "BA", "B", "C"]
TABLE_3 = {"ratings": SEVEN, "default_probabilities": str(PAPER / "table3.csv")}
# Made up in the manner of an agency's: the best ratings never default within a year.
HISTORICAL = {
    "AAA": {"AAA": 0.9, "AA": 0.09, "A": 0.01, "D": 0},
    "AA": {"AAA": 0.01, "AA": 0.9, "A": 0.08, "BAA": 0.01},
    "A": {"AA": 0.025, "A": 0.9, "BAA": 0.065, "BA": 0.009, "D": 0.001},
    "BAA": {"AA": 0.005, "A": 0.055, "BAA": 0.86, "BA": 0.06, "B": 0.016, "D": 0.004},
    "BA": {"A": 0.005, "BAA": 0.07, "BA": 0.8, "B": 0.09, "C": 0.015, "D": 0.02},
    "B": {"BAA": 0.005, "BA": 0.06, "B": 0.81, "C": 0.055, "D": 0.07},
    "C": {"BA": 0.02, "B": 0.09, "C": 0.65, "D": 0.24},
}


def calibrated(desk, matrix, code=0):
    return desk.write({"matrix": matrix}, base=FLAT).cva("calibrate-matrix", "--quiet", code=code)


def one_year(desk):
    table = desk.table("matrix", "matrix")
    return np.array([table[state] for state in table["from"]]).T


def misses(desk):
    """From powers of the saved matrix."""
    matrix, order = one_year(desk), desk.table("matrix", "matrix")["from"]
    rows = desk.rows("matrix", "fit")
    fitted = [np.linalg.matrix_power(matrix, int(row["year"]))[order.index(row["rating"]), -1] for row in rows]
    assert fitted == pytest.approx([row["fitted"] for row in rows], abs=1e-9)
    return np.array(fitted) - [row["target"] for row in rows]


def targets(cumulative):
    return {year: dict(zip(SCALE, matrix[:-1, -1].tolist(), strict=True)) for year, matrix in cumulative.items()}


@pytest.mark.parametrize(
    ("matrix", "allowed"),
    [
        (TABLE_3, 0.017),
        (TABLE_3 | {"one_year": HISTORICAL}, 0.017),
        ({"ratings": ["A", "B", "C"], "default_probabilities": str(PAPER / "table1.csv")}, 0.007),
    ],
)
def test_the_papers_tables_are_fitted_by_a_plausible_matrix(desk, matrix, allowed):
    calibrated(desk, matrix)
    assert np.sqrt(np.mean(misses(desk) ** 2)) <= allowed
    assert one_year(desk).diagonal().min() >= 0.6
    assert one_year(desk).min() >= 0
    assert one_year(desk).sum(axis=1) == pytest.approx(1)


def test_weights_buy_the_short_end_and_every_rating_still_keeps_most(desk):
    calibrated(desk, TABLE_3)
    short = np.array(desk.table("matrix", "fit")["year"]) <= 5
    unweighted = misses(desk)
    calibrated(desk, TABLE_3 | {"weights": {5: 1, 10: 0.01}, "prior_weight": 0.1})
    assert np.sum(misses(desk)[short] ** 2) < 0.6 * np.sum(unweighted[short] ** 2)
    assert one_year(desk).diagonal().min() >= 0.6


def test_a_fit_over_the_tolerance_ends_with_code_3(desk):
    assert "matrix.tolerance" in calibrated(desk, TABLE_3 | {"tolerance": "1%"}, code=3).stderr
    assert not (desk.out / "matrix.h5").exists()


def test_the_papers_table_4_is_repaired_and_says_so(desk):
    result = calibrated(desk, {"ratings": SEVEN, "method": "given", "one_year": str(PAPER / "table4.csv")})
    assert "rescaled" in result.stderr
    assert "no valid generator" in result.stderr
    assert one_year(desk)[2, 2:4] == pytest.approx([0.8692, 0.0698], abs=0.001)


PREMIUMS = np.array([[2, 1.5, 3, 1.2], [1.5, 2, 2, 1.4], [1, 2.5, 1.5, 0.8]])


def jlt_steps(times):
    generators = [np.append(row, 0)[:, None] * logm(transition(1)) for row in PREMIUMS]
    whole = [np.eye(5)]
    for generator in generators:
        whole.append(whole[-1] @ expm(generator))
    return [whole[year := min(int(time), 2)] @ expm((time - year) * generators[year]) for time in times]


JLT = {"matrix": {"method": "jlt", "default_probabilities": targets(dict(enumerate(jlt_steps([1, 2, 3]), 1)))}}


def test_jlt_recovers_the_premiums_behind_its_targets_and_later_stages_use_each_years_matrix(desk):
    csa = terms(csa={"threshold": {"AA": "2M", "BBB": 0}})
    row = run(desk, RATINGS, JLT, name(hazard_rates=DROP), csa, {"trades": [cashflow()], "simulation": {"paths": 64}})
    assert np.reshape(desk.table("matrix", "premiums")["premium"], (3, 4)) == pytest.approx(PREMIUMS, rel=1e-4)
    cumulative = jlt_steps(years(desk.table("cva", "exposure")["date"]))
    unsecured = [a[1, :2] @ np.linalg.solve(a, b)[:2, -1] for a, b in itertools.pairwise(cumulative)]
    assert row["cva"] == pytest.approx(LGD * MILLION * sum(unsecured), rel=1e-4)


def test_jlt_reports_its_floor_its_cap_and_what_they_miss(desk):
    result = calibrated(desk, TABLE_3 | {"method": "jlt", "one_year": HISTORICAL, "premium_cap": 5})
    assert "default rate of AAA, AA" in result.stderr
    assert "matrix.premium_cap, 5" in result.stderr
    assert max(desk.table("matrix", "premiums")["premium"]) == pytest.approx(5)
    assert desk.rows("matrix", "fit", rating="AAA", year=1)[0]["error"] < -0.003
    methods = {row["method"]: row for row in desk.rows("matrix", "methods")}
    assert [method for method, row in methods.items() if row["used"]] == ["jlt"]
    assert methods["jlt"]["rms_error"] == pytest.approx(
        np.sqrt(np.mean(np.square(desk.table("matrix", "fit")["error"])))
    )
    assert methods["fit"]["rms_error"] < methods["mcnulty-levin"]["rms_error"] < methods["given"]["rms_error"]


def test_each_years_jlt_premiums_are_the_best_within_their_bounds(desk):
    calibrated(desk, TABLE_3 | {"method": "jlt", "one_year": HISTORICAL})
    premiums = np.reshape(desk.table("matrix", "premiums")["premium"], (30, 7))
    with h5py.File(desk.out / "matrix.h5") as root:
        generators = root["generators"][()]
    for year in (1, 3, 5, 7, 10, 20):
        target = [row["target"] for row in desk.rows("matrix", "fit", year=year)]
        state = functools.reduce(np.matmul, map(expm, generators[: year - 1]), np.eye(8))[:-1]

        def error(x, state=state, target=target, year=year):
            scaled = np.append(x / premiums[year - 1], 0)[:, None] * generators[year - 1]
            return 1e4 * np.sum((state @ expm(scaled)[:, -1] - target) ** 2)

        best = minimize(error, np.ones(7), bounds=[(0.01, 10)] * 7, method="L-BFGS-B")
        assert error(premiums[year - 1]) <= 1.01 * best.fun + 1e-9


def shifted(premium):
    at_or_under = np.cumsum(transition(1)[:-1, ::-1], axis=1)[:, :-1]
    moved = np.diff(norm.cdf(norm.ppf(at_or_under) + premium), prepend=0, append=1)[:, ::-1]
    return np.vstack((moved, np.eye(5)[-1]))


@pytest.mark.parametrize("is_given", [True, False])
def test_mcnulty_levin_shifts_each_threshold_as_in_equation_9(desk, is_given):
    implied = targets({year: np.linalg.matrix_power(shifted(0.3), year) for year in (1, 3, 10)})
    keys = {"premium": 0.3} if is_given else {"default_probabilities": implied}
    run(
        desk,
        RATINGS,
        {"matrix": {"method": "mcnulty-levin"} | keys},
        name(hazard_rates=DROP),
        {"simulation": {"paths": 64}},
    )
    assert desk.table("matrix", "premiums")["premium"] == pytest.approx([0.3] * 4, abs=1e-5)
    assert one_year(desk) == pytest.approx(shifted(0.3), abs=1e-5)
    first_year = desk.rows("credit", "default_probabilities", date="2027-06-30")[0]["target"]
    assert first_year == pytest.approx(norm.cdf(norm.ppf(0.005) + 0.3), rel=1e-4)


def test_defaults_are_split_by_the_rating_they_come_from(desk):
    calibrated(desk, RATINGS["matrix"])
    rows = desk.rows("matrix", "default_sources", rating="A", year=10)
    exact = quad_vec(lambda time: transition(time)[1, :-1], 0, 10)[0] * logm(transition(1))[:-1, -1]
    assert [row["probability"] for row in rows] == pytest.approx(exact, rel=1e-6)
    assert [row["share"] for row in rows] == pytest.approx(exact / transition(10)[1, -1], rel=1e-6)
    assert [row["kind"] for row in rows] == ["migration", "jump", "migration", "migration"]
