import re

import numpy as np
import pytest

from tests.credit.runs import FLAT, OWN, cashflow, forward, name, rows_of, run, terms
from tests.support import RATINGS, merged


def warnings(desk, *changes):
    return desk.write(*changes, base=FLAT).cva("run", "--quiet").stderr


def test_a_large_error_is_reported_with_the_setting_to_raise(desk):
    assert "standard error" not in warnings(desk)
    counted = warnings(desk, {"credit": {"estimator": "counting"}, "simulation": {"credit_paths": 4096}})
    assert "SET: the standard error of CVA" in counted
    assert "raise simulation.credit_paths" in counted
    assert "raise simulation.paths" in warnings(desk, {"simulation": {"paths": 32}})
    tied = name(correlations={"USDEUR": -0.5}), {"simulation": {"paths": 64, "credit_paths": 6400}}
    assert re.search(r"raise simulation.paths to about \d+ and credit_paths", warnings(desk, *tied))
    never = name(hazard_rates={"10Y": 1e-6}), {"credit": {"estimator": "counting"}, "simulation": {"paths": 64}}
    assert "no default with a loss was drawn" in warnings(desk, *never)


@pytest.mark.parametrize(
    ("end", "unseen"),
    [("2026-09-15", "100%"), ("2026-12-15", "45%"), ("2026-07-03", None), ("2028-06-15", None)],
)
def test_a_grid_that_misses_much_of_a_netting_sets_life_is_reported(desk, end, unseen):
    found = re.findall(r"SET: no grid date .* on (\S+), (\d+%) of", warnings(desk, {"trades": [cashflow(end=end)]}))
    assert found == ([(end, unseen)] if unseen else [])


def test_the_automatic_grid_sees_short_netting_sets_beside_a_long_one(desk):
    ends = ["2026-07-10", "2026-07-30", "2026-09-15", "2027-01-15", "2056-06-30"]
    book = {
        "trades": [cashflow(id=end, netting_set=f"TO-{end}", end=end) for end in ends],
        "netting_sets": {f"TO-{end}": {"counterparty": "ACME"} for end in ends},
        "simulation": {"paths": 64, "grid": "auto"},
    }
    assert "no grid date" not in warnings(desk, book)


@pytest.mark.parametrize("estimator", ["integrated", "counting"])
def test_the_number_of_workers_changes_no_digit(desk, estimator):
    others = {f"N{k}": {"recovery": 0.4, "rating": "BBB", "loadings": {"G": 0.4}} for k in range(9)}
    book = {
        "credit": {"names": others, "estimator": estimator, "joint_defaults": [["ACME", "N8"]]},
        "netting_sets": {"OTHER": {"counterparty": "N8", "csa": {"threshold": {"A": "1M", "BB": 0}}}},
        "trades": [forward(), cashflow(), forward(id="G", netting_set="OTHER")],
        "simulation": {"paths": 1700, "credit_paths": 20400, "grid": {"step": "1Y", "end": "5Y"}},
    }
    tables = {
        "credit": ("default_probabilities", "ratings", "joint_defaults"),
        "cva": ("summary", "exposure", "allocation"),
        "wrong-way": ("wrong_way",),
    }
    found = []
    for workers in ("1", "2"):
        one = desk.other(workers).write(RATINGS, OWN, name(correlations={"USDEUR": -0.4}), book, base=FLAT)
        one.cva("run", "--quiet", "--per-trade", "--workers", workers)
        one.cva("wrong-way", "--quiet", "--factor", "USDEUR", "--correlations", "0.3", "--workers", workers)
        found.append([one.table(kind, table) for kind, names in tables.items() for table in names])
    assert found[0] == found[1]


TIED = merged(RATINGS, OWN, name(correlations={"USDEUR": -0.5}, loadings={"G": 0.5}), name("BANK", loadings={"G": 0.5}))
SHORT = {"simulation": {"paths": 1024}, "trades": [cashflow()], "credit": {"first_to_default": False}}


@pytest.mark.parametrize("ratings", ["bridge", "bands"])
@pytest.mark.parametrize("hazards", [{"5Y": 0}, {"1Y": 0, "2Y": "5%", "5Y": 0}, {"5Y": "0.01bp"}, {"5Y": "500%"}])
def test_a_fixed_claim_loses_by_the_curve_alone_however_extreme(desk, hazards, ratings):
    changes = merged(TIED, SHORT, {"credit": {"ratings": ratings}})
    changes["credit"]["names"]["ACME"]["hazard_rates"] = hazards | {"10Y": 0}
    row = run(desk, changes, terms(csa={"threshold": "500k"}))
    assert row["cva"] == pytest.approx(0.6 * 500_000 * rows_of(desk, "credit", "names", "ACME")[0]["target"], rel=1e-6)


@pytest.mark.parametrize(("paths", "repeats"), [(16, 1), (100, 3), (513, 11), (1024, 21)])
def test_any_number_of_paths_gives_the_whole_loss(desk, paths, repeats):
    row = run(desk, TIED, SHORT, {"simulation": {"paths": paths, "credit_paths": paths * repeats}})
    assert row["cva"] == pytest.approx(600_000 * -np.expm1(-0.04 * 1826 / 365), rel=1e-6)
    assert desk.table("cva", "exposure")["pfe"] == pytest.approx([1e6] * 21)


def test_each_name_keeps_its_own_curve_when_correlated_ones_are_drawn_first(desk):
    hazards = {f"N{k:02}": 0.01 * (k + 1) for k in range(14)}
    names = {name: {"recovery": 0.4, "hazard_rates": {"10Y": hazard}} for name, hazard in hazards.items()}
    names["N13"]["correlations"] = {"USDEUR": -0.5}
    book = {
        "credit": {"names": names},
        "netting_sets": {name: {"counterparty": name} for name in names},
        "trades": [cashflow(id=name, netting_set=name) for name in names],
    }
    run(desk, SHORT, book)
    found = {row["netting_set"]: row["cva"] for row in desk.rows("cva", "summary") if row["netting_set"] in names}
    assert found == pytest.approx({name: 600_000 * -np.expm1(-x * 1826 / 365) for name, x in hazards.items()}, rel=1e-6)
