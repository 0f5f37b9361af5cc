"""A made-up book with every kind of market trade, and its saved values beside the paths behind them."""

from datetime import date, timedelta
from functools import cached_property

import numpy as np

from cva_cli.inputs.run import load_run
from cva_cli.models.sampling import standard_error
from cva_cli.stages.context import Context, Locations
from cva_cli.store.market_file import read_draws
from tests.support import DOLLARS, ONE_CURRENCY, merged

NOTIONAL = 10_000_000
AS_OF = date(2026, 6, 30)
HOLIDAYS = ["2026-09-15", "2027-03-15", "2027-09-13", "2028-03-14", "2028-03-15"]


def _fixings(level):
    days = (AS_OF - timedelta(days=back) for back in range(1, 380))
    return {str(day): round(level + 2e-5 * (day.toordinal() % 41), 6) for day in days if day.weekday() < 5}


MARKET = merged(
    ONE_CURRENCY,
    DOLLARS,
    {
        "market": {
            "curves": {
                "EUR-EURIBOR-3M": {"zero_rates": {"1Y": 0.021, "5Y": 0.024, "10Y": 0.026}},
                "EUR-HOUSE-1M": {"zero_rates": {"2Y": 0.023, "10Y": 0.028}},
                "USD-LIBOR-3M": {"zero_rates": {"1Y": 0.042, "10Y": 0.041}},
                "USD-IN-EUR": {"currency": "USD", "zero_rates": {"1Y": 0.04, "10Y": 0.0395}},
                "GBP-SONIA": {"zero_rates": {"1Y": 0.037, "10Y": 0.042}},
            },
            "discount": {"USD": "USD-IN-EUR", "GBP": "GBP-SONIA"},
            "fx": {"GBPUSD": 1.35},
            "calendars": {"HOUSE": {"based_on": "TARGET", "holidays": HOLIDAYS}},
            "indices": {
                "EUR-HOUSE-1M": {
                    "currency": "EUR",
                    "calendar": "HOUSE",
                    "day_count": "ACT/365F",
                    "tenor": "1M",
                    "spot_days": 1,
                    "fixed_frequency": "6M",
                }
            },
            "fixings": {
                "EUR-ESTR": _fixings(0.019),
                "EUR-EURIBOR-3M": _fixings(0.02),
                "EUR-EURIBOR-6M": _fixings(0.021),
                "USD-SOFR": _fixings(0.038),
            },
        },
        "model": {
            "rates": {"GBP": {"mean_reversion": 0.02, "volatility": 0.011}},
            "fx": {"EURGBP": {"volatility": 0.07}},
            "correlations": [*DOLLARS["model"]["correlations"], ["GBP", "EURGBP", 0.3], ["EURUSD", "EURGBP", 0.4]],
        },
        # No fixing, exercise or payment rolls with these dates, so most fall between them.
        "simulation": {"paths": 2048, "grid": {"step": "13W", "end": "2033-01-20"}},
    },
)

NEW = {"notional": NOTIONAL, "start": "2026-09-15", "end": "2031-09-15", "index": "EUR-EURIBOR-6M"}
SEASONED = {"start": "2024-05-13", "end": "2030-05-13"}
STEPS = {"notional_steps": {"2028-09-15": 7e6, "2030-09-15": 3e6}}
SWAP = NEW | {"type": "swap", "side": "payer", "fixed_rate": 0.026}
CAP = NEW | {"type": "cap", "position": "long", "strike": 0.026}
DIGITAL = CAP | {"type": "digital_cap", "payout": 0.02}
RANGE = DIGITAL | {"start": "2026-05-13", "end": "2027-11-13", "strike": 0.02141, "observation": "daily"}
EUROPEAN = SWAP | {"type": "swaption", "start": "2028-02-17", "end": "2032-02-17"}
EUROPEAN |= {"position": "long", "exercise": "european"}
BERMUDAN = EUROPEAN | {"exercise": "bermudan"}
CANCELLABLE = SWAP | {"type": "cancellable_swap", "position": "long", "first_cancel": "2028-09-15"}
FRA = SWAP | {"type": "fra", "start": "2028-03-15", "end": "2028-09-15"}
FORWARD = {"type": "fx_forward", "end": "2030-03-12", "buy_currency": "USD", "buy_amount": 12.2e6}
FORWARD |= {"sell_currency": "EUR", "sell_amount": NOTIONAL}
FX_OPTION = FORWARD | {"type": "fx_option", "position": "long"}
CROSS = {"type": "cross_currency_swap", "start": "2026-09-15", "end": "2031-09-15"}
CROSS |= {"pay_currency": "EUR", "pay_notional": NOTIONAL, "pay_index": "EUR-EURIBOR-3M", "pay_spread": 0.001}
CROSS |= {"receive_currency": "USD", "receive_notional": 11.5e6}

