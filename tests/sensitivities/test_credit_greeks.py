from datetime import date
from math import exp

import numpy as np
import pytest

from tests.sensitivities.reruns import QUOTED, Reruns, moved
from tests.support import DROP, ONE_CURRENCY, RATINGS, SWAP, Desk, merged

BP = 1e-4
CREDIT = ["cds_delta", "rating_delta", "recovery", "jump_to_default"]
ACME = "credit.names.ACME"
SWAPPED = merged(QUOTED, {"trades": [QUOTED["trades"][0] | {"fixed_rate": 0.02}]})
CDS = {"type": "cds", "netting_set": "SET", "currency": "EUR", "start": "2026-06-30", "side": "buyer"}
LOAN = {"id": "L", "type": "cashflow", "netting_set": "SET", "currency": "EUR", "amount": 1e7, "end": "2031-07-01"}


@pytest.fixture(scope="module", params=["independent", "wrong-way", "rated"])
def reruns(request, tmp_path_factory):
    changes = {
        "independent": [],
        "wrong-way": [{"credit": {"names": {"ACME": {"correlations": {"EUR": -0.5}}}}}],
        "rated": [RATINGS, {"netting_sets": {"SET": {"termination": {"below": "BBB"}}}}],
    }
    return Reruns(Desk(tmp_path_factory.mktemp("greeks")), merged(SWAPPED, *changes[request.param]), measures=CREDIT)


@pytest.mark.parametrize(
    ("measure", "factor", "bucket", "path", "amount"),
    [
        ("cds_delta", "ACME", "total", f"{ACME}.cds_spreads", BP),
        ("cds_delta", "ACME", "3Y", f"{ACME}.cds_spreads.3Y", BP),
        ("cds_delta", "BANK", "2Y", "credit.names.BANK.hazard_rates.2Y", BP),
        ("recovery", "ACME", "total", f"{ACME}.recovery", 0.01),
    ],
)
def test_a_greek_is_what_moving_the_quote_and_running_again_gives(reruns, measure, factor, bucket, path, amount):
    reruns.check(measure, factor, bucket, reruns.change(path, amount))


def test_a_single_flows_delta_and_jump_to_default_have_closed_forms(desk):
    hazard, recovery, years = 0.02, 0.4, (date(2031, 6, 30) - date(2026, 6, 30)).days / 365
    base = desk.run({"trades": [LOAN], "greeks": {"measures": CREDIT}})
    desk.cva("greeks", "--quiet")
    found = {row["measure"]: row for row in desk.rows("greeks", "greeks", bucket="total")}
    loss, survival = (1 - recovery) * base["npv"], exp(-hazard * years)
    expected = {
        "cds_delta": loss * survival * (1 - exp(-BP * years)),
        "recovery": -0.01 * base["npv"] * (1 - survival),
        "jump_to_default": loss * survival,
    }
    for measure, figure in expected.items():
        assert found[measure]["cva_se"] < 1e-3 * abs(figure)
        assert found[measure]["cva"] == pytest.approx(figure, abs=4 * found[measure]["cva_se"])


def test_a_single_flows_delta_to_par_spreads_follows_the_credit_triangle(desk):
    flat = {"hazard_rates": DROP, "cds_spreads": dict.fromkeys(["1Y", "3Y", "5Y", "10Y"], 0.012)}
    base = desk.run({"trades": [LOAN], "credit": {"names": {"ACME": flat}}, "greeks": {"measures": ["cds_delta"]}})
    desk.cva("greeks", "--quiet")
    years = 1826 / 360  # spreads accrue ACT/360
    expected = base["npv"] * years * exp(-0.012 / 0.6 * years) * BP
    assert desk.rows("greeks", "greeks", bucket="total")[0]["cva"] == pytest.approx(expected, rel=0.005)


def test_collateral_held_today_cuts_the_jump_to_default(desk):
    run = merged(ONE_CURRENCY, {"trades": [LOAN], "netting_sets": {"SET": {"csa": {"threshold": 1e6}}}})
    reruns = Reruns(desk, run, measures=["jump_to_default"])
    assert reruns.rows("jump_to_default")[0]["cva"] == pytest.approx(0.6 * 1e6 - reruns.base[0], rel=1e-6)


