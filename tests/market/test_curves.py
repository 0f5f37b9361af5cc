"""Curves from each kind of quote."""

from dataclasses import replace
from datetime import date

import numpy as np
import pytest
import QuantLib as ql

from cva_cli.errors import InputError
from cva_cli.market.conventions import Conventions
from cva_cli.market.dates import Tenor
from cva_cli.market.snapshot import build_market
from cva_cli.market.spec import CurveSpec, ForwardPoints, MarketSpec
from tests.market.oracle import BASES, SWAPS, curve_through, dated, schedule

AS_OF = date(2026, 6, 30)
YEAR, DECADE = Tenor(months=12), Tenor(months=120)
QUOTES = {12: 0.021, 18: 0.0205, 24: 0.022, 60: 0.0262, 120: 0.03, 360: 0.0271}
DISCOUNT = CurveSpec(zero_rates={DECADE: 0.05})


def market_of(curves, discount, as_of=AS_OF, **more):
    spec = MarketSpec(curves, discount, **more)
    return build_market(Conventions(as_of, spec), next(iter(discount)), spec)


def swap_quotes(shift=0.0):
    return {Tenor(months=months): rate + shift for months, rate in QUOTES.items()}


def par_rate(name, today, months, forward, discount):
    make_index, calendar, spot_days, fixed_frequency, basis, float_frequency = SWAPS[name]
    index = make_index(forward)
    published = index.fixingCalendar()
    start = calendar.adjust(published.advance(published.adjust(today), spot_days, ql.Days))
    fixed, floating = (
        schedule(start, start + ql.Period(months, ql.Months), frequency, calendar)
        for frequency in (fixed_frequency, float_frequency)
    )
    if isinstance(index, ql.OvernightIndex):
        swap = ql.OvernightIndexedSwap(ql.Swap.Payer, 1.0, fixed, 0.02, BASES[basis], index)
    else:
        swap = ql.VanillaSwap(ql.Swap.Payer, 1.0, fixed, 0.02, BASES[basis], floating, index, 0.0, index.dayCounter())
    swap.setPricingEngine(ql.DiscountingSwapEngine(discount))
    return swap.fairRate()


def handle(today, curve):
    days = [0, *curve.nodes.tolist()]
    return curve_through([today + day for day in days], curve(np.array(days)).tolist())


@pytest.mark.parametrize(("as_of", "shift"), [(AS_OF, 0.0), (date(2027, 8, 27), -0.03)])
@pytest.mark.parametrize("name", SWAPS)
def test_quantlib_finds_the_quotes_on_a_bootstrapped_curve(name, as_of, shift):
    home = next(other for other in SWAPS if other[:3] == name[:3])
    curves = {home: DISCOUNT, name: CurveSpec(swap_rates=swap_quotes(shift))}
    market = market_of(curves, {name[:3]: home}, as_of)
    with dated(as_of) as today:
        forward, discount = handle(today, market.curves[name]), handle(today, market.curves[home])
        rates = [par_rate(name, today, months, forward, discount) - shift for months in QUOTES]
    # QuantLib projects a LIBOR coupon between London's value dates, which a New York holiday can move by a day.
    assert rates == pytest.approx(list(QUOTES.values()), abs=1e-6 if name == "USD-LIBOR-3M" else 1e-10)


def test_two_curves_equal_quantlibs_bootstrap_between_and_beyond_the_pillars():
    curves = {
        "EUR-ESTR": CurveSpec(deposit_rates={"ON": 0.019}, swap_rates=swap_quotes()),
        "EUR-EURIBOR-6M": CurveSpec(deposit_rates={Tenor(months=6): 0.023}, swap_rates=swap_quotes(0.002)),
    }
    market, days = market_of(curves, {"EUR": "EUR-ESTR"}), np.arange(0, 40 * 365, 97)
    with dated(AS_OF) as today:
        tenors = {ql.Period(months, ql.Months): rate for months, rate in QUOTES.items()}
        helpers = [ql.OISRateHelper(2, tenor, rate, ql.Estr()) for tenor, rate in tenors.items()]
        estr = ql.PiecewiseLogLinearDiscount(
            today, [ql.DepositRateHelper(0.019, ql.Estr()), *helpers], BASES["ACT/365F"]
        )
        terms = (ql.TARGET(), ql.Annual, ql.ModifiedFollowing, BASES["30/360"], ql.Euribor6M(), ql.QuoteHandle())
        terms += (ql.Period(0, ql.Days), ql.YieldTermStructureHandle(estr))
        helpers = [ql.SwapRateHelper(rate + 0.002, tenor, *terms) for tenor, rate in tenors.items()]
        helpers.append(ql.DepositRateHelper(0.023, ql.Euribor6M()))
        euribor = ql.PiecewiseLogLinearDiscount(today, helpers, BASES["ACT/365F"])
        for name, theirs in (("EUR-ESTR", estr), ("EUR-EURIBOR-6M", euribor)):
            expected = [theirs.discount(today + int(day), True) for day in days]
            assert market.curves[name](days) == pytest.approx(expected, rel=1e-9)


