"""The calibration of FX volatilities, against options priced on the paths."""

import math

import numpy as np
import pytest
from scipy.special import ndtri

from tests.models.runs import built, fx_quotes, lmm, simulated
from tests.support import DOLLARS, DROP, merged

QUOTES = fx_quotes(in_1Y=0.075, in_5Y=0.085, in_15Y=0.11)


@pytest.mark.parametrize("model_type", [{}, lmm()], ids=["hull-white", "lmm"])
def test_simulated_options_have_the_quoted_volatilities(desk, model_type):
    _, model, fits = built(desk, [0, 5500], DOLLARS, QUOTES, model_type)
    assert [fit.model for fit in fits] == pytest.approx([0.075, 0.085, 0.11], abs=1e-12)

    for expiry, quote in ((365, 0.075), (1826, 0.085), (5479, 0.11)):
        days = np.array([expiry])

        def half_straddle(paths, days=days):
            return np.abs(paths.carrier("USD", days) - paths.carrier("EUR", days))[0] / 2

        price, error = simulated(model.on_grid(np.array([0, expiry])), half_straddle, 8192)
        assert error < 0.004 * price
        implied = 2 * ndtri((1 + price) / 2) / math.sqrt(expiry / 365)  # Black's formula at the money
        assert implied == pytest.approx(quote, rel=3 * error / price + 0.003)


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
