"""The default estimator against plain counting, and against itself over seeds and grids."""

import numpy as np
import pytest

from tests.credit.runs import OWN, forward, name, run, terms
from tests.support import RATINGS, merged

RISKY = merged(
    RATINGS,
    OWN,
    name(hazard_rates={"10Y": 0.08}),
    name("BANK", rating="BBB", hazard_rates={"10Y": 0.1}),
    {"simulation": {"paths": 4096, "credit_paths": 81920, "grid": {"step": "6M", "end": "5Y"}}},
)
THRESHOLDS = {"threshold": {"AA": "500k", "A": "200k", "BBB": "50k"}, "own_threshold": {"A": "300k", "BB": "20k"}}
TRIGGERS = {"below": "A", "own_below": "BBB"}
AGREEMENTS = {
    "bare": {},
    "thresholds": {"csa": THRESHOLDS},
    "triggers": {"termination": TRIGGERS},
    "barriers": {"termination": TRIGGERS | {"barrier": "100k"}, "csa": THRESHOLDS},
    "puts": {"mutual_puts": {"dates": ["2028-06-30", "2029-06-30"], "barrier": "200k"}, "termination": TRIGGERS},
    "margin": {"csa": THRESHOLDS | {"margin_period": "20D", "minimum_transfer": "30k", "independent_amount": "10k"}},
    "all": {"csa": THRESHOLDS | {"margin_period": "20D"}, "termination": TRIGGERS | {"barrier": "50k"}},
}
BOOK = {
    "netting_sets": {key: {"counterparty": "ACME"} | agreement for key, agreement in AGREEMENTS.items()},
    "trades": [forward(id=key, netting_set=key) for key in AGREEMENTS],
}
WRONG_WAY = name(correlations={"USDEUR": -0.5})
LOADED = merged(name(loadings={"G": 0.7}), name("BANK", loadings={"G": 0.7}))
DEPENDENCES = {
    "none": {},
    "counterparty with the market": WRONG_WAY,
    "both with the market": merged(WRONG_WAY, name("BANK", correlations={"USDEUR": -0.35})),
    "with each other": LOADED,
    "fat tails and all": merged(WRONG_WAY, LOADED, {"credit": {"degrees_of_freedom": 4}}),
    "stochastic barrier": merged(WRONG_WAY, {"credit": {"barrier": {"mean_reversion": 0.3, "volatility": 0.7}}}),
}


@pytest.mark.parametrize(
    ("dependence", "first_to_default"),
    [*((key, True) for key in DEPENDENCES), ("none", False), ("fat tails and all", False)],
)
def test_the_default_estimator_agrees_with_counting(desk, dependence, first_to_default):
    found = []
    for estimator in ("integrated", "counting"):
        settings = {"credit": {"estimator": estimator, "first_to_default": first_to_default}}
        run(desk, RISKY, BOOK, DEPENDENCES[dependence], settings)
        found.append([row for row in desk.rows("cva", "summary") if row["netting_set"] in AGREEMENTS])
    for smooth, counted in zip(*found, strict=True):
        for side in ("cva", "dva"):
            error = np.hypot(smooth[f"{side}_se"], counted[f"{side}_se"])
            assert abs(smooth[side] - counted[side]) < 4 * error < 0.12 * smooth[side], (smooth["netting_set"], side)


def swap_run(desk, *changes, correlation=0.0, hazard=0.008):
    return desk.run(name(hazard_rates={"10Y": hazard}, correlations={"EUR": correlation}), *changes)


@pytest.mark.parametrize(("correlation", "allowed"), [(0.0, 0.005), (-0.5, 0.015)])
def test_the_reported_error_is_the_spread_over_seeds(desk, correlation, allowed):
    """A quarter of the usual paths already meets the precision that the usual number is to have."""
    rows = [swap_run(desk, {"simulation": {"seed": seed}}, correlation=correlation) for seed in range(16)]
    cva, se = (np.array([row[key] for row in rows]) for key in ("cva", "cva_se"))
    assert cva.std(ddof=1) < allowed * cva.mean()
    assert 1 / 1.7 < se.mean() / cva.std(ddof=1) < 1.7


def test_the_estimate_is_smooth_in_the_hazard_rate_of_a_correlated_name(desk):
    base, *moved = (swap_run(desk, correlation=-0.5, hazard=0.008 + bump)["cva"] for bump in (0, 1e-4, 1e-6))
    assert (moved[1] - base) * 100 == pytest.approx(moved[0] - base, rel=0.01)


def test_wrong_way_risk_and_triggers_hardly_depend_on_the_grid(desk):
    found = {}
    for step in ("3M", "1M", "1W"):
        grid = {"simulation": {"paths": 2048, "grid": {"step": step, "end": "10Y"}}}
        trigger = terms(termination={"below": "BBB"})
        plain, wrong_way = (swap_run(desk, RATINGS, grid, trigger, correlation=x) for x in (0, -0.5))
        found[step] = wrong_way["cva_netted"] / plain["cva_netted"], plain["cva"]
    assert found["3M"][0] == pytest.approx(found["1W"][0], rel=0.06)
    assert found["1W"][0] > 2
    assert found["1M"][1] == pytest.approx(found["1W"][1], rel=0.05)
