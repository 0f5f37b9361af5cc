"""Whole runs on a made-up market, against figures from other engines.

They come from ORE 1.8.17.0 where it agrees with an exact Hull-White simulation of 262,144 Sobol paths within 0.3%, and
otherwise from that simulation. Prices of caps, floors and the FX option are closed forms.
"""

from datetime import date, timedelta

import pytest

from tests.support import ONE_CURRENCY, Desk

REFERENCE_ERROR = 0.004


def zero_rates(*percent):
    return {"zero_rates": {f"{years}Y": f"{x}%" for years, x in zip((1, 2, 5, 10, 20, 30), percent, strict=True)}}


def name(recovery, **hazards):
    return {"recovery": recovery, "hazard_rates": {key[1:] + "Y": rate for key, rate in hazards.items()}}


def trade(kind, millions, start, end, index="EUR-EURIBOR-6M", **terms):
    return {"type": kind, "notional": millions * 1e6, "start": start, "end": end, "index": index, **terms}


def swap(side, millions, start, end, rate, kind="swap", **terms):
    return trade(kind, millions, start, end, side=side, fixed_rate=f"{rate}%", **terms)


def cap(kind, position, millions, start, end, strike, **terms):
    return trade(kind, millions, start, end, position=position, strike=f"{strike}%", **terms)


def swaption(*terms, position="long", exercise="european", **more):
    return swap(*terms, kind="swaption", position=position, exercise=exercise, **more)


def fx(kind, bought, buy_amount, sold, sell_amount, end, **terms):
    amounts = {"buy_currency": bought, "buy_amount": buy_amount, "sell_currency": sold, "sell_amount": sell_amount}
    return {"type": kind, "end": end, **amounts, **terms}


def dollars(volatility, *correlations):
    pairs = (("EUR", "USD"), ("EUR", "EURUSD"), ("USD", "EURUSD"))
    return {
        "rates": {"USD": {"mean_reversion": 0.05, "volatility": 0.011}},
        "fx": {"EURUSD": {"volatility": volatility}},
        "correlations": [[*pair, x] for pair, x in zip(pairs, correlations, strict=True)],
    }


WEEKDAYS = [day for k in range(49) if (day := date(2026, 5, 12) + timedelta(k)).weekday() < 5]
BASE = ONE_CURRENCY | {
    "market": {
        "curves": {
            "EUR-ESTR": zero_rates(2.0, 2.1, 2.35, 2.6, 2.8, 2.85),
            "EUR-EURIBOR-3M": zero_rates(2.12, 2.23, 2.49, 2.73, 2.91, 2.95),
            "EUR-EURIBOR-6M": zero_rates(2.25, 2.36, 2.62, 2.85, 3.02, 3.05),
            "USD-SOFR": zero_rates(3.6, 3.65, 3.8, 4.0, 4.2, 4.25),
        },
        "discount": {"EUR": "EUR-ESTR", "USD": "USD-SOFR"},
        "fx": {"EURUSD": 1.15},
        "fixings": {
            "EUR-EURIBOR-6M": {"2026-03-12": 0.0214, "2026-05-08": 0.0218},
            "EUR-ESTR": {day: round(0.018 + 4e-5 * k, 5) for k, day in enumerate(WEEKDAYS)},
        },
    },
    "model": {"rates": {"EUR": {"mean_reversion": 0.03, "volatility": 0.008}}},
    "simulation": {"paths": 16384, "credit_paths": 16384, "grid": {"step": "3M", "end": "21Y"}},
    "credit": {
        "own": "BANK",
        "first_to_default": False,
        "names": {
            "BANK": name(0.4, y5=0.008, y50=0.01),
            "ACME": name(0.4, y2=0.012, y5=0.018, y10=0.024, y50=0.028),
            "BOLT": name(0.25, y3=0.03, y50=0.04),
        },
    },
    "netting_sets": {},
}
MODELS = {"euros": {}, "overnight": dollars(0.09, 0.5, 0.2, -0.3), "fx": dollars(0.1, 0.4, 0.3, -0.4)}

ACME, BOLT = {"counterparty": "ACME"}, {"counterparty": "BOLT"}
QUARTERLY, ESTR, SOFR = ({"index": index} for index in ("EUR-EURIBOR-3M", "EUR-ESTR", "USD-SOFR"))
OFFSETTING = [
    swap("payer", 50, "2026-07-15", "2041-07-15", 2.95),
    swap("receiver", 40, "2026-07-15", "2036-07-15", 2.85),
    swap("payer", 30, "2026-08-12", "2031-08-12", 2.5, **QUARTERLY),
    swap("receiver", 20, "2028-11-12", "2038-11-12", 3.1),
    swap("payer", 25, "2027-01-15", "2034-01-15", 2.7, spread="-10bp"),
    swap("receiver", 15, "2026-11-12", "2029-11-12", 2.4, fixed_frequency="6M", fixed_day_count="ACT/360", **QUARTERLY),
]
COLLAR = [
    cap("cap", "long", 25, "2026-08-12", "2031-08-12", 2.8, **QUARTERLY),
    cap("floor", "short", 25, "2026-08-12", "2031-08-12", 2.2, **QUARTERLY),
]
CROSS = {"type": "cross_currency_swap", "start": "2026-08-10", "end": "2036-08-10"}
CROSS |= {"pay_currency": "EUR", "pay_notional": 20e6, "pay_index": "EUR-EURIBOR-6M", "pay_spread": "10bp"}
CROSS |= {"receive_currency": "USD", "receive_notional": 23e6, "receive_rate": "4.3%", "receive_day_count": "30/360"}

