import pytest

from tests.credit.runs import OWN, cashflow, forward, name, run, terms
from tests.support import RATINGS, merged

BASE = merged(RATINGS, OWN, {"simulation": {"paths": 1024, "grid": {"step": "6M", "end": "5Y"}}})
PER_TRADE = ["--per-trade"]
PROTECTION = {"id": "P", "type": "cds", "netting_set": "SET", "currency": "EUR", "notional": "1M", "side": "buyer"}
PROTECTION |= {"start": "2026-06-30", "end": "2030-06-20", "coupon": "200bp", "reference": "REF"}
REFERENCE = name("REF", recovery=0.4, hazard_rates={"5Y": 0.04}, loadings={"G": 0.5})
CSA = {"threshold": {"AA": "300k", "BBB": "50k"}, "own_threshold": "100k"}


def book(scale=1.0):
    return [forward(scale * 1e6), cashflow(-400_000, "USD", "2029-07-30"), cashflow(350_000, id="D", end="2030-01-30")]


def allocated(desk, *changes):
    row = run(desk, BASE, *changes, flags=PER_TRADE)
    return row, {part["trade"]: part for part in desk.rows("cva", "allocation")}


@pytest.mark.parametrize(
    "changes",
    [
        {},
        terms(csa=CSA, termination={"below": "BBB", "barrier": "50k"}),
        terms(csa=CSA | {"margin_period": "14D", "minimum_transfer": "20k", "own_independent_amount": "30k"}),
        merged(name(correlations={"USDEUR": -0.5}), {"simulation": {"credit_paths": 13312}}),
        merged(terms(csa=CSA), {"credit": {"estimator": "counting"}}),
        {"trades": [*book(), forward(id="B", break_dates=["2028-06-30"]), cashflow(id="OLD", end="2020-01-01")]},
        merged(REFERENCE, name(loadings={"G": 0.5}), {"trades": [*book(), PROTECTION]}),
        {"trades": [forward(1e4 * k, 0.7 + k / 100, id=f"F{k}") for k in range(1, 71)]},
    ],
)
def test_the_parts_sum_to_the_total_which_saving_them_does_not_change(desk, changes):
    row, parts = allocated(desk, {"trades": book()}, changes)
    plain = run(desk, BASE, {"trades": book()}, changes)
    for side in ("cva", "dva"):
        assert sum(part[side] for part in parts.values()) == pytest.approx(row[side], rel=1e-9)
        assert row[side] == pytest.approx(plain[side], rel=1e-6)
        assert row[f"{side}_gross"] >= row[f"{side}_netted"] > 0 or "counting" in str(changes)


@pytest.mark.parametrize(
    "changes",
    [
        {},
        name(correlations={"USDEUR": -0.5}),
        terms(termination={"below": "A"}, csa={"threshold": 0, "own_threshold": 0, "margin_period": "14D"}),
    ],
)
def test_where_cva_is_homogeneous_a_part_is_the_derivative_in_the_trades_size(desk, changes):
    _, parts = allocated(desk, changes, {"trades": book()})
    up, down = (run(desk, BASE, changes, {"trades": book(scale)}) for scale in (1.01, 0.99))
    for side in ("cva", "dva"):
        assert parts["F"][side] == pytest.approx((up[side] - down[side]) / 0.02, rel=0.002)


def test_a_threshold_is_shared_by_value(desk):
    trades = [cashflow(900_000), cashflow(-300_000, id="D")]
    row, parts = allocated(desk, terms(csa={"threshold": "100k"}), {"trades": trades})
    assert (parts["C"]["cva"], parts["D"]["cva"]) == pytest.approx((1.5 * row["cva"], -0.5 * row["cva"]))