def test_the_hedges_gain_what_cva_does_when_any_spread_moves(desk):
    Reruns(desk, SWAPPED, measures=["cds_delta"])
    hedges, deltas = desk.rows("greeks", "hedges"), desk.rows("greeks", "greeks", factor="ACME")
    assert [hedge["spread"] for hedge in hedges] == pytest.approx([0.006, 0.01, 0.015])
    bought = [
        CDS
        | {"id": hedge["pillar"], "reference": "ACME", "coupon": hedge["spread"], "end": hedge["maturity"]}
        | {"notional": abs(hedge["notional"]), "side": "buyer" if hedge["notional"] > 0 else "seller"}
        for hedge in hedges
    ]
    dealer = {"credit": {"names": {"DEALER": {"recovery": 0.4, "hazard_rates": {"5Y": 0.01}}}}}
    hedged = merged(SWAPPED, dealer, {"netting_sets": {"SET": {"counterparty": "DEALER"}}, "trades": bought})
    hedged, other = merged(hedged, {"simulation": {"paths": 16, "credit_paths": 16}}), desk.other("hedged")
    before = other.run(base=hedged)["npv"]
    for delta in deltas[:-1]:
        gain = other.run(base=moved(hedged, f"{ACME}.cds_spreads.{delta['bucket']}", BP))["npv"] - before
        assert gain == pytest.approx(delta["cva"], abs=0.002 * deltas[-1]["cva"])


def test_a_name_with_only_a_rating_has_the_delta_of_its_implied_spreads_and_counts_in_its_rating(desk):
    names = {"ACME": {"hazard_rates": DROP}, "TWIN": {"rating": "A", "recovery": 0.4, "cds_spreads": {"5Y": 0.01}}}
    more = {"netting_sets": {"OTHER": {"counterparty": "TWIN"}}, "trades": [SWAP, LOAN | {"netting_set": "OTHER"}]}
    run = merged(ONE_CURRENCY, RATINGS, {"credit": {"names": names}}, more)
    implied = Reruns(desk, run, measures=["cds_delta", "rating_delta"])
    totals = {row["factor"]: row["cva"] for row in desk.rows("greeks", "totals", bucket="total")}
    assert totals["A"] == pytest.approx(totals["ACME"] + totals["TWIN"])
    spreads = {row["pillar"]: row["spread"] for row in desk.rows("greeks", "hedges", name="ACME")}
    quoted = Reruns(desk.other("quoted"), merged(run, {"credit": {"names": {"ACME": {"cds_spreads": spreads}}}}))
    implied.check("cds_delta", "ACME", "total", quoted.change(f"{ACME}.cds_spreads", BP))


def test_a_reference_names_spread_and_default_move_the_cva_of_its_protection(desk):
    protection = CDS | {"id": "P", "notional": 1e7, "end": "2031-06-20", "coupon": 0.01, "reference": "REF"}
    names = {"REF": {"recovery": 0.4, "cds_spreads": {"5Y": 0.02}}}
    run = merged(SWAPPED, {"credit": {"names": names}, "trades": [*SWAPPED["trades"], protection]})
    run["simulation"]["credit_paths"] = 20480
    reruns = Reruns(desk, run, factors=["REF"], measures=["cds_delta", "jump_to_default"])
    reruns.check("cds_delta", "REF", "total", reruns.slope("credit.names.REF.cds_spreads", BP, 30), errors=3)
    without = desk.other("without").run({"trades": SWAPPED["trades"]}, base=run)
    reruns.check("jump_to_default", "REF", "total", np.array([without["cva"], without["dva"]]) - reruns.base)


def test_counting_defaults_in_the_run_leaves_the_greeks_smooth(desk):
    smooth = Reruns(desk, SWAPPED, measures=["cds_delta"]).rows("cds_delta")
    counted = Reruns(desk, merged(SWAPPED, {"credit": {"estimator": "counting"}}), measures=["cds_delta"])
    assert counted.rows("cds_delta") == smooth
