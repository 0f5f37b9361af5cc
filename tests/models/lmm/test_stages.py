"""Whole runs under the market model. With one Gaussian factor it is nearly Hull-White, on the same random numbers."""

import pytest

from tests.models.runs import lmm, swaption_quotes
from tests.support import DOLLARS, OWN_NAME, SWAP, merged

GAUSSIAN = lmm(factors=1, displacement=1.0)
SMALL = {
    "simulation": {"paths": 1024, "grid": [f"{day}D" for day in (15, 30, 50, *range(73, 2191, 73))]},
    "valuation": {"training_paths": 2048},
}
SHORT = SWAP | {"end": "2031-07-02"}
TERMS = {key: SHORT[key] for key in ("netting_set", "notional", "start", "end")}
BOOK = [
    SHORT | {"index": "USD-SOFR", "fixed_rate": 0.038},
    SHORT | {"id": "B", "type": "swaption", "start": "2027-07-02", "position": "long", "exercise": "bermudan"},
    TERMS | {"id": "C", "type": "cap", "position": "long", "strike": 0.025, "index": "EUR-ESTR"},
    TERMS | {"id": "D", "type": "cds", "currency": "EUR", "side": "buyer", "coupon": 0.006, "reference": "OTHER"},
]
CREDIT = {
    "ACME": {"correlations": {"USD": -0.5}},
    "OTHER": {"recovery": 0.4, "hazard_rates": {"10Y": 0.01}},
}
RUN = merged(DOLLARS, OWN_NAME, SMALL, {"trades": BOOK, "credit": {"names": CREDIT}})
MARGINED = {"netting_sets": {"SET": {"csa": {"threshold": 0, "own_threshold": 0, "margin_period": "14D"}}}}


@pytest.mark.parametrize("terms", [{}, MARGINED], ids=["wrong way", "margin period"])
def test_a_mixed_book_has_hull_whites_cva_under_one_gaussian_factor(desk, terms):
    ours, theirs = desk.run(RUN, terms, GAUSSIAN), desk.other("hull-white").run(RUN, terms)
    for column in ("npv", "cva", "dva", "cva_formula"):
        assert ours[column] == pytest.approx(theirs[column], rel=0.015)
        assert ours[column] != theirs[column]


def test_the_number_of_workers_changes_nothing(desk):
    alone = desk.run(RUN, lmm())
    assert desk.other("pooled").run(RUN, lmm(), flags=["--workers", "2"]) == alone


def test_greeks_are_hull_whites_under_one_gaussian_factor(desk):
    totals = []
    for folder, model in ((desk, GAUSSIAN), (desk.other("hull-white"), {})):
        folder.run(SMALL, {"trades": BOOK[1:3]}, swaption_quotes(lambda *_: 0.008, (1, 3), (3,)), model)
        folder.cva("greeks")
        rows = folder.rows("greeks", "greeks", bucket="total")
        totals.append({(row["measure"], row["factor"]): row["cva"] for row in rows if row["measure"] != "ir_gamma"})
    assert {("ir_delta", "EUR-ESTR"), ("ir_vega", "EUR"), ("cds_delta", "ACME")} <= set(totals[0])
    assert totals[0] == pytest.approx(totals[1], rel=0.05)


def test_the_backward_pass_agrees_with_hull_whites_lattice(desk):
    book = {"trades": BOOK[1:2]}
    desk.write(SMALL, book, GAUSSIAN).cva("gen-market")
    desk.cva("backward")
    (lattice := desk.other("hull-white")).write(SMALL, book).cva("backward")
    on_paths, expected = (folder.rows("backward", "summary")[0] for folder in (desk, lattice))
    assert on_paths["bcva"] == pytest.approx(expected["bcva"], rel=0.03)


def test_a_changed_setting_makes_the_saved_market_stale(desk):
    desk.write(SMALL, lmm()).cva("gen-market")
    assert "rerun `cva gen-market`" in desk.write(SMALL, lmm(factors=2)).cva("value", code=2).stderr
