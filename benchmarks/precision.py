"""Prints how precise CVA is over seeds, and how little it depends on the grid: `python benchmarks/precision.py`.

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

from cva_cli.errors import log
from cva_cli.inputs.run import load_run
from cva_cli.stages.context import Context, Locations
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


def run_file(cases: list[Case], simulation: dict[str, object], estimator: str, bump: float) -> dict[str, object]:
    name = {"rating": "A", "recovery": 0.4, "hazard_rates": {key: x + bump for key, x in HAZARD_RATES.items()}}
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


def price(
    folder: Path, cases: list[Case], simulation: dict[str, object], estimator: str = "integrated", bump: float = 0.0
) -> np.ndarray:
    """CVA and its standard error, (2, cases)."""
    (path := folder / "run.yaml").write_text(
        yaml.safe_dump(run_file(cases, simulation, estimator, bump), sort_keys=False)
    )
    run_all(Context(load_run(path), Locations(folder)))
    saved = Saved(folder / "cva.h5")
    rows = records(saved.table("summary"))
    saved.close()
    return np.array([[row[column] for row in rows] for column in ("cva", "cva_se")])


def over_seeds(folder: Path, cases: list[Case], seeds: int) -> None:
    runs = []
    for seed in range(1, seeds + 1):
        base, counted, bumped = (
            price(folder, cases, {"seed": seed}, *variant) for variant in ((), ("counting",), ("integrated", 1e-4))
        )
        runs.append([*base, counted[0], bumped[0] - base[0]])
    means, spreads = np.mean(runs, axis=0), np.std(runs, axis=0, ddof=1)
    for case, (cva, se, counted, delta), spread in zip(cases, means.T, spreads.T, strict=True):
        print(
            f"| {case.label} | {cva:,.1f} | {spread[0] / cva:.2%} | {se / cva:.2%} "
            f"| {counted:,.1f} | {spread[2] / counted:.2%} | {spread[3] / delta:.2%} |"
        )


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
        print("| swap | CVA | spread | mean cva_se | counted CVA | its spread | spread of credit delta |")
        print("| --- " * 7 + "|")
        over_seeds(Path(folder), OVER_SEEDS, seeds)
        over_seeds(Path(folder), [ONE_YEAR], seeds)
        print(f"\nThe 10Y payer by grid, as means over {max(seeds // 4, 1)} seeds\n")
        print("| step | independent | correlation -0.5 | ratio | trigger below B |\n" + "| --- " * 5 + "|")
        over_grids(Path(folder), max(seeds // 4, 1))


if __name__ == "__main__":
    main()
