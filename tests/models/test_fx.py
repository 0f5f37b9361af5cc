"""The calibration of FX volatilities, against options priced on the paths."""

import math

import numpy as np
import pytest
from scipy.special import ndtri

from tests.models.runs import built, deflated_bonds, fx_quotes, lmm, simulated
from tests.support import DOLLARS, DROP, merged

QUOTES = fx_quotes(in_1Y=0.075, in_5Y=0.085, in_15Y=0.11)
EXPIRIES = np.array([365, 1826, 5479])


@pytest.mark.parametrize("model_type", [{}, lmm()], ids=["hull-white", "lmm"])
def test_simulated_options_have_the_quoted_volatilities(desk, model_type):
    _, model, fits = built(desk, [0, 5500], DOLLARS, QUOTES, model_type)
    assert [fit.model for fit in fits] == pytest.approx([0.075, 0.085, 0.11], abs=1e-12)

    def half_straddles(paths):
        return np.abs(np.subtract(*(deflated_bonds(paths, code, EXPIRIES, EXPIRIES) for code in ("USD", "EUR")))) / 2

    price, error = simulated(model, half_straddles, 8192)
    assert (error / price).max() < 0.005
    implied = 2 * ndtri((1 + price) / 2) / np.sqrt(EXPIRIES / 365)  # Black's formula at the money
    np.testing.assert_array_less(np.abs(implied / [0.075, 0.085, 0.11] - 1), 3 * error / price + 0.005)


def test_with_rates_that_stand_still_the_volatilities_are_the_forward_ones(desk):
    still = {"model": {"rates": {"EUR": {"volatility": 0}, "USD": {"volatility": 0}}}}
    _, model, _ = built(desk, [0, 5500], DOLLARS, QUOTES, still)
    forward = math.sqrt((0.085**2 * 1826 - 0.075**2 * 365) / (1826 - 365))
    assert model.parameters["USDEUR"][:2] == pytest.approx([0.075, forward])


def test_a_pair_may_be_written_either_way_round(desk):
    correlations = [["EUR", "USD", 0.5], ["EUR", "USDEUR", -0.2], ["USD", "USDEUR", 0.2]]
    turned = {"model": {"fx": {"EURUSD": DROP, "USDEUR": {"volatility": "calibrate"}}, "correlations": correlations}}
    first, second = (built(desk, [0, 5500], merged(DOLLARS, QUOTES, change))[1] for change in ({}, turned))
    np.testing.assert_array_equal(first.parameters["USDEUR"], second.parameters["USDEUR"])


def test_quotes_whose_variance_falls_end_the_run(desk):
    result = desk.write(DOLLARS, fx_quotes(in_1Y=0.2, in_2Y=0.08)).cva("gen-market", code=3)
    assert "EURUSD 2Y is quoted at 8.0000%" in result.stderr
    assert "model.fx_tolerance" in result.stderr
