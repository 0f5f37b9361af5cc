"""Equations 2 and 3: a claim is discounted at the spread of whoever owes the netted value."""

from datetime import date

import numpy as np
import pytest

from tests.backward.runs import CAP, METHODS, NO_RATES, backward, cash, hazard, name, npvs, terms, trades
from tests.support import OWN_NAME, SWAP


def years(when):
    return (date.fromisoformat(when) - date(2026, 6, 30)).days / 365


def kept(rate, when, recovery=0.4):
    return 1 - (1 - recovery) * -np.expm1(-rate * years(when))


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(("amount", "rate"), [(1e7, 0.08), (-1e7, 0.01)])
def test_a_zero_bond_keeps_one_less_the_expected_loss_of_whoever_owes_it(desk, method, amount, rate):
    yearly = {"simulation": {"grid": {"step": "1Y"}}}
    row = backward(desk, OWN_NAME, hazard(0.08), yearly, trades(cash(amount, "2034-02-17")), method=method)
    assert row["riskless"] == pytest.approx(npvs(desk, trades(cash(amount, "2034-02-17")))["F"], rel=1e-9)
    assert row["risky"] == pytest.approx(row["riskless"] * kept(rate, "2034-02-17"), rel=2e-4)
    assert row["bcva"] == pytest.approx(row["riskless"] - row["risky"])


def test_the_lattice_counts_defaults_after_the_grid_has_ended(desk):
    row = backward(desk, {"simulation": {"grid": {"end": "2Y"}}}, trades(cash(1e7, "2041-01-09")))
    assert row["risky"] == pytest.approx(row["riskless"] * kept(0.02, "2041-01-09"), rel=1e-6)


def test_what_we_owe_is_riskless_without_a_name_of_our_own(desk):
    assert backward(desk, trades(cash(-1e7, "2031-06-30")))["bcva"] == 0


@pytest.mark.parametrize("method", METHODS)
def test_the_spread_changes_sides_with_the_sign_of_the_risky_netted_value(desk, method):
    """Riskless, we are owed 0.5M net. But the later flow is worth less than the earlier by the time that is due."""
    flows = trades(cash(1e7, "2036-06-30"), cash(-9.5e6, "2029-06-30", "G"))
    row = backward(desk, OWN_NAME, NO_RATES, flows, method=method)
    then = 1e7 * kept(0.02, "2036-06-30") / kept(0.02, "2029-06-30") - 9.5e6
    assert then < 0 < row["riskless"]
    assert row["risky"] == pytest.approx(then * kept(0.01, "2029-06-30"), rel=1e-5)


@pytest.mark.parametrize("seed", range(3))
def test_with_one_spread_for_both_parties_any_flows_are_discounted_on_a_higher_curve(desk, seed):
    generator = np.random.default_rng(seed)
    spread, strike = generator.uniform(0.005, 0.05), generator.uniform(0.02, 0.035)
    book = trades(
        SWAP | {"fixed_rate": strike, "side": ["payer", "receiver"][seed % 2], "end": f"{2029 + 3 * seed}-07-02"},
        CAP | {"strike": strike, "position": "short", "start": "2026-10-02", "end": "2030-10-02"},
        cash(generator.uniform(-3e5, 3e5), "2031-03-11"),
    )
    both = hazard(spread, recovery=0), hazard(spread, "BANK", recovery=0)
    row = backward(desk, OWN_NAME, *both, book)
    zero_rates = {"1Y": 0.02 + spread, "5Y": 0.023 + spread, "10Y": 0.025 + spread, "30Y": 0.027 + spread}
    higher = npvs(desk, book, {"market": {"curves": {"EUR-ESTR": {"zero_rates": zero_rates}}}})
    assert row["riskless"] == pytest.approx(sum(npvs(desk, book).values()), abs=1)
    assert row["risky"] == pytest.approx(sum(higher.values()), abs=2)


@pytest.mark.parametrize("index", ["EUR-EURIBOR-6M", "EUR-ESTR"])
def test_a_coupon_stays_at_risk_after_it_is_known(desk, index):
    """Defaults come only once the rate is known, so the loss is a share of the coupon's positive part: a caplet."""
    period = {"index": index, "start": "2027-07-02", "end": "2028-01-03", "payment_lag": 120, "float_frequency": "1Y"}
    swap = SWAP | period | {"fixed_rate": 0.025, "fixed_day_count": "ACT/360"}
    late = name(hazard_rates={"2028-01-03": 0, "2028-05-03": 0.3, "10Y": 0})
    lost = 0.6 * -np.expm1(-0.3 * 121 / 365)
    assert backward(desk, late, trades(swap))["bcva"] == pytest.approx(
        lost * npvs(desk, trades(CAP | period))["C"], rel=3e-3
    )


@pytest.mark.parametrize("method", METHODS)
def test_zero_thresholds_leave_nothing_to_discount(desk, method):
    row = backward(desk, OWN_NAME, terms(csa={"threshold": 0, "own_threshold": 0}), method=method)
    assert row["bcva"] == pytest.approx(0, abs=1e-6)