def test_a_curve_with_a_basis_discounts_trades_but_not_the_overnight_quotes():
    quoted = {"USD-SOFR": CurveSpec(swap_rates=swap_quotes()), "USD-LIBOR-3M": CurveSpec(swap_rates=swap_quotes(0.003))}
    plain = market_of(quoted, {"USD": "USD-SOFR"})
    based = market_of(quoted | {"BASIS": replace(DISCOUNT, currency="USD")}, {"USD": "BASIS"})
    assert based.discount("USD")(365) == pytest.approx(np.exp(-0.05))
    assert all(based.curves[name].rates == pytest.approx(plain.curves[name].rates) for name in quoted)


def test_with_no_overnight_curve_term_quotes_are_at_par_on_the_discount_curve():
    curves = {"OWN": replace(DISCOUNT, currency="EUR"), "EUR-EURIBOR-6M": CurveSpec(swap_rates=swap_quotes())}
    market = market_of(curves, {"EUR": "OWN"})
    with dated(AS_OF) as today:
        forward, discount = handle(today, market.curves["EUR-EURIBOR-6M"]), handle(today, market.curves["OWN"])
        assert par_rate("EUR-EURIBOR-6M", today, 360, forward, discount) == pytest.approx(QUOTES[360], abs=1e-10)


@pytest.mark.parametrize(("pair", "spot", "pip"), [("EURJPY", 170.0, 0.01), ("JPYEUR", 1 / 170, 1e-6)])
def test_forward_points_come_back_from_the_two_discount_curves(pair, spot, pip):
    points = {YEAR: -250.0, date(2031, 6, 30): -900.0}
    curves = {"EUR-ESTR": DISCOUNT, "YEN": CurveSpec(currency="JPY", fx_forwards=ForwardPoints(pair, pip, points))}
    market, days = market_of(curves, {"EUR": "EUR-ESTR", "JPY": "YEN"}, fx={"EURJPY": 170.0}), np.array([365, 1826])
    forwards = spot * market.discount(pair[:3])(days) / market.discount(pair[3:])(days)
    assert (forwards - spot) / pip == pytest.approx(list(points.values()))


def test_spot_rates_are_reached_through_crosses():
    market = market_of({"EUR-ESTR": DISCOUNT}, {"EUR": "EUR-ESTR"}, fx={"USDJPY": 150.0, "EURUSD": 1.2, "GBPUSD": 1.5})
    assert market.spots == pytest.approx({"EUR": 1, "USD": 1 / 1.2, "JPY": 1 / 180, "GBP": 1.25})


@pytest.mark.parametrize(
    ("curve", "message"),
    [
        (CurveSpec(swap_rates={YEAR: 0.02, DECADE: 0.02, Tenor(months=132): 0.9}), "no curve fits the 11Y quote"),
        (CurveSpec(deposit_rates={YEAR: 0.02}, swap_rates={YEAR: 0.02}), "end on one day"),
        (CurveSpec(swap_rates={date(2026, 7, 1): 0.02}), "not after the spot date"),
        (CurveSpec(zero_rates={AS_OF: 0.02}), "not after as_of"),
        (CurveSpec(zero_rates={Tenor(months=2400): 0.02}), "past 2135-12-31"),
        (CurveSpec(swap_rates={Tenor(months=2400): 0.02}), "past 2135-12-31"),
    ],
)
def test_quotes_that_make_no_curve_are_refused(curve, message):
    with pytest.raises(InputError, match=message):
        market_of({"EUR-ESTR": curve}, {"EUR": "EUR-ESTR"})
