"""Equation 4: thresholds weighted by rating probabilities; and triggers, puts and breaks."""

import numpy as np
import pytest
from scipy.linalg import expm, logm

from tests.backward.runs import METHODS, NO_RATES, backward, cash, terms, trades
from tests.support import DROP, RATINGS, SWAP

BY_MATRIX = {"credit": {"names": {"ACME": {"hazard_rates": DROP}}}}
YEARLY = {"simulation": {"paths": 512, "grid": ["2027-06-30", "2028-06-29", "2029-06-29", "2030-06-29", "2031-06-29"]}}
LOAN = trades(cash(1e8, "2031-06-29"))
ONE_YEAR = np.array([[*row.values()] for row in RATINGS["matrix"]["one_year"].values()] + [[0, 0, 0, 0, 1]])


def defaults_by_rating(spared=(1, 1, 1, 1)):
    """(years, ratings) for a name rated A, with no trigger fired before."""
    alive, found, move = np.array([0.0, 1, 0, 0]), [], expm(logm(ONE_YEAR)).real
    for _ in range(5):
        found.append(alive * move[:4, 4])
        alive = alive @ move[:4, :4] * spared
    return np.array(found)


@pytest.mark.parametrize("method", METHODS)
def test_each_ratings_threshold_is_discounted_with_that_ratings_probability(desk, method):
    csa = terms(csa={"threshold": {"AA": 5e7, "A": 2e7, "BBB": 5e6, "BB": 0}})
    row = backward(desk, RATINGS, BY_MATRIX, NO_RATES, YEARLY, LOAN, csa, method=method)
    defaults = defaults_by_rating()
    standing = 1 - 0.6 * np.append(0, np.cumsum(defaults.sum(axis=1)))
    # The thresholds always bind, so each year takes its spread of their mean.
    mean_thresholds = defaults @ [5e7, 2e7, 5e6, 0] / defaults.sum(axis=1)
    assert row["bcva"] == pytest.approx(-np.diff(np.log(standing)) @ mean_thresholds, rel=1e-3)


@pytest.mark.parametrize("method", METHODS)
def test_a_trigger_leaves_the_defaults_that_come_before_it(desk, method):
    remote = {"credit": {"names": {"ACME": {"recovery": 0.99}}}}  # so that spreads do not compound
    row = backward(
        desk, RATINGS, BY_MATRIX, remote, NO_RATES, YEARLY, LOAN, terms(termination={"below": "A"}), method=method
    )
    assert row["bcva"] == pytest.approx(1e8 * 0.01 * defaults_by_rating((1, 1, 0, 0)).sum(), rel=1e-3)


def test_a_triggers_barrier_leads_from_always_firing_to_never(desk):
    def bcva(**termination):
        return backward(desk, RATINGS, YEARLY, LOAN, terms(termination=termination or DROP))["bcva"]

    always, never = bcva(below="A"), bcva()
    assert bcva(below="A", barrier=1) == pytest.approx(always, rel=1e-6)
    assert bcva(below="A", barrier=1e12) == pytest.approx(never, rel=1e-9)
    assert 1.05 * always < bcva(below="A", barrier=9.3e7) < 0.95 * never


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    "ending",
    [
        [trades(cash(1e7, "2036-06-30")), terms(mutual_puts={"dates": ["2029-08-15", "2033-06-30"]})],
        [trades(cash(1e7, "2036-06-30")), terms(mutual_puts={"dates": ["2029-08-15"], "barrier": 1e5})],
        [trades(cash(1e7, "2036-06-30") | {"break_dates": ["2029-08-15"]})],
    ],
)
def test_a_put_or_break_settles_at_the_riskless_value_on_its_own_day(desk, method, ending):
    row = backward(desk, *ending, method=method)
    assert row["bcva"] == pytest.approx(row["riskless"] * 0.6 * -np.expm1(-0.02 * 1142 / 365), rel=1e-3)


def test_a_higher_threshold_never_lowers_the_adjustment(desk):
    swap = trades(SWAP | {"end": "2031-07-02"})
    found = [backward(desk, swap, terms(csa={"threshold": x}))["bcva"] for x in (1e4, 1e5, 4e5, 1e9)]
    assert np.all(np.diff(found) > 0)
    assert found[-1] == pytest.approx(backward(desk, swap)["bcva"], rel=1e-12)
