"""Prints how precise CVA is over seeds, and how little it depends on the grid: `python -m benchmarks.precision`.

The market is made up. The name is rated A on the matrix fitted to Table 1 of Lu and Juan (2010), and has about
that table's default probabilities: 0.3% in a year and 7% in ten.
"""

import argparse
import logging
import tempfile
from pathlib import Path
from typing import NamedTuple

import numpy as np
import yaml
from threadpoolctl import threadpool_limits

from cva_cli.arrays import Array
from cva_cli.errors import log
from cva_cli.inputs.run import load_run
from cva_cli.stages.context import Context, Locations
from cva_cli.stages.greeks import greeks
from cva_cli.stages.run import run_all
from cva_cli.store.files import Saved
from cva_cli.tables import records

TABLE_1 = Path(__file__).resolve().parent.parent / "sample_data" / "lu_juan_2010" / "table1.csv"
HAZARD_RATES = {"1Y": 0.0031, "2Y": 0.0041, "5Y": 0.0064, "10Y": 0.0092}
PAR_RATE = 0.02723


class Case(NamedTuple):
    """A netting set of one swap, with a name of its own. A payer's risk is wrong-way at a negative correlation."""

    label: str
    correlation: float = 0.0
    side: str = "payer"
    years: int = 10
    has_trigger: bool = False


PLAIN = Case("10Y payer")
WRONG_WAY = Case("10Y payer, correlation -0.5", -0.5)
TRIGGER = Case("10Y payer, trigger below B", has_trigger=True)
OVER_SEEDS = [
    PLAIN,
    WRONG_WAY,
    Case("10Y receiver", side="receiver"),
    Case("10Y receiver, correlation -0.5", -0.5, "receiver"),
]
ONE_YEAR = Case("1Y payer", years=1)


def run_file(cases: list[Case], simulation: dict[str, object], estimator: str) -> dict[str, object]:
    name = {"rating": "A", "recovery": 0.4, "hazard_rates": HAZARD_RATES}
    swap = {"type": "swap", "notional": "10M", "start": "2026-07-02", "index": "EUR-EURIBOR-6M"}
    return {
        "as_of": "2026-06-30",
        "base_currency": "EUR",
        "market": {
            "curves": {
                "EUR-ESTR": {"zero_rates": {"1Y": 0.02, "5Y": 0.023, "10Y": 0.025}},
                "EUR-EURIBOR-6M": {"zero_rates": {"1Y": 0.022, "5Y": 0.025, "10Y": 0.027}},
            },
            "discount": {"EUR": "EUR-ESTR"},
        },
        "model": {"rates": {"EUR": {"mean_reversion": 0.03, "volatility": 0.009}}},
        "simulation": {"paths": 8192, "credit_paths": 81920} | simulation,
        "matrix": {"ratings": ["A", "B", "C"], "default_probabilities": str(TABLE_1)},
        "credit": {
            "estimator": estimator,
            "names": {case.label: name | {"correlations": {"EUR": case.correlation}} for case in cases},
        },
        "greeks": {"measures": ["cds_delta"]},
        "netting_sets": {
            case.label: {"counterparty": case.label} | ({"termination": {"below": "B"}} if case.has_trigger else {})
            for case in cases
        },
        "trades": [
            swap
            | {"id": case.label, "netting_set": case.label, "side": case.side, "end": f"{2026 + case.years}-07-02"}
            | {"fixed_rate": PAR_RATE if case.years == 10 else 0.02225}
            for case in cases
        ],
    }


def price(folder: Path, cases: list[Case], simulation: dict[str, object], estimator: str = "integrated") -> Array:
    """CVA and its standard error, (2, cases)."""
    (folder / "run.yaml").write_text(yaml.safe_dump(run_file(cases, simulation, estimator), sort_keys=False))
    run_all(Context(load_run(folder / "run.yaml"), Locations(folder)))
    return figures(folder / "cva.h5", "summary")


def cds_deltas(folder: Path) -> Array:
    """Of the run that was last priced."""
    greeks(Context(load_run(folder / "run.yaml"), Locations(folder)))
    return figures(folder / "greeks.h5", "greeks")


def figures(path: Path, table: str) -> Array:
    saved = Saved(path)
    rows = [row for row in records(saved.table(table)) if row.get("bucket", "total") == "total"]
    saved.close()
    return np.array([[row[column] for row in rows] for column in ("cva", "cva_se")])


def over_seeds(folder: Path, cases: list[Case], seeds: int) -> None:
    runs = []
    for seed in range(1, seeds + 1):
        counted, integrated = (price(folder, cases, {"seed": seed}, how) for how in ("counting", "integrated"))
        runs.append([integrated, counted, cds_deltas(folder)])
    values, errors = np.transpose(runs, (2, 3, 1, 0))  # each is (cases, figures, seeds)
    for case, their_values, their_errors in zip(cases, values, errors, strict=True):
        cells = [
            f"{x.mean():,.2f} | {x.std(ddof=1) / x.mean():.2%} | {se.mean() / x.mean():.2%}"
            for x, se in zip(their_values, their_errors, strict=True)
        ]
        print(f"| {case.label} | {' | '.join(cells)} |")


def over_grids(folder: Path, seeds: int) -> None:
    for step in ("3M", "1M", "1W"):
        grid = {"step": step, "end": "2036-07-02"}
        runs = [price(folder, [PLAIN, WRONG_WAY, TRIGGER], {"seed": k + 1, "grid": grid})[0] for k in range(seeds)]
        plain, wrong_way, trigger = np.mean(runs, axis=0)
        print(f"| {step} | {plain:,.0f} | {wrong_way:,.0f} | {wrong_way / plain:.3f} | {trigger:,.0f} |")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=16, help="for the spreads; the grids take a quarter as many")
    seeds = parser.parse_args().seeds
    log.setLevel(logging.ERROR)
    with tempfile.TemporaryDirectory() as folder, threadpool_limits(1):
        print(f"Over {seeds} seeds, at 8,192 market and 81,920 credit paths, on `grid: auto`\n")
        print("| swap |", *(f"{name} | spread | mean se |" for name in ("CVA", "counted CVA", "CDS delta")))
        print("| --- " * 10 + "|")
        over_seeds(Path(folder), OVER_SEEDS, seeds)
        over_seeds(Path(folder), [ONE_YEAR], seeds)
        print(f"\nThe 10Y payer by grid, as means over {max(seeds // 4, 1)} seeds\n")
        print("| step | independent | correlation -0.5 | ratio | trigger below B |\n" + "| --- " * 5 + "|")
        over_grids(Path(folder), max(seeds // 4, 1))


if __name__ == "__main__":
    main()
