"""A run that has work of every kind for every stage."""

from pathlib import Path

from cva_cli.inputs.run import load_run
from cva_cli.stages.context import Context, Locations
from cva_cli.stages.greeks import greeks
from cva_cli.stages.run import run_all
from tests.products.book import MARKET, TRADES
from tests.support import OWN_NAME, RATINGS, merged

KINDS = ("market", "credit", "values", "cva", "greeks")
CDS = {"type": "cds", "currency": "EUR", "notional": 5e6, "start": "2026-06-22", "end": "2030-06-20"}
CDS |= {"side": "buyer", "coupon": 0.01, "reference": "THIRD"}
SETS = {
    "RATED": ["seasoned swap", "bermudan", "cap"],
    "MARGINED": ["lagged overnight swap", "fx option"],
    "WRONG-WAY": ["cross-currency swap", "sterling swap"],
}
RUN = merged(
    MARKET,
    OWN_NAME,
    RATINGS,
    {
        "simulation": {"paths": 1300, "credit_paths": 2600, "grid": {"step": "6M", "end": "6Y"}},
        "credit": {
            "names": {
                "BOLT": {"recovery": 0.3, "hazard_rates": {"5Y": 0.03}, "correlations": {"EURUSD": 0.4}},
                "THIRD": {"recovery": 0.4, "hazard_rates": {"5Y": 0.02}},
            }
        },
        "netting_sets": {
            "RATED": {"counterparty": "ACME", "csa": {"threshold": {"AA": 1e6, "BBB": 0}}},
            "MARGINED": {"counterparty": "ACME", "csa": {"threshold": 0, "margin_period": "14D"}},
            "WRONG-WAY": {"counterparty": "BOLT"},
        },
        "trades": [
            *(TRADES[name] | {"id": name, "netting_set": key} for key, names in SETS.items() for name in names),
            CDS | {"id": "cds", "netting_set": "SET"},
        ],
        "greeks": {"measures": ["fx_delta", "cds_delta"]},
    },
)


def run_with(desk, executor, on_first_values=lambda: None):
    """Every stage and the greeks. Paths are relative, so call it from the desk's folder."""

    def progress(items, total, description):
        for number, item in enumerate(items):
            if description == "values" and number == 0:
                on_first_values()
            yield item

    try:
        context = Context(load_run(Path(desk.write(base=RUN).run_file.name)), Locations(), executor, progress)
        run_all(context)
        greeks(context)
    finally:
        executor.close()
