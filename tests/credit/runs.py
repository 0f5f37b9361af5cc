"""A made-up market in which credit figures have closed forms: rates are zero and fixed, and the dollar is lognormal."""

from datetime import date

import h5py
import numpy as np
from scipy.linalg import expm, logm
from scipy.special import roots_legendre
from scipy.stats import norm

from tests.support import RATINGS

_NODES, _WEIGHTS = roots_legendre(400)
AS_OF = date(2026, 6, 30)
VOLATILITY, HAZARD, OWN_HAZARD, LGD, MILLION = 0.2, 0.04, 0.03, 0.6, 1_000_000


def cashflow(amount=MILLION, currency="EUR", end="2031-07-30", **fields):
    return {
        "id": "C",
        "type": "cashflow",
        "netting_set": "SET",
        "currency": currency,
        "amount": amount,
        "end": end,
    } | fields


def forward(amount=MILLION, strike=1.0, end="2031-07-30", **fields):
    """Worth amount x (the dollar's price in euros - strike)."""
    legs = {"buy_currency": "USD", "buy_amount": amount, "sell_currency": "EUR", "sell_amount": amount * strike}
    return {"id": "F", "type": "fx_forward", "netting_set": "SET", "end": end} | legs | fields


STILL = {"mean_reversion": 0.03, "volatility": 0}
FLAT = {
    "as_of": str(AS_OF),
    "base_currency": "EUR",
    "market": {
        "curves": {"EUR-ESTR": {"zero_rates": {"1Y": 0}}, "USD-SOFR": {"zero_rates": {"1Y": 0}}},
        "discount": {"EUR": "EUR-ESTR", "USD": "USD-SOFR"},
        "fx": {"USDEUR": 1.0},
    },
    "model": {"rates": {"EUR": STILL, "USD": STILL}, "fx": {"USDEUR": {"volatility": VOLATILITY}}},
    "simulation": {"paths": 4096, "seed": 1, "grid": {"step": "3M", "end": "5Y"}},
    "credit": {"names": {"ACME": {"recovery": 0.4, "hazard_rates": {"10Y": HAZARD}}}},
    "netting_sets": {"SET": {"counterparty": "ACME"}},
    "trades": [forward()],
}
OWN = {"credit": {"own": "BANK", "names": {"BANK": {"recovery": 0.4, "hazard_rates": {"10Y": OWN_HAZARD}}}}}
SCALE = RATINGS["matrix"]["ratings"]


def run(desk, *changes, flags=()):
    return desk.run(*changes, flags=flags, base=FLAT)


def terms(**keys):
    return {"netting_sets": {"SET": keys}}


def name(key="ACME", **keys):
    return {"credit": {"names": {key: keys}}}


def years(dates):
    return np.array([(date.fromisoformat(when) - AS_OF).days / 365 for when in dates])


def profile(desk):
    """The exposure table as arrays, with `years` for its dates."""
    table = desk.table("cva", "exposure")
    return {key: np.array(values) for key, values in table.items()} | {"years": years(table["date"])}


def rows_of(desk, kind, table, key):
    return [row for row in desk.rows(kind, table) if row["name"] == key]


def call(strike, time):
    """On the dollar, which starts at 1."""
    deviation = VOLATILITY * np.sqrt(np.maximum(time, 1e-30))
    upper = -np.log(strike) / deviation + deviation / 2
    return norm.cdf(upper) - strike * norm.cdf(upper - deviation)


def formula(exposures, times, hazard=HAZARD):
    """Eq. 1, with a first entry for as_of."""
    return LGD * -np.diff(np.exp(-hazard * times)) @ exposures[1:]


def transition(time):
    """By the matrix of RATINGS, which has a valid logarithm."""
    rows = [list(row.values()) for row in RATINGS["matrix"]["one_year"].values()]
    return expm(time * logm(np.vstack((rows, np.eye(5)[-1]))))


def assert_near(row, column, exact, precision=0.01):
    """Within four standard errors, each at most `precision` of the answer."""
    error = row[f"{column}_se"]
    assert error <= precision * abs(exact)
    assert abs(row[column] - exact) <= 4 * error + 1e-6 * abs(exact), (row[column], exact, error)


def survivors(barriers, times, drift=0.0):
    """A second method: the chance that a Brownian motion with drift is over each barrier so far, by quadrature."""
    points, mass, found = np.zeros(1), np.ones(1), [1.0]
    for barrier, step, time in zip(barriers, np.diff(times), times[1:], strict=True):
        half = (drift * time + 7 * np.sqrt(time) - barrier) / 2
        ahead = barrier + half * (_NODES + 1)
        mass = half * _WEIGHTS * (np.exp(-((ahead[:, None] - points - drift * step) ** 2) / (2 * step)) @ mass)
        points, mass = ahead, mass / np.sqrt(2 * np.pi * step)
        found.append(mass.sum())
    return np.array(found)


def saved_barrier(desk, number=0):
    with h5py.File(desk.out / "credit.h5") as root:
        return root[f"names/{number}/barrier"][()]
