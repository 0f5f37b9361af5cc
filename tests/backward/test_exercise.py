"""Section 8: exercise with and without credit in the decision."""

from math import hypot

import pytest
import yaml

from tests.backward.runs import METHODS, SHORT_BERMUDAN, backward, cash, hazard, name, npvs, terms, trades
from tests.support import OWN_NAME, ROOT, SWAP

SECTION_8 = yaml.safe_load((ROOT / "configs/section8.yaml").read_text())
SPREAD = 0.06
SAME_SPREADS = OWN_NAME, hazard(SPREAD, recovery=0), hazard(SPREAD, "BANK", recovery=0)
HIGHER = {"1Y": 0.02 + SPREAD, "5Y": 0.023 + SPREAD, "10Y": 0.025 + SPREAD, "30Y": 0.027 + SPREAD}
RISKY_CURVE = {"market": {"curves": {"EUR-ESTR": {"zero_rates": HIGHER}}}}
ONE_FACTOR = {"model": {"type": "lmm", "lmm": {"factors": 1}}, "valuation": {"training_paths": 4096}}
LONG = SHORT_BERMUDAN | {"end": "2034-07-02"}
CANCELLABLE = SWAP | {
    "type": "cancellable_swap",
    "position": "short",
    "first_cancel": "2027-07-02",
    "end": "2032-07-02",
}


def studied(desk, *changes, method="lattice", scope="alone", **keys):
    row = backward(desk, *changes, method=method, exercise="all", **keys)
    return row | desk.rows("backward", "exercise", scope=scope)[0]


def test_the_papers_example_matches_an_independent_lattice(desk):
    """The expected figures are from another Hull-White lattice on the same data. The paper has 305K and 330K."""
    backward(desk, base=SECTION_8, exercise="all")
    rows = {row["trade"]: row for row in desk.rows("backward", "exercise")}
    riskless = desk.table("backward", "summary")["riskless"]
    assert riskless[1:] == pytest.approx([2_249_000, 1_929_000], rel=1e-3)
    assert [rows[key]["bcva_without_credit"] for key in ("NC-6M", "NC-2Y")] == pytest.approx([285e3, 324e3], rel=0.01)
    assert [rows[key]["effect"] for key in ("NC-6M", "NC-2Y")] == pytest.approx([-5300, -2500], rel=0.05)
    (today,) = desk.rows("backward", "coupons", trade="TODAY")
    assert (today["boundary_without_credit"], today["boundary_with_credit"]) == pytest.approx((0.045, 0.0428), abs=1e-4)


def test_the_papers_boundary_at_one_percent(desk):
    one = {"credit": {"names": {key: {"hazard_rates": {"30Y": 0.01}} for key in ("HOLDER", "WRITER")}}}
    backward(desk, one, base=SECTION_8, exercise="all", netting_sets=["CALLABLE-TODAY"])
    assert desk.rows("backward", "coupons")[0]["boundary_with_credit"] == pytest.approx(0.0439, abs=1e-4)


@pytest.mark.parametrize(
    "trade", [LONG, LONG | {"position": "short", "side": "receiver"}, LONG | {"settlement": "cash"}, CANCELLABLE]
)
def test_heeding_a_common_spread_is_pricing_on_the_risky_curve(desk, trade):
    row = studied(desk, *SAME_SPREADS, trades(trade), nodes=201)
    risky = row["riskless"] - row["bcva_with_credit"]
    if trade.get("settlement") == "cash":  # it pays the riskless swap, which is worth more than the risky one
        assert risky > npvs(desk, RISKY_CURVE, trades(trade))["B"]
    else:
        assert risky == pytest.approx(npvs(desk, RISKY_CURVE, trades(trade))[trade["id"]], abs=40)
    assert row["effect"] * {"long": -1, "short": 1}[trade["position"]] > 100  # the holder gains


