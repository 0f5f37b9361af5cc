import numpy as np
import pytest

from tests.sensitivities.reruns import QUOTED, Reruns
from tests.support import DOLLARS, ONE_CURRENCY, OWN_NAME, RATINGS, SWAP, Desk, merged

BP = 1e-4
ESTR, EURIBOR, SOFR = "market.curves.EUR-ESTR", "market.curves.EUR-EURIBOR-6M", "market.curves.USD-SOFR"
SMALL = merged(ONE_CURRENCY, OWN_NAME, {"simulation": {"paths": 1024, "grid": {"step": "6M", "end": "11Y"}}})


@pytest.fixture(scope="module")
def linear(tmp_path_factory):
    """With no exercise decision, a rerun is smooth in every quote."""
    trades = [trade for trade in QUOTED["trades"] if trade["type"] != "swaption"]
    return Reruns(Desk(tmp_path_factory.mktemp("greeks")), merged(QUOTED, {"trades": trades}))


@pytest.mark.parametrize(
    ("measure", "factor", "bucket", "path", "amount"),
    [
        ("ir_delta", "EUR-ESTR", "total", ESTR, BP),
        ("ir_delta", "EUR-ESTR", "5Y", f"{ESTR}.swap_rates.5Y", BP),
        ("ir_delta", "EUR-EURIBOR-6M", "total", EURIBOR, BP),
        ("ir_delta", "EUR-EURIBOR-6M", "6M", f"{EURIBOR}.deposit_rates.6M", BP),
        ("ir_delta", "EUR-EURIBOR-6M", "10Y", f"{EURIBOR}.swap_rates.10Y", BP),
        ("ir_delta", "USD-SOFR", "10Y", f"{SOFR}.zero_rates.10Y", BP),
        ("ir_vega", "EUR", "total", "market.swaption_vols.EUR", BP),
        ("ir_vega", "EUR", "4Yx2Y", "market.swaption_vols.EUR.normal.4Y.2Y", BP),
        ("ir_vega", "USD", "total", "model.rates.USD.volatility", BP),
        ("fx_delta", "EURUSD", "total", "market.fx.EURUSD", 0.0115),
        ("fx_vega", "EURUSD", "total", "market.fx_vols.EURUSD", 0.01),
        ("fx_vega", "EURUSD", "1Y", "market.fx_vols.EURUSD.1Y", 0.01),
    ],
)
def test_a_greek_is_what_moving_the_quote_and_running_again_gives(linear, measure, factor, bucket, path, amount):
    linear.check(measure, factor, bucket, linear.change(path, amount))


@pytest.mark.parametrize(
    ("measure", "factor", "path", "unit", "units"),
    [("ir_gamma", "EUR-EURIBOR-6M", EURIBOR, BP, 10), ("fx_gamma", "EURUSD", "market.fx.EURUSD", 0.0115, 1)],
)
def test_gamma_is_the_curvature_of_reruns(linear, measure, factor, path, unit, units):
    curvature = (linear.change(path, unit * units) + linear.change(path, -unit * units)) / units**2
    linear.check(measure, factor, "total", curvature)


@pytest.mark.parametrize("curve", ["EUR-ESTR", "EUR-EURIBOR-6M", "USD-SOFR"])
def test_delta_buckets_add_up_to_a_rerun_on_the_whole_curve_moved(linear, curve):
    buckets = [row for row in linear.rows("ir_delta", factor=curve) if row["bucket"] != "total"]
    summed = [sum(row[side] for row in buckets) for side in ("cva", "dva")]
    assert summed == pytest.approx(linear.slope(f"market.curves.{curve}", BP, 1), rel=0.01)


def test_a_bermudans_delta_and_vega_count_the_paths_that_change_their_exercise(desk):
    run = merged(QUOTED, {"trades": QUOTED["trades"][2:3], "simulation": {"paths": 4096}})
    reruns = Reruns(desk, run, measures=["ir_delta", "ir_vega"], factors=["EUR-EURIBOR-6M", "EUR"])
    reruns.check("ir_delta", "EUR-EURIBOR-6M", "total", reruns.slope(EURIBOR, BP, 10), errors=3)
    reruns.check("ir_vega", "EUR", "total", reruns.slope("market.swaption_vols.EUR", BP, 8), errors=3)