TRADES = {
    "swap": SWAP,
    "seasoned swap": SWAP | SEASONED | {"side": "receiver", "spread": 0.0015},
    "swap with a stub": SWAP | {"start": "2026-11-03", "fixed_frequency": "6M", "fixed_day_count": "ACT/ACT"},
    "swap that fixes today": SWAP | {"start": "2026-07-02", "end": "2029-07-02"},
    "amortising swap": SWAP | STEPS | {"rate_steps": {"2029-09-15": 0.03}, "spread_steps": {"2027-09-15": 0.002}},
    "overnight swap": SWAP | SEASONED | {"index": "EUR-ESTR", "spread": 0.001},
    "lagged overnight swap": SWAP | SEASONED | {"index": "USD-SOFR", "fixed_rate": 0.038, "payment_lag": 2},
    "sterling swap": SWAP | {"index": "GBP-SONIA", "fixed_rate": 0.04},
    "dollar term swap": SWAP | {"index": "USD-LIBOR-3M", "fixed_rate": 0.04, "float_day_count": "30/360"},
    "swap on an own index": SWAP | {"index": "EUR-HOUSE-1M", "end": "2028-09-15"},
    "basis swap": NEW | {"type": "basis_swap", "side": "payer", "spread": 0.001, "other_index": "EUR-ESTR"},
    "fra": FRA,
    "fixed fra": FRA | {"start": "2026-07-01", "end": "2027-01-04", "side": "receiver"},
    "cashflow": {"type": "cashflow", "currency": "GBP", "amount": -NOTIONAL, "end": "2029-02-03"},
    "fx forward": FORWARD,
    "cross-currency swap": CROSS | {"receive_rate": 0.04},
    "amortising cross-currency swap": CROSS
    | SEASONED
    | {"receive_index": "USD-SOFR", "receive_frequency": "3M", "payment_lag": 2}
    | {"pay_notional_steps": {"2028-05-13": 6e6}, "receive_notional_steps": {"2028-05-13": 6.9e6}},
    "cap": CAP | {"premium": -200_000, "premium_date": "2026-09-17", "fees": {"2028-01-10": 50_000}},
    "seasoned floor": CAP | SEASONED | {"type": "floor", "position": "short"},
    "amortising cap": CAP | STEPS | {"strike_steps": {"2029-09-15": 0.03}, "index": "EUR-EURIBOR-3M"},
    "overnight cap": CAP | SEASONED | {"index": "USD-SOFR", "strike": 0.038, "payment_lag": 2},
    "digital cap": DIGITAL | SEASONED | {"strike": 0.02},
    "digital floor": DIGITAL | {"type": "digital_floor", "position": "short", "index": "EUR-ESTR"},
    "daily digital cap": RANGE | {"index": "EUR-EURIBOR-3M"},
    "weekly digital floor": RANGE | {"type": "digital_floor", "index": "EUR-ESTR", "observation": "weekly"},
    "european": EUROPEAN,
    "cash european": EUROPEAN | {"side": "receiver", "position": "short", "settlement": "cash"},
    "dollar european": EUROPEAN | {"index": "USD-SOFR", "fixed_rate": 0.038, "notice_days": 40},
    "european that expires today": EUROPEAN | {"start": "2026-07-02", "end": "2029-07-02", "fixed_rate": 0.02},
    "european that fixes before its exercise": EUROPEAN | {"notice_days": 0},
    "bermudan": BERMUDAN,
    "cash bermudan": BERMUDAN | {"side": "receiver", "settlement": "cash"},
    "amortising bermudan": BERMUDAN | {"notional_steps": {"2030-02-17": 5e6}, "position": "short", "notice_days": 40},
    "sterling bermudan": BERMUDAN | {"index": "GBP-SONIA", "fixed_rate": 0.04, "payment_lag": 2},
    "cancellable swap": CANCELLABLE,
    "swap that they may cancel": CANCELLABLE | SEASONED | {"position": "short", "exercise": "european"},
    "fx option": FX_OPTION | {"premium": -500_000, "premium_date": "2026-07-02", "premium_currency": "USD"},
    "cross fx option": FX_OPTION | {"position": "short", "sell_currency": "GBP", "sell_amount": 9e6},
}


def listed(trades):
    return [{"id": name, "netting_set": "SET", **terms} for name, terms in trades.items()]


class ValuedBook:
    """Runs `cva run --per-trade`. Arrays are (dates, paths), in base currency and discounted along the path."""

    def __init__(self, desk, trades, *changes):
        desk.run({"trades": listed(trades)}, *changes, flags=["--per-trade"], base=MARKET)
        self.context = Context(load_run(desk.run_file), Locations(desk.out))
        self.run, self.grid = self.context.run, self.context.model.timeline.grid
        self.npvs = {row["trade"]: row["npv"] for row in desk.rows("values", "trades")}

    @cached_property
    def paths(self):
        """Block by block."""
        return [self.context.model.paths(read_draws(self.context.market_file, b)) for b in self.context.blocks]

    @cached_property
    def _deflator(self):
        return np.hstack([paths.deflator(self.run.market, self.grid) for paths in self.paths])

    def contract(self, name):
        return self.run.book.contracts(trade for trade in self.run.book.trades if trade.id == name)[0]

    def values(self, name=""):
        """One trade's, or with no name the netting set's."""
        saved = self.context.values_file
        (key,) = (key for key in saved.numbers if key.trade == name)
        return np.hstack([saved.block(key, block)[0][:, 0] for block in self.context.blocks]) * self._deflator

    def mean_and_error(self, values):
        by_scrambling = values @ np.vstack([block.averaging() for block in self.context.blocks])
        return by_scrambling.mean(axis=-1), standard_error(by_scrambling)
