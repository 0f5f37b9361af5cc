"""The market model's fit to a swaption matrix, and its swaption formula against its paths."""

import numpy as np
import pytest

from cva_cli.models.choice import calibrator_for
from tests.models.runs import built, deflated_bonds, euro_rate, humped, lmm, simulated, swaption_quotes
from tests.support import merged

GRID = [0, 9200]
BP = 1e-4


def errors(fits):
    return np.array([fit.model - fit.quoted for fit in fits])


def calibrator_of(run):
    return calibrator_for(run.conventions, run.spec.model, run.factors, GRID[-1])


def test_it_fits_the_whole_matrix_where_hull_white_cannot(desk):
    fits, one_factor = (built(desk, GRID, swaption_quotes(), model)[2] for model in (lmm(), {}))
    assert len(fits) == 36
    assert all(fit.in_basket for fit in fits)
    assert np.sqrt(np.mean(errors(fits) ** 2)) < 0.5 * BP
    assert np.sqrt(np.mean(errors(one_factor) ** 2)) > 5 * BP


@pytest.mark.parametrize("seed", range(3))
def test_it_fits_a_rough_matrix_with_volatilities_that_stay_plausible(desk, seed):
    noise = np.random.default_rng(seed)
    _, model, fits = built(desk, GRID, swaption_quotes(lambda *x: humped(*x) + noise.normal(0, BP)), lmm())
    assert np.abs(errors(fits)).max() < 3 * BP
    assert 40 * BP < model.parameters["EUR"].min() < model.parameters["EUR"].max() < 130 * BP


@pytest.mark.parametrize("settings", [{}, {"displacement": 0.03, "factors": 2}])
def test_simulated_swaptions_have_the_calibrations_volatilities(desk, settings):
    run, model, fits = built(desk, GRID, swaption_quotes(), lmm(**settings))
    swaps = []
    for swaption in calibrator_of(run).quoted("EUR")[::-1]:
        days, values, annuity = swaption.payer_flows(run.market, "EUR", "EUR-EURIBOR-6M")
        days, which = np.unique(days, return_inverse=True)
        swaps.append((swaption.expiry_day, days, np.bincount(which, values) / swaption.price_per_volatility(annuity)))

    def half_straddles(paths):
        return np.abs([values @ deflated_bonds(paths, "EUR", expiry, days) for expiry, days, values in swaps]) / 2

    mean, error = simulated(model, half_straddles, 16384)
    assert error.max() < 0.6 * BP
    assert np.abs(mean[::-1] - [fit.model for fit in fits]).max() < 1.5 * BP


def test_the_volatilities_are_smooth_in_a_quote(desk):
    def surface(move):
        quotes = swaption_quotes(lambda *x: humped(*x) + move * (x == (5, 10)))
        return built(desk, GRID, quotes, lmm())[1].parameters["EUR"]

    base = surface(0)
    tiny, small = ((surface(move) - base) / move for move in (1e-4 * BP, 0.02 * BP))
    assert np.abs(tiny).max() > 1
    np.testing.assert_allclose(tiny, small, atol=2e-3 * np.abs(tiny).max())


def test_a_given_volatility_gives_hull_whites_swaptions(desk):
    """Priced with the matrix at hand, and the parameters of a run that does not calibrate."""
    volatilities = []
    for model in (lmm(factors=1, displacement=1.0), {}):
        given = merged(swaption_quotes(), euro_rate(volatility=0.01, mean_reversion=0.05))
        run, built_model, _ = built(desk, GRID, given, model)
        calibrator = calibrator_of(run)
        volatilities.append(calibrator.implied("EUR", run.market, built_model.parameters, calibrator.quoted("EUR")))
    np.testing.assert_allclose(*volatilities, atol=0.3 * BP)


@pytest.mark.parametrize("basket", [[["5Y", "5Y"]], [["2Y", "8Y"], ["4Y", "6Y"], ["7Y", "3Y"]]])
def test_a_users_basket_is_fitted_and_the_rest_reported(desk, basket):
    fits = built(desk, GRID, swaption_quotes(), euro_rate(basket=basket), lmm())[2]
    fitted = [fit for fit in fits if fit.in_basket]
    assert [[fit.expiry, fit.tenor] for fit in fitted] == basket
    assert np.abs(errors(fitted)).max() < 0.2 * BP
    assert np.abs(errors(fits)).max() > 5 * BP


def test_a_quote_that_no_volatilities_can_give_ends_the_run(desk):
    quotes = swaption_quotes(lambda *x: humped(*x) * (10 if x == (5, 10) else 1) / 2)
    result = desk.write(quotes, lmm()).cva("gen-market", code=3)
    assert "EUR 5Y x 10Y is quoted at" in result.stderr
    assert not (desk.out / "market.h5").exists()
