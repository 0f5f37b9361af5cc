"""Hull-White's calibration, against QuantLib's swaption prices."""

import numpy as np
import pytest
import QuantLib as ql

from cva_cli.market.dates import date_of
from tests.models.runs import built, euro_rate, humped, swaption_quotes

GRID = [0, 3650, 7305]
BP = 1e-4


def on(day):
    return ql.Date.from_date(date_of(day))


def quantlib_volatility(run, model, expiry, tenor):
    """The normal volatility of an at-the-money swaption in QuantLib's Gaussian short-rate model."""
    today, parameters = run.conventions.today, model.parameters
    with ql.SavedSettings():
        ql.Settings.instance().evaluationDate = on(today)
        discount, forward = (_curve(today, run.market.curves[name]) for name in ("EUR-ESTR", "EUR-EURIBOR-6M"))
        gaussian = ql.Gsr(
            discount,
            [on(today + day) for day in parameters["EUR until"][:-1].tolist()],
            [ql.makeQuoteHandle(volatility) for volatility in parameters["EUR"]],
            [ql.makeQuoteHandle(parameters["EUR mean_reversion"][0])],
        )
        exercise = ql.TARGET().adjust(on(today) + ql.Period(expiry))
        swap = ql.MakeVanillaSwap(
            ql.Period(tenor),
            ql.Euribor6M(forward),
            None,
            ql.Period("0D"),
            effectiveDate=ql.TARGET().advance(exercise, 2, ql.Days),
            discountingTermStructure=discount,
        )
        swaption = ql.Swaption(swap, ql.EuropeanExercise(exercise))
        swaption.setPricingEngine(ql.Gaussian1dSwaptionEngine(gaussian, 200, 7.0, True, False, discount))
        years = (exercise - on(today)) / 365
        return swaption.NPV() / (abs(swap.fixedLegBPS()) / BP * np.sqrt(years / (2 * np.pi)))


def _curve(today, curve):
    days = [0, *curve.nodes.tolist(), 25000]
    dates = [on(today + day) for day in days]
    return ql.YieldTermStructureHandle(ql.DiscountCurve(dates, curve(np.array(days)).tolist(), ql.Actual365Fixed()))


@pytest.mark.parametrize("reversion", [0.03, 0.0001, -0.01])
def test_quantlib_gets_the_coterminal_quotes_back_from_the_volatilities(desk, reversion):
    run, model, fits = built(desk, GRID, swaption_quotes(), euro_rate(mean_reversion=reversion))
    basket = [fit for fit in fits if fit.in_basket]
    assert [f"{fit.expiry} x {fit.tenor}" for fit in basket] == [f"{n}Y x {20 - n}Y" for n in (1, 2, 5, 10, 15)]
    assert basket[3].quoted == pytest.approx(humped(10, 10))
    for fit in basket:
        assert fit.model == pytest.approx(fit.quoted, abs=1e-6 * BP)
        assert quantlib_volatility(run, model, fit.expiry, fit.tenor) == pytest.approx(fit.quoted, abs=0.1 * BP)


def test_quotes_outside_the_basket_are_reported_at_quantlibs_price(desk):
    run, model, fits = built(desk, GRID, swaption_quotes())
    for fit in [fit for fit in fits if not fit.in_basket][::7]:
        assert quantlib_volatility(run, model, fit.expiry, fit.tenor) == pytest.approx(fit.model, abs=0.1 * BP)


def test_a_users_basket_is_fitted_between_the_quotes(desk):
    run, model, fits = built(desk, GRID, swaption_quotes(), euro_rate(basket=[["2Y", "5Y"], ["5Y", "15Y"]]))
    assert [(fit.expiry, fit.tenor) for fit in fits if fit.in_basket] == [("2Y", "5Y"), ("5Y", "15Y")]
    between = (humped(5, 10) + humped(5, 20)) / 2
    assert quantlib_volatility(run, model, "5Y", "15Y") == pytest.approx(between, abs=0.1 * BP)


def test_swaptions_that_share_an_expiry_are_fitted_by_least_squares(desk):
    fits = built(desk, GRID, swaption_quotes(), euro_rate(basket=[["5Y", "2Y"], ["5Y", "5Y"], ["5Y", "10Y"]]))[2][:3]
    model, quoted = np.array([fit.model for fit in fits]), np.array([fit.quoted for fit in fits])
    assert np.abs(model - quoted).max() > 0.5 * BP
    assert model @ quoted / (model @ model) == pytest.approx(1, abs=1e-4)  # no scaling of the volatility does better
