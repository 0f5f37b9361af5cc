"""Seeded, made-up benchmark books in EUR, USD and GBP."""

import csv
import random
from datetime import date, timedelta
from pathlib import Path
from typing import Any

import yaml

from benchmarks.ore.run_file import add_tenor

Trade = dict[str, Any]

AS_OF = date(2026, 6, 30)
PILLARS = ("1Y", "2Y", "5Y", "10Y", "20Y", "30Y", "40Y")
ZERO_RATES = {  # percent, by pillar
    "EUR-ESTR": (2.00, 2.10, 2.35, 2.60, 2.80, 2.85, 2.87),
    "EUR-EURIBOR-6M": (2.20, 2.32, 2.58, 2.82, 2.98, 3.00, 3.01),
    "USD-SOFR": (3.60, 3.65, 3.75, 3.95, 4.15, 4.20, 4.22),
    "GBP-SONIA": (3.80, 3.85, 3.95, 4.20, 4.50, 4.55, 4.57),
}
UNITS_PER_EUR = {"EUR": 1.0, "USD": 1.15, "GBP": 0.86}
DISCOUNT = {"EUR": "EUR-ESTR", "USD": "USD-SOFR", "GBP": "GBP-SONIA"}
SWAP_INDEX_WEIGHTS = {"EUR-EURIBOR-6M": 40, "EUR-ESTR": 15, "USD-SOFR": 30, "GBP-SONIA": 15}
MIXES = {  # trades in 100
    "linear": {"swap": 90, "fx_forward": 6, "cross_currency_swap": 4},
    "mixed": {
        "swap": 80,
        "fx_forward": 6,
        "cross_currency_swap": 4,
        "european": 3,
        "cap": 3,
        "fx_option": 2,
        "bermudan": 2,
    },
}
RATINGS = ["AAA", "AA", "A", "BAA", "BA", "B", "C"]
SEED = 1
SEASONED_SHARE = 0.4
FIXING_HISTORY_DAYS = 380


def weekday(day: date) -> date:
    return day + timedelta(days=7 - day.weekday()) if day.weekday() > 4 else day


def zero_rate(index: str, years: int) -> float:
    """The zero rate at the nearest pillar: close enough to place a strike."""
    return min(zip(PILLARS, ZERO_RATES[index], strict=True), key=lambda quote: abs(int(quote[0][:-1]) - years))[1] / 100


