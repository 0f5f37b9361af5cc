"""A small made-up run, and a folder in which tests use the commands as a user does."""

import subprocess
import sys
from copy import deepcopy
from pathlib import Path

import yaml
from typer.testing import CliRunner

from cva_cli.cli.app import app
from cva_cli.store.files import Saved
from cva_cli.tables import records

ROOT = Path(__file__).parent.parent
COMMAND = [sys.executable, "-m", "cva_cli"]
DROP = object()

SWAP = {
    "id": "S1",
    "type": "swap",
    "netting_set": "SET",
    "notional": 10_000_000,
    "start": "2026-07-02",
    "end": "2036-07-02",
    "side": "payer",
    "fixed_rate": 0.027,
    "index": "EUR-EURIBOR-6M",
}

ONE_CURRENCY = {
    "as_of": "2026-06-30",
    "base_currency": "EUR",
    "market": {
        "curves": {
            "EUR-ESTR": {"zero_rates": {"1Y": 0.02, "5Y": 0.023, "10Y": 0.025, "30Y": 0.027}},
            "EUR-EURIBOR-6M": {"zero_rates": {"1Y": 0.022, "5Y": 0.025, "10Y": 0.027, "30Y": 0.029}},
        },
        "discount": {"EUR": "EUR-ESTR"},
    },
    "model": {"rates": {"EUR": {"mean_reversion": 0.03, "volatility": 0.009}}},
    "simulation": {"paths": 2048, "seed": 1, "grid": {"step": "3M", "end": "11Y"}},
    "credit": {"names": {"ACME": {"recovery": 0.4, "hazard_rates": {"10Y": 0.02}}}},
    "netting_sets": {"SET": {"counterparty": "ACME"}},
    "trades": [SWAP],
}

DOLLARS = {
    "market": {
        "curves": {"USD-SOFR": {"zero_rates": {"1Y": 0.039, "10Y": 0.038}}},
        "discount": {"USD": "USD-SOFR"},
        "fx": {"EURUSD": 1.15},
    },
    "model": {
        "rates": {"USD": {"mean_reversion": 0.04, "volatility": 0.01}},
        "fx": {"EURUSD": {"volatility": 0.09}},
        "correlations": [["EUR", "USD", 0.5], ["EUR", "EURUSD", 0.2], ["USD", "EURUSD", -0.2]],
    },
}

OWN_NAME = {"credit": {"own": "BANK", "names": {"BANK": {"recovery": 0.4, "hazard_rates": {"10Y": 0.01}}}}}

RATINGS = {
    "matrix": {
        "ratings": ["AA", "A", "BBB", "BB"],
        "method": "given",
        "one_year": {
            "AA": {"AA": 0.9, "A": 0.08, "BBB": 0.014, "BB": 0.004, "D": 0.002},
            "A": {"AA": 0.03, "A": 0.87, "BBB": 0.08, "BB": 0.015, "D": 0.005},
            "BBB": {"AA": 0.005, "A": 0.05, "BBB": 0.85, "BB": 0.08, "D": 0.015},
            "BB": {"AA": 0.002, "A": 0.008, "BBB": 0.07, "BB": 0.85, "D": 0.07},
        },
    },
    "credit": {"names": {"ACME": {"rating": "A"}}},
}


def merged(base, *changes):
    """Mappings are merged key by key, anything else is replaced, and DROP removes a key."""
    result = deepcopy(base)
    for change in changes:
        for key, value in change.items():
            if value is DROP:
                result.pop(key, None)
            elif isinstance(value, dict):
                result[key] = merged(result[key] if isinstance(result.get(key), dict) else {}, value)
            else:
                result[key] = deepcopy(value)
    return result


class _Dumper(yaml.SafeDumper):
    def ignore_aliases(self, data):
        return True


class Desk:
    def __init__(self, folder):
        self.folder, self.run_file, self.out = folder, folder / "run.yaml", folder / "out"
        folder.mkdir(parents=True, exist_ok=True)

    def other(self, name):
        return Desk(self.folder / name)

    def save(self, name, content):
        (path := self.folder / name).write_text(yaml.dump(content, Dumper=_Dumper, sort_keys=False), encoding="utf-8")
        return path

    def write(self, *changes, base=ONE_CURRENCY):
        self.save(self.run_file.name, merged(base, *changes))
        return self

    def cva(self, command, *arguments, code=0):
        """Runs a command on the run file, in this process. The result has `stdout` and `stderr`."""
        workers = [] if {"--workers", "--scheduler"} & set(arguments) else ["--workers", "1"]
        return invoke(command, self.run_file, "--dir", self.out, *workers, *arguments, code=code)

    def process(self, command, *arguments, **options):
        """Starts a command on the run file, in a process of its own."""
        words = [*COMMAND, command, self.run_file, "--dir", self.out, *arguments]
        return subprocess.Popen(words, cwd=ROOT, text=True, stdout=subprocess.PIPE, stderr=subprocess.PIPE, **options)

    def run(self, *changes, flags=(), base=ONE_CURRENCY):
        """Writes the run file, runs it, and returns the first netting set's row of the summary."""
        self.write(*changes, base=base).cva("run", "--quiet", *flags)
        return self.rows("cva", "summary")[0]

    def table(self, kind, name):
        saved = Saved(self.out / f"{kind}.h5")
        try:
            return saved.table(name)
        finally:
            saved.close()

    def rows(self, kind, name, /, **wanted):
        return [row for row in records(self.table(kind, name)) if all(row[key] == x for key, x in wanted.items())]


def invoke(*words, code=0):
    result = CliRunner().invoke(app, [str(word) for word in words], catch_exceptions=False)
    assert result.exit_code == code, result.output
    return result
