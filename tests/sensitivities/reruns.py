"""A made-up run with every kind of quote, and the greeks that moving a quote and running again gives."""

from copy import deepcopy

import numpy as np
import pytest

from tests.support import DOLLARS, DROP, ONE_CURRENCY, SWAP, merged

EURO = {"netting_set": "SET", "index": "EUR-EURIBOR-6M", "start": "2027-07-02", "end": "2032-07-02"}
QUOTED = merged(
    ONE_CURRENCY,
    DOLLARS,
    {
        "market": {
            "curves": {
                "EUR-ESTR": {"zero_rates": DROP, "swap_rates": {"1Y": 0.02, "3Y": 0.022, "5Y": 0.023, "10Y": 0.025}},
                "EUR-EURIBOR-6M": {
                    "zero_rates": DROP,
                    "deposit_rates": {"6M": 0.021},
                    "swap_rates": {"3Y": 0.024, "5Y": 0.025, "10Y": 0.027},
                },
            },
            "swaption_vols": {
                "EUR": {
                    "index": "EUR-EURIBOR-6M",
                    "normal": {"1Y": {"2Y": 0.0075, "5Y": 0.0074}, "4Y": {"2Y": 0.0076, "5Y": 0.0073}},
                }
            },
            "fx_vols": {"EURUSD": {"1Y": 0.08, "5Y": 0.09}},
        },
        "model": {"rates": {"EUR": {"volatility": "calibrate"}}, "fx": {"EURUSD": {"volatility": "calibrate"}}},
        "simulation": {"paths": 1024, "credit_paths": 4096, "grid": {"step": "6M", "end": "7Y"}},
        "credit": {
            "own": "BANK",
            "names": {
                "ACME": {"hazard_rates": DROP, "cds_spreads": {"1Y": 0.006, "3Y": 0.01, "7Y": 0.015}},
                "BANK": {"recovery": 0.4, "hazard_rates": {"2Y": 0.006, "10Y": 0.01}},
            },
        },
        "trades": [
            SWAP | {"end": "2033-01-03", "notional": 30e6},
            EURO | {"id": "C", "type": "cap", "notional": 10e6, "position": "long", "strike": 0.03},
            EURO
            | {"id": "B", "type": "swaption", "notional": 10e6, "position": "long", "exercise": "bermudan"}
            | {"side": "payer", "fixed_rate": 0.026},
            {"id": "F", "type": "fx_forward", "netting_set": "SET", "end": "2031-03-17"}
            | {"buy_currency": "USD", "buy_amount": 12e6, "sell_currency": "EUR", "sell_amount": 10e6},
        ],
    },
)


def moved(run, path, amount):
    """Adds to the number at the dotted path, or to every number under it."""

    def added(value):
        if isinstance(value, dict):
            return {key: added(part) for key, part in value.items()}
        return value if isinstance(value, str) else value + amount

    run = holder = deepcopy(run)
    *keys, last = path.split(".")
    for key in keys:
        holder = holder[key]
    holder[last] = added(holder[last])
    return run


class Reruns:
    def __init__(self, desk, run, **greeks):
        self.run, self._desk, self._other = run, desk, desk.other("moved")
        self.base = self._figures(desk.run({"greeks": greeks} if greeks else {}, base=run))
        desk.cva("greeks", "--quiet")

    @staticmethod
    def _figures(row):
        return np.array([row["cva"], row["dva"]])

    def change(self, path, amount):
        return self._figures(self._other.run(base=moved(self.run, path, amount))) - self.base

    def slope(self, path, unit, units):
        """Across `units` each way, which averages out the jumps of single paths."""
        return (self.change(path, unit * units) - self.change(path, -unit * units)) / (2 * units)

    def rows(self, measure, **wanted):
        return self._desk.rows("greeks", "greeks", measure=measure, **wanted)

    def check(self, measure, factor, bucket, expected, errors=0):
        """Within 2%, or within so many standard errors, of which none may be over a tenth of the figure."""
        (row,) = self.rows(measure, factor=factor, bucket=bucket)
        size = np.abs(expected).max()
        assert size > 0
        for side, figure in zip(("cva", "dva"), expected, strict=True):
            assert not errors or row[f"{side}_se"] < 0.1 * size
            assert row[side] == pytest.approx(figure, rel=0.02, abs=max(0.002 * size, errors * row[f"{side}_se"]))