class TradeMaker:
    def __init__(self, seed: int) -> None:
        self.random = random.Random(seed)

    def make(self, kind: str) -> Trade:
        if kind == "swap":
            return self.swap()
        if kind in ("european", "bermudan"):
            return self.swaption(kind)
        if kind == "cap":
            return self.cap()
        if kind == "cross_currency_swap":
            return self.cross_currency_swap()
        return self.fx_forward() if kind == "fx_forward" else self.fx_forward() | self.position("fx_option")

    def position(self, kind: str) -> Trade:
        return {"type": kind, "position": self.random.choice(("long", "short"))}

    def notional(self) -> int:
        return self.random.choice((1, 2, 5, 10, 20, 50)) * 1_000_000

    def near_market(self, index: str, years: int) -> float:
        return round(zero_rate(index, years) + self.random.gauss(0, 0.004), 5)

    def term(self, years_left: int) -> Trade:
        """Whole years, so no stubs: either seasoned by up to five years, or starting within six months."""
        if self.random.random() < SEASONED_SHARE:
            age = self.random.randint(0, 4)
            start = weekday(add_tenor(AS_OF - timedelta(days=self.random.randint(10, 350)), "1Y", -age))
            return {"start": start, "end": add_tenor(start, "1Y", age + max(years_left, 2))}
        start = weekday(AS_OF + timedelta(days=self.random.randint(7, 180)))
        return {"start": start, "end": add_tenor(start, "1Y", min(years_left, 29))}

    def swap_terms(self, index: str, years: int) -> Trade:
        side = self.random.choice(("payer", "receiver"))
        return {"notional": self.notional(), "side": side, "fixed_rate": self.near_market(index, years), "index": index}

    def swap(self) -> Trade:
        index = self.random.choices(list(SWAP_INDEX_WEIGHTS), list(SWAP_INDEX_WEIGHTS.values()))[0]
        years = self.random.randint(1, 30)
        return {"type": "swap", **self.term(years), **self.swap_terms(index, years)}

    def swaption(self, exercise: str) -> Trade:
        start, years = weekday(AS_OF + timedelta(days=self.random.randint(180, 3600))), self.random.randint(5, 20)
        terms = {"start": start, "end": add_tenor(start, "1Y", years), **self.swap_terms("EUR-EURIBOR-6M", years + 5)}
        return {**self.position("swaption"), **terms, "exercise": exercise}

    def cap(self) -> Trade:
        index, years = "EUR-EURIBOR-6M", self.random.randint(2, 15)
        terms = {"notional": self.notional(), "strike": self.near_market(index, years), "index": index}
        return {**self.position(self.random.choice(("cap", "floor"))), **self.term(years), **terms}

    def currency_pair(self) -> list[str]:
        return self.random.sample(["EUR", self.random.choice(("USD", "GBP"))], 2)

    def fx_forward(self) -> Trade:
        days, notional = self.random.randint(365, 5 * 365), self.notional()
        trade: Trade = {"type": "fx_forward", "end": weekday(AS_OF + timedelta(days=days))}
        for side, ccy in zip(("buy", "sell"), self.currency_pair(), strict=True):
            growth = (1 + zero_rate(DISCOUNT[ccy], days // 365)) ** (days / 365) * self.random.uniform(0.97, 1.03)
            trade |= {f"{side}_currency": ccy, f"{side}_amount": round(notional * UNITS_PER_EUR[ccy] * growth)}
        return trade

    def cross_currency_swap(self) -> Trade:
        years, notional = self.random.randint(2, 20), self.notional()
        trade: Trade = {"type": "cross_currency_swap", **self.term(years)}
        for side, ccy in zip(("pay", "receive"), self.currency_pair(), strict=True):
            trade |= {f"{side}_currency": ccy, f"{side}_notional": round(notional * UNITS_PER_EUR[ccy])}
            if self.random.random() < 0.5:
                trade |= {f"{side}_rate": self.near_market(DISCOUNT[ccy], years), f"{side}_frequency": "1Y"}
            else:
                trade |= {f"{side}_index": DISCOUNT[ccy], f"{side}_frequency": "3M"}
        return trade


def make_trades(count: int, netting_sets: int, mix: str, seed: int) -> list[Trade]:
    maker, trades = TradeMaker(seed), []
    kinds = [kind for kind, share in MIXES[mix].items() for _ in range(share)]
    for number in range(count):
        if number % len(kinds) == 0:
            maker.random.shuffle(kinds)
        identity = {"id": f"T{number + 1:06}", "netting_set": f"SET{number % netting_sets + 1:04}"}
        trades.append(identity | maker.make(kinds[number % len(kinds)]))
    return trades


def past_fixings(index: str) -> dict[date, float]:
    """A fixing for every weekday, so that any calendar finds the ones it needs."""
    days = (AS_OF - timedelta(days=back) for back in range(FIXING_HISTORY_DAYS, 0, -1))
    return {day: round(zero_rate(index, 1) + 5e-6 * (AS_OF - day).days, 6) for day in days if day.weekday() < 5}


def make_run(netting_sets: int, seed: int) -> dict[str, Any]:
    draw = random.Random(seed)
    names = {"BANK": {"recovery": 0.4, "hazard_rates": {"5Y": 0.008, "40Y": 0.01}}}
    for number in range(1, netting_sets + 1):
        level = draw.uniform(0.005, 0.04)
        hazard_rates = {"2Y": round(level, 5), "10Y": round(1.3 * level, 5), "40Y": round(1.5 * level, 5)}
        names[f"NAME{number:04}"] = {"recovery": 0.4, "hazard_rates": hazard_rates}
    curves = {
        index: {"zero_rates": {pillar: f"{rate}%" for pillar, rate in zip(PILLARS, rates, strict=True)}}
        for index, rates in ZERO_RATES.items()
    }
    return {
        "as_of": AS_OF,
        "base_currency": "EUR",
        "model": {
            "type": "hull-white",
            "rates": {
                "EUR": {"mean_reversion": 0.03, "volatility": 0.008},
                "USD": {"mean_reversion": 0.04, "volatility": 0.01},
                "GBP": {"mean_reversion": 0.035, "volatility": 0.009},
            },
            "fx": {"EURUSD": {"volatility": 0.09}, "EURGBP": {"volatility": 0.07}},
            "correlations": [
                ["EUR", "USD", 0.5],
                ["EUR", "GBP", 0.6],
                ["USD", "GBP", 0.5],
                ["EUR", "EURUSD", 0.2],
                ["USD", "EURUSD", -0.2],
                ["EURUSD", "EURGBP", 0.4],
            ],
        },
        "simulation": {"paths": 2048, "seed": 1, "grid": {"step": "3M", "end": "30Y"}},
        "credit": {"own": "BANK", "first_to_default": False, "names": names},
        "netting_sets": {f"SET{n:04}": {"counterparty": f"NAME{n:04}"} for n in range(1, netting_sets + 1)},
        "trades": "trades.csv",
        "market": {
            "curves": curves,
            "discount": DISCOUNT,
            "fx": {"EURUSD": UNITS_PER_EUR["USD"], "EURGBP": UNITS_PER_EUR["GBP"]},
            "fixings": {index: past_fixings(index) for index in ZERO_RATES},
        },
    }


def with_ratings(run: dict[str, Any]) -> dict[str, Any]:
    """The paper's scale of credit: a fitted matrix, thresholds by rating, and every fifth name tied to the market."""
    tables = Path(__file__).parent.parent / "sample_data" / "lu_juan_2010"
    run["matrix"] = {"ratings": RATINGS, "default_probabilities": str(tables / "table3.csv")}
    run["credit"]["first_to_default"] = True
    for number, name in enumerate(run["credit"]["names"].values()):
        name["rating"] = RATINGS[1 + number % 4]
        if number % 5 == 1:
            name["correlations"] = {"EUR": -0.3, "EURUSD": 0.2}
    for terms in run["netting_sets"].values():
        terms["csa"] = {side: {"AA": "50M", "A": "10M", "BAA": 0} for side in ("threshold", "own_threshold")}
    return run


def write_book(folder: Path, mix: str, trades: int = 1000, netting_sets: int = 10, rated: bool = False) -> Path:
    """Returns the run file."""
    rows, run = make_trades(trades, netting_sets, mix, SEED), make_run(netting_sets, SEED)
    folder.mkdir(parents=True, exist_ok=True)
    with (folder / "trades.csv").open("w", newline="") as file:
        writer = csv.DictWriter(file, list(dict.fromkeys(field for row in rows for field in row)))
        writer.writeheader()
        writer.writerows(rows)
    text = yaml.safe_dump(with_ratings(run) if rated else run, sort_keys=False, default_flow_style=None, width=120)
    (folder / "run.yaml").write_text(text)
    return folder / "run.yaml"