@pytest.mark.parametrize(
    "terms",
    [
        {"csa": {"threshold": {"A": 5e5, "BBB": 0}, "own_threshold": 3e5}},
        {"csa": {"threshold": 2e5, "own_threshold": 2e5, "margin_period": "14D", "minimum_transfer": 1e5}},
        {"termination": {"below": "A", "barrier": 2e5}, "mutual_puts": {"dates": ["2030-06-30"], "barrier": 5e5}},
    ],
)
def test_delta_follows_the_terms_of_the_netting_set(desk, terms):
    run = merged(SMALL, RATINGS, {"netting_sets": {"SET": terms}, "simulation": {"paths": 4096}})
    reruns = Reruns(desk, run, measures=["ir_delta"])
    reruns.check("ir_delta", "EUR-EURIBOR-6M", "total", reruns.slope(EURIBOR, BP, 10), errors=3)


def test_the_base_curve_moves_a_foreign_book_through_its_thresholds_alone(desk):
    dollars = [SWAP | {"index": "USD-SOFR", "fixed_rate": 0.038}, SWAP | {"id": "S2", "netting_set": "OTHER"}]
    dollars[1] |= {"index": "USD-SOFR"}
    sets = {"SET": {"csa": {"threshold": 3e5, "own_threshold": 3e5}}, "OTHER": {"counterparty": "ACME"}}
    reruns = Reruns(desk, merged(SMALL, DOLLARS, {"trades": dollars, "netting_sets": sets}), factors=["EUR-ESTR"])
    assert {row["netting_set"] for row in reruns.rows("ir_delta")} == {"SET"}
    reruns.check("ir_delta", "EUR-ESTR", "total", reruns.change(ESTR, BP))


def test_a_curve_from_forward_points_moves_with_its_points_its_source_and_the_spot(desk):
    points = {"pair": "EURUSD", "pip": 1e-4, "points": {"1Y": 200, "5Y": 900}}
    market = {"curves": {"BASIS": {"currency": "USD", "fx_forwards": points}}, "discount": {"USD": "BASIS"}}
    reruns = Reruns(desk, merged(SMALL, DOLLARS, {"market": market, "trades": QUOTED["trades"][3:]}))
    reruns.check("ir_delta", "BASIS", "5Y", reruns.change("market.curves.BASIS.fx_forwards.points.5Y", 1))
    reruns.check("ir_delta", "EUR-ESTR", "total", reruns.change(ESTR, BP))
    reruns.check("fx_delta", "EURUSD", "total", reruns.change("market.fx.EURUSD", 0.0115))


def test_greeks_under_the_market_model_agree_with_reruns(desk):
    run = merged(QUOTED, {"model": {"type": "lmm"}, "trades": QUOTED["trades"][:2], "simulation": {"paths": 512}})
    reruns = Reruns(desk, run, measures=["ir_delta", "ir_vega"], factors=["EUR-ESTR", "EUR"])
    reruns.check("ir_delta", "EUR-ESTR", "5Y", reruns.change(f"{ESTR}.swap_rates.5Y", BP))
    reruns.check("ir_vega", "EUR", "4Yx2Y", reruns.change("market.swaption_vols.EUR.normal.4Y.2Y", BP))


def test_totals_add_up_the_netting_sets_and_two_workers_change_no_digit(desk):
    other = {"netting_sets": {"OTHER": {"counterparty": "ACME"}}}
    desk.run(other, {"trades": [SWAP, SWAP | {"id": "S2", "netting_set": "OTHER", "side": "receiver"}]}, base=SMALL)
    desk.cva("greeks", "--quiet")
    alone = desk.table("greeks", "greeks")
    for total in desk.rows("greeks", "totals"):
        rows = desk.rows("greeks", "greeks", **{key: total[key] for key in ("measure", "factor", "bucket")})
        assert total["cva"] == pytest.approx(np.sum([row["cva"] for row in rows]), abs=1e-6)
    assert desk.process("greeks", "--workers", "2", "--quiet").wait() == 0
    assert desk.table("greeks", "greeks") == alone


def test_the_section_picks_measures_and_factors_and_refuses_an_unknown_one(desk):
    desk.run({"greeks": {"measures": ["ir_delta", "cds_delta"], "factors": ["EUR-ESTR", "ACME"]}}, base=SMALL)
    desk.cva("greeks", "--quiet")
    picked = {(row["measure"], row["factor"]) for row in desk.rows("greeks", "greeks")}
    assert picked == {("ir_delta", "EUR-ESTR"), ("cds_delta", "ACME")}
    refusal = desk.write({"greeks": {"factors": ["EUR-ESTER"]}}, base=SMALL).cva("greeks", code=2).stderr
    assert "run.yaml:" in refusal
    assert "did you mean 'EUR-ESTR'" in refusal
