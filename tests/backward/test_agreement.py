"""The lattice against the paths, and the backward framework against the forward one."""

import numpy as np
import pytest

from tests.backward.runs import BERMUDAN, CAP, EUROPEAN, SHORT_BERMUDAN, backward, cash, hazard, name, terms, trades
from tests.support import DOLLARS, OWN_NAME, RATINGS, SWAP

MANY = {"simulation": {"paths": 8192}}
SHORT_SWAP = SWAP | {"end": "2031-07-02", "fixed_rate": 0.024}
SOLD = SHORT_BERMUDAN | {"position": "short", "notice_days": 90, "fixed_rate": 0.02}
RATED_BANK = name("BANK", rating="A")
WRONG_WAY = name(correlations={"EUR": -0.6})
CANCELLABLE = SHORT_SWAP | {"type": "cancellable_swap", "position": "long", "first_cancel": "2028-07-02"}
LMM = {"model": {"type": "lmm"}, "valuation": {"training_paths": 2048}}
CASES = {
    "swap": [],
    "bermudan": [trades(BERMUDAN)],
    "short bermudan with long notice": [
        OWN_NAME,
        trades(SOLD),
    ],
    "cash bermudan": [trades(SHORT_BERMUDAN | {"settlement": "cash"})],
    "cancellable": [trades(CANCELLABLE)],
    "swaption whose first fixing decides its exercise": [trades(EUROPEAN)],
    "swaption on a compounded rate": [trades(EUROPEAN | {"index": "EUR-ESTR", "fixed_rate": 0.023})],
    "netted options": [trades(SHORT_BERMUDAN, EUROPEAN | {"id": "E", "side": "receiver"}, SHORT_SWAP)],
    "cap with a put on a fixing": [
        trades(CAP | {"end": "2028-07-02"}),
        terms(mutual_puts={"dates": ["2027-06-30"], "barrier": 3e4}),
    ],
    "digital under a threshold": [
        trades(CAP | {"type": "digital_cap", "payout": 0.01, "end": "2028-07-02"}),
        terms(csa={"threshold": 6e4}),
    ],
    "triggers with a barrier": [
        *(RATINGS, OWN_NAME, RATED_BANK, trades(SHORT_SWAP)),
        terms(termination={"below": "A", "own_below": "BBB", "barrier": 2e5}),
    ],
    "wrong way": [WRONG_WAY, trades(SHORT_SWAP)],
}


@pytest.mark.parametrize("case", CASES)
def test_the_lattice_and_the_paths_agree(desk, case):
    lattice, paths = (backward(desk, MANY, *CASES[case], method=method) for method in ("lattice", "paths"))
    error = np.hypot(lattice["bcva_se"], paths["bcva_se"])
    assert error < 0.01 * abs(lattice["bcva"])
    assert paths["riskless"] == pytest.approx(lattice["riskless"], rel=1e-3)
    assert abs(paths["bcva"] - lattice["bcva"]) < min(4 * error, 0.02 * abs(lattice["bcva"]))


def compared(desk, *changes, method="lattice"):
    backward(desk, *changes, method=method, compare=True)
    return desk.rows("backward", "comparison")[0]


def test_backward_over_forward_tends_to_one_as_spreads_and_step_shrink(desk):
    misses = []
    for rate, step in ((0.2, "1Y"), (0.04, "3M"), (0.002, "1W")):
        grid = {"simulation": {"paths": 16384, "grid": {"step": step, "end": "2031-07-02"}}}
        row = compared(desk, OWN_NAME, hazard(rate), hazard(rate / 4, "BANK"), grid, trades(SHORT_SWAP))
        assert row["scenarios_se"] < 1.5e-3 * row["scenarios"]
        misses.append([abs(row["backward"] / row[column] - 1) for column in ("scenarios", "formula")])
    assert np.all(np.diff(misses, axis=0) < 0)
    assert min(misses[0]) > 0.05
    assert max(misses[-1]) < 0.005


def small_spreads(step):
    return {
        "credit": {"first_to_default": False, "names": {"ACME": {"recovery": 0.99}}},
        "simulation": {"paths": 4096, "grid": {"step": step, "end": "2031-07-02"}},
    }


RATED_TERMS = terms(
    csa={"threshold": {"A": 4e5, "BBB": 1e5}},
    termination={"below": "BBB", "barrier": 1e5},
    mutual_puts={"dates": ["2028-06-30"], "barrier": 3e5},
)
DOLLAR_FORWARD = {"id": "X", "type": "fx_forward", "netting_set": "SET", "end": "2030-07-01"}
DOLLAR_FORWARD |= {"buy_currency": "USD", "buy_amount": 6e6, "sell_currency": "EUR", "sell_amount": 5e6}


@pytest.mark.parametrize(
    ("method", "changes"),
    [
        ("lattice", [RATINGS, RATED_TERMS, trades(SHORT_SWAP)]),
        ("lattice", [WRONG_WAY, trades(SHORT_SWAP, cash(2e5, "2031-06-30"))]),
        ("paths", [DOLLARS, name(correlations={"EURUSD": 0.4}), trades(SHORT_SWAP, DOLLAR_FORWARD)]),
        ("paths", [LMM, trades(SHORT_SWAP, SHORT_BERMUDAN)]),
        ("paths", [trades(SHORT_SWAP | {"break_dates": ["2028-06-30"], "break_barrier": 2e5})]),
    ],
    ids=["rating terms", "wrong way", "two currencies", "market model", "break with a barrier"],
)
def test_at_small_spreads_it_agrees_with_the_scenario_method(desk, method, changes):
    row = compared(desk, *changes, small_spreads("1M"), method=method)
    assert np.hypot(row["scenarios_se"], row["backward_se"]) < 0.01 * row["scenarios"]
    assert row["backward"] == pytest.approx(row["scenarios"], rel=0.03)  # a month is 2% of the trade's life


@pytest.mark.parametrize("method", ["lattice", "paths"])
def test_correlation_moves_the_adjustment_either_way_from_independence(desk, method):
    def bcva(correlation):
        return backward(desk, MANY, trades(SHORT_SWAP), name(correlations={"EUR": correlation}), method=method)

    independent, faint = bcva(0)["bcva"], bcva(1e-4)
    assert faint["bcva_se"] < 0.02 * independent
    assert faint["bcva"] == pytest.approx(independent, abs=4 * faint["bcva_se"])
    assert 2 * bcva(0.5)["bcva"] < independent < bcva(-0.5)["bcva"] / 2
