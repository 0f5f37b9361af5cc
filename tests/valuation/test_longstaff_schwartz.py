"""Longstaff-Schwartz against the backward roll under Hull-White, and plain simulation under the market model."""

from itertools import product

import numpy as np
import pytest

from cva_cli.valuation.linear import flow_by_flow, priced
from cva_cli.valuation.valuer import Pricing, Valuer
from tests.models.runs import built, lmm, simulated
from tests.support import DOLLARS, DROP, OWN_NAME, SWAP, Desk

REGRESSION = {"valuation": {"exercise": "longstaff-schwartz"}}
SWAPTION = SWAP | {"type": "swaption", "start": "2029-08-17", "end": "2035-08-17", "fixed_rate": 0.028}
SWAPTION |= {"position": "long", "exercise": "european"}
KINDS = {
    f"{position} {settlement} {exercise}": {"position": position, "settlement": settlement, "exercise": exercise}
    | ({"side": "receiver"} if position == "short" else {})
    for position, settlement, exercise in product(("long", "short"), ("cash", "physical"), ("european", "bermudan"))
}
KINDS["out of the money"] = {"exercise": "bermudan", "fixed_rate": 0.045}
KINDS["in dollars"] = {"exercise": "bermudan", "index": "USD-SOFR", "fixed_rate": 0.038}
KINDS["monthly"] = {"exercise": "bermudan", "start": "2027-07-02", "end": "2029-07-02"}
KINDS["monthly"] |= {"fixed_frequency": "1M", "float_frequency": "1M", "fixed_rate": 0.025}
KINDS["first exercised today"] = {"exercise": "bermudan", "start": "2026-07-02", "end": "2031-07-02"}


def alone(kinds):
    """Each swaption in a netting set of its own."""
    return {
        "netting_sets": {name: {"counterparty": "ACME"} for name in kinds} | {"SET": DROP},
        "trades": [SWAPTION | terms | {"id": name, "netting_set": name} for name, terms in kinds.items()],
    }


@pytest.fixture(scope="module")
def summaries(tmp_path_factory):
    desks = [Desk(tmp_path_factory.mktemp(name)) for name in ("regression", "roll")]
    for desk, method in zip(desks, (REGRESSION, {}), strict=True):
        desk.run(DOLLARS, OWN_NAME, alone(KINDS), method)
    return [{row["netting_set"]: row for row in desk.rows("cva", "summary")} for desk in desks]


@pytest.mark.parametrize("name", KINDS)
def test_cva_and_dva_are_within_2_percent_of_the_rolls(summaries, name):
    regression, roll = (summary[name] for summary in summaries)
    assert regression["npv"] != roll["npv"]
    assert regression["npv"] == pytest.approx(roll["npv"], rel=0.01)
    assert max(roll["cva"], roll["dva"]) > 1000
    for column in ("cva", "dva"):
        assert regression[column] == pytest.approx(roll[column], rel=0.02)


def test_a_swaption_may_outlive_the_grid(desk):
    short = alone({"A": {"exercise": "bermudan"}}) | {"simulation": {"paths": 512, "grid": {"end": "2Y"}}}
    regression, roll = desk.run(short, REGRESSION), desk.run(short)
    assert roll["cva"] > 1000
    assert regression["npv"] == pytest.approx(roll["npv"], rel=0.01)
    assert regression["cva"] == pytest.approx(roll["cva"], rel=0.02)


@pytest.mark.parametrize("model_type", [REGRESSION, lmm()], ids=["hull-white", "lmm"])
def test_days_between_the_simulated_ones_leave_the_price_alone(desk, model_type):
    grid = np.arange(0, 1900, 91)
    book = alone({"A": {"exercise": "bermudan", "start": "2027-07-02", "end": "2031-07-02"}})
    run, model, _ = built(desk, grid, book, model_type, {"valuation": {"training_paths": 2048}})
    contracts, pricing = run.book.contracts(run.book.trades), Pricing(run.market, model, run.spec.valuation, 1)
    crowded = np.union1d(grid, grid[:-1, None] + [1, 3, 4, 40, 77, 90])
    plain, dense = (Valuer(contracts, pricing, days).swaption_npvs["A"] for days in (grid, crowded))
    assert dense == pytest.approx(plain, rel=1e-4)


def test_other_swaptions_in_the_book_change_nothing(desk):
    small = {"simulation": {"paths": 512, "grid": {"end": "4Y"}}, "valuation": {"training_paths": 512}}
    others = {"A": {}, "B": {"exercise": "bermudan"}, "C": {"start": "2027-08-17"}}
    among, single = (desk.run(alone(kinds), small, REGRESSION) for kinds in (others, {"A": {}}))
    assert single["cva"] > 1000
    assert among["cva"] == pytest.approx(single["cva"], rel=1e-6)


def test_with_no_volatility_a_bermudan_is_its_best_swap(desk):
    still = {"model": {"rates": {"EUR": {"volatility": 0}}}, "simulation": {"paths": 16}}
    book = alone({"A": {"exercise": "bermudan", "fixed_rate": 0.029}})
    npv = desk.run(book, still, REGRESSION, {"valuation": {"training_paths": 512}})["npv"]
    swaps = [SWAP | {"id": str(n), "start": f"{n}-08-17", "end": "2035-08-17"} for n in range(2029, 2035)]
    desk.run(still, {"trades": [swap | {"fixed_rate": 0.029} for swap in swaps]})
    values = desk.table("values", "trades")["npv"]
    assert np.argmax(values) > 0
    assert npv == pytest.approx(max(values), rel=1e-3)


def test_under_the_market_model_a_europeans_exposure_stays_at_its_simulated_price(desk):
    book = alone({"A": {"settlement": "cash"}}) | {"simulation": {"grid": {"end": "4Y"}}} | lmm()
    npv = desk.run(book)["npv"]
    run, model, _ = built(desk.other("plain"), [0, 1200], book)
    (option,) = run.book.contracts(run.book.trades)[0].swap_options
    flows, expiry = priced(run.market, option.legs), option.exercise_days

    def payoff(paths):
        return np.maximum(flow_by_flow(flows, "EUR", paths, expiry[0]), 0) * paths.carrier("EUR", expiry)[0]

    price, error = simulated(model, payoff, 16384)
    assert error < 0.003 * price
    assert npv == pytest.approx(price, rel=0.01)
    np.testing.assert_allclose(desk.table("cva", "exposure")["epe"][:13], price, rtol=0.02)