@pytest.mark.parametrize(("column", "curve"), [("boundary_without_credit", {}), ("boundary_with_credit", RISKY_CURVE)])
def test_at_the_boundary_coupon_the_swap_is_worth_as_much_as_waiting(desk, column, curve):
    now = SHORT_BERMUDAN | {"start": "2026-07-02", "side": "receiver"}
    studied(desk, *SAME_SPREADS, trades(now))
    coupon = {"fixed_rate": desk.rows("backward", "coupons")[0][column], "side": "receiver"}
    found = npvs(desk, curve, trades(SWAP | coupon | {"end": now["end"]}, SHORT_BERMUDAN | coupon))
    assert found["S1"] == pytest.approx(found["B"], abs=100)  # a tenth of a basis point for a year


def test_the_lattice_and_the_paths_find_the_same_boundaries_and_effect(desk):
    found = {}
    for method in METHODS:
        row = studied(
            desk, hazard(0.1), trades(LONG | {"settlement": "cash"}), {"simulation": {"paths": 8192}}, method=method
        )
        found[method] = row, desk.table("backward", "boundaries")
    (lattice, on_nodes), (paths, on_paths) = found.values()
    assert paths["effect_se"] < 0.1 * -lattice["effect"]
    assert paths["effect"] == pytest.approx(lattice["effect"], abs=4 * paths["effect_se"])
    assert on_paths["date"] == on_nodes["date"]
    assert on_nodes["boundary_with_credit"][0] < on_nodes["boundary_without_credit"][0] - 0.001
    for column in ("boundary_without_credit", "boundary_with_credit"):
        assert on_paths[column] == pytest.approx(on_nodes[column], abs=2e-4)
    # On the last day there is nothing to wait for, and cash is paid at once.
    assert on_nodes["boundary_with_credit"][-1] == pytest.approx(LONG["fixed_rate"], abs=1e-5)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    "shelter",
    [terms(csa={"threshold": 0}), trades(SHORT_BERMUDAN | {"settlement": "cash"}, cash(-1e8, "2032-06-30"))],
    ids=["collateral", "netting"],
)
def test_credit_leaves_exercise_alone_where_the_counterparty_never_owes(desk, method, shelter):
    option = trades(SHORT_BERMUDAN | {"settlement": "cash"})
    row = studied(desk, hazard(0.1), option, shelter, method=method, scope="netting set")
    assert row["effect"] == pytest.approx(0, abs=1e-3)
    assert desk.rows("backward", "exercise", scope="alone")[0]["effect"] < -100
    for boundary in desk.rows("backward", "boundaries", scope="netting set"):
        assert boundary["boundary_with_credit"] == pytest.approx(boundary["boundary_without_credit"], abs=1e-7)


def test_a_holder_who_sees_the_asset_value_gains_more(desk):
    """A faint correlation changes no spread, but gives the name an asset value, which warns of default."""
    option, many = trades(SHORT_BERMUDAN | {"settlement": "cash"}), {"simulation": {"paths": 8192}}
    blind = studied(desk, hazard(0.1), option, many, method="paths")
    seeing = studied(desk, hazard(0.1), name(correlations={"EUR": 1e-4}), option, many, method="paths")
    assert seeing["bcva_without_credit"] == pytest.approx(blind["bcva_without_credit"], rel=0.02)
    assert seeing["effect"] < blind["effect"] - 4 * hypot(seeing["effect_se"], blind["effect_se"]) < 0


def test_a_market_model_of_one_factor_finds_the_effect_that_hull_white_does(desk):
    run = hazard(0.1), trades(SHORT_BERMUDAN | {"settlement": "cash"}), {"simulation": {"paths": 4096}}
    lattice, paths = studied(desk, *run), studied(desk, *run, ONE_FACTOR, method="paths")
    assert paths["bcva_without_credit"] == pytest.approx(lattice["bcva_without_credit"], rel=0.02)
    assert paths["effect_se"] < 0.12 * -lattice["effect"]
    assert paths["effect"] == pytest.approx(lattice["effect"], abs=4 * paths["effect_se"])