SETS = {  # the model, the agreement, and the trades
    "new swap": ("euros", ACME, [swap("payer", 10, "2026-07-15", "2046-07-15", 3.0)]),
    "seasoned swap": ("euros", BOLT, [swap("receiver", 25, "2023-03-16", "2034-03-16", 2.9, spread="15bp")]),
    "netted": ("euros", ACME, OFFSETTING),
    "thresholds": ("euros", ACME | {"csa": {"threshold": 1.5e6, "own_threshold": 750_000}}, OFFSETTING),
    "cap": ("euros", ACME, [cap("cap", "long", 20, "2026-07-15", "2036-07-15", 3.0)]),
    "seasoned floor": ("euros", BOLT, [cap("floor", "short", 30, "2025-05-12", "2032-05-12", 2.5)]),
    "collar": ("euros", ACME, COLLAR),
    "european": ("euros", ACME, [swaption("payer", 20, "2028-08-14", "2038-08-14", 2.8)]),
    "cash": ("euros", ACME, [swaption("receiver", 20, "2031-08-14", "2039-08-14", 3.2, settlement="cash")]),
    "bermudan": ("euros", ACME, [swaption("payer", 20, "2027-08-12", "2037-08-12", 2.6, exercise="bermudan")]),
    "short": ("euros", BOLT, [swaption("receiver", 15, "2027-11-15", "2034-11-15", 3.0, position="short")]),
    "estr": ("euros", ACME, [swap("payer", 15, "2026-07-15", "2033-07-15", 2.45, **ESTR)]),
    "seasoned estr": ("euros", BOLT, [swap("receiver", 30, "2024-05-12", "2030-05-12", 2.3, **ESTR)]),
    "sofr": ("overnight", ACME, [swap("receiver", 20, "2026-08-10", "2036-08-10", 4.0, **SOFR)]),
    "fx forward": ("fx", ACME, [fx("fx_forward", "USD", 12.7e6, "EUR", 10e6, "2033-08-10")]),
    "fx option": ("fx", ACME, [fx("fx_option", "EUR", 10e6, "USD", 12.3e6, "2031-08-12", position="long")]),
    "cross-currency": ("fx", BOLT, [CROSS]),
}
FIGURES = {  # npv, cva, dva
    "new swap": (50_098, 105_269, 40_464),
    "seasoned swap": (-57_352, 69_035, 14_756),
    "netted": (262_804, 176_715, 62_402),
    "thresholds": (262_804, 93_076, 18_838),
    "cap": (937_344, 62_172, 0),
    "seasoned floor": (-666_203, 0, 9_895),
    "collar": (4_860, 9_011, 3_680),
    "european": (895_565, 73_322, 6_363),
    "cash": (788_792, 35_524, 0),
    "bermudan": (1_303_943, 90_866, 2_365),
    "short": (-343_197, 8_412, 10_786),
    "estr": (30_011, 19_511, 6_444),
    "seasoned estr": (26_795, 16_981, 4_643),
    "sofr": (-15_202, 43_137, 25_628),
    "fx forward": (-15_378, 36_104, 17_474),
    "fx option": (724_905, 32_649, 0),
    "cross-currency": (-252_714, 174_905, 102_165),
}


@pytest.fixture(scope="module")
def summary(tmp_path_factory):
    rows = {}
    for model, changes in MODELS.items():
        desk, sets = Desk(tmp_path_factory.mktemp(model)), {k: x for k, x in SETS.items() if x[0] == model}
        trades = [t | {"id": f"{key} {k}", "netting_set": key} for key in sets for k, t in enumerate(sets[key][2])]
        book = {"netting_sets": {key: x[1] for key, x in sets.items()}, "trades": trades}
        desk.run(book, {"model": changes}, {"simulation": {"grid": {"end": "11Y"}}} if changes else {}, base=BASE)
        rows |= {row["netting_set"]: row for row in desk.rows("cva", "summary")}
    return rows


@pytest.mark.parametrize("key", SETS)
def test_npv_cva_and_dva(summary, key):
    row, (npv, *charges) = summary[key], FIGURES[key]
    notional = sum(terms.get("notional", 10e6) for terms in SETS[key][2])
    assert row["npv"] == pytest.approx(npv, abs=0.1e-4 * notional)
    for column, expected in zip(("cva", "dva"), charges, strict=True):
        error = row[f"{column}_se"]
        print(f"{key}: {column} {row[column]:,.0f} +- {error:,.0f} against {expected:,}")
        assert error <= 0.03 * expected + 0.01
        assert row[f"{column}_formula"] == pytest.approx(expected, abs=4 * error + REFERENCE_ERROR * expected + 0.01)
        assert row[column] == pytest.approx(row[f"{column}_formula"], abs=0.01, rel=1e-5)
