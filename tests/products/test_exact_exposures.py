"""Exposures and Bermudan prices whose answers owe nothing to Monte Carlo."""

import math

import numpy as np
import QuantLib as ql

from tests.market.oracle import BASES, TARGET, curve_through, dated, schedule, when
from tests.products.book import AS_OF, NOTIONAL, SWAP, ValuedBook

TEN_YEARS = SWAP | {"start": "2027-07-02", "end": "2037-07-02", "fixed_rate": 0.03}
EURIBOR = {"1Y": 0.023, "2Y": 0.0242, "5Y": 0.0265, "10Y": 0.029, "30Y": 0.03}
ESTR = {"1Y": 0.02, "2Y": 0.021, "5Y": 0.0235, "10Y": 0.0265, "30Y": 0.028}
CURVES = {"market": {"curves": {"EUR-EURIBOR-6M": {"zero_rates": EURIBOR}, "EUR-ESTR": {"zero_rates": ESTR}}}}
BERMUDANS = {  # QuantLib 1.44's FdHullWhiteSwaptionEngine, on 1,000 steps by 800 nodes
    ("payer", 0.02): 1_030_088,
    ("payer", 0.03): 545_306,
    ("payer", 0.04): 264_663,
    ("receiver", 0.02): 202_285,
    ("receiver", 0.03): 465_534,
    ("receiver", 0.04): 969_728,
}


def jamshidian_strip(today, starts, side):
    rates = {today: 0} | {today + ql.Period(tenor): rate for tenor, rate in EURIBOR.items()}
    curve = curve_through(list(rates), [math.exp(-rate * (day - today) / 365) for day, rate in rates.items()])
    engine, index = ql.JamshidianSwaptionEngine(ql.HullWhite(curve, 0.03, 0.009)), ql.Euribor6M(curve)
    for years, start in enumerate(starts):
        first = when(TEN_YEARS["start"]) + ql.Period(years, ql.Years)
        fixed, floating = (schedule(first, when(TEN_YEARS["end"]), every, TARGET) for every in ("1Y", "6M"))
        swap = ql.VanillaSwap(side, NOTIONAL, fixed, 0.03, BASES["30/360"], floating, index, 0, BASES["ACT/360"])
        option = ql.Swaption(swap, ql.EuropeanExercise(start))
        option.setPricingEngine(engine)
        yield option.NPV()


def test_a_swaps_exposure_on_its_reset_dates_is_a_strip_of_swaptions(desk):
    starts = schedule(when(TEN_YEARS["start"]), when(TEN_YEARS["end"]), "1Y", TARGET).dates()[:-1]
    simulation = {"paths": 8192, "credit_paths": 8192, "grid": [day.ISO() for day in starts]}
    one_curve = {"market": {"discount": {"EUR": "EUR-EURIBOR-6M"}}, "simulation": simulation}
    book = ValuedBook(desk, {"swap": TEN_YEARS}, CURVES, one_curve)
    for side, column in ((ql.Swap.Payer, "epe"), (ql.Swap.Receiver, "ene")):
        with dated(AS_OF) as today:
            exact = np.array(list(jamshidian_strip(today, starts, side)))
        _, error = book.mean_and_error(np.maximum(side * book.values()[1:], 0))
        found = desk.table("cva", "exposure")[column][1:]
        print(
            f"{column}: at most {np.abs(found / exact - 1).max():.2%} off, with errors to {(error / exact).max():.2%}"
        )
        np.testing.assert_array_less(error, 0.01 * exact)
        np.testing.assert_array_less(np.abs(found - exact), 4 * error)


def test_bermudans_agree_with_finite_differences(desk):
    option = TEN_YEARS | {"type": "swaption", "position": "long", "exercise": "bermudan"}
    trades = {f"{side} {rate}": option | {"side": side, "fixed_rate": rate} for side, rate in BERMUDANS}
    npvs = ValuedBook(desk, trades, CURVES, {"simulation": {"paths": 512}}).npvs
    worst = max(abs(npvs[name] / price - 1) for name, price in zip(trades, BERMUDANS.values(), strict=True))
    print(f"at most {worst:.4%} off")
    assert worst < 1e-4
