"""Times greeks, a new trade, the paper's scale, and how cost grows with trades, paths and workers."""

import argparse
import tempfile
from collections.abc import Iterator
from pathlib import Path

from benchmarks.books import write_book
from benchmarks.timing import Timed, cva, print_table

Case = tuple[str, Timed]
_NEW_SWAP = """id,type,netting_set,start,end,notional,side,fixed_rate,index
NEW,swap,SET0001,2026-07-02,2036-07-02,10M,payer,2.8%,EUR-EURIBOR-6M
"""


def desk(folder: Path) -> Iterator[Case]:
    run_file = write_book(folder, "linear")
    (folder / "new.csv").write_text(_NEW_SWAP)
    for paths in (2048, 8192):
        flags = ("--set", f"simulation.paths={paths}")
        yield f"run, {paths} paths", cva("run", run_file, *flags)
        deltas = ("--set", "greeks.measures=[ir_delta, fx_delta, cds_delta]")
        yield "  all rate, FX and credit deltas", cva("greeks", run_file, *flags, *deltas)
        yield "  all greeks", cva("greeks", run_file, *flags)
        yield "  one new swap", cva("incremental", run_file, folder / "new.csv", *flags)


def paper(folder: Path) -> Iterator[Case]:
    """The median of three rounds, each of all sizes, so that a machine whose speed drifts treats them alike."""
    sizes = ((1000, 8192, 1), (1000, 81920, 1), (1000, 81920, 2), (10_000, 8192, 1), (10_000, 8192, 2))
    found: dict[str, list[Timed]] = {}
    for trades, paths, workers in sizes * 3:
        run_file = write_book(folder, "mixed", trades, trades // 100, rated=True)
        run = cva("run", run_file, "--set", f"simulation.paths={paths}", workers=workers, repeats=1)
        found.setdefault(f"{trades} trades, {paths} paths, {workers} worker{'s' * (workers > 1)}", []).append(run)
    for name, runs in found.items():
        yield name, sorted(runs, key=lambda run: run.wall)[1]


def stages(folder: Path) -> Iterator[Case]:
    run_file = write_book(folder, "mixed", 10_000, 100, rated=True)
    for stage in ("calibrate-matrix", "gen-market", "gen-credit", "value", "aggregate"):
        yield stage, cva(stage, run_file, "--set", "simulation.paths=8192")


def bank(folder: Path) -> Iterator[Case]:
    run_file = write_book(folder, "mixed", 100_000, 1000, rated=True)
    yield "run, 2 workers", cva("run", run_file, "--set", "simulation.paths=8192", workers=2, repeats=1)


_STUDIES = {
    "desk": ("1,000 linear trades in 10 netting sets", desk),
    "paper": ("mixed trades, 100 to a rated counterparty, a fifth of those correlated; 10 scenarios a path", paper),
    "stages": ("10,000 of those trades on 8192 paths, each stage as a process of its own", stages),
    "bank": ("100,000 of those trades on 8192 paths; the files take 6 GB", bank),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--study", nargs="+", choices=_STUDIES, default=["desk", "paper", "stages"])
    for title, study in map(_STUDIES.get, parser.parse_args().study):
        with tempfile.TemporaryDirectory() as folder:
            rows = [(name, f"{x.cpu:.2f}", f"{x.wall:.2f}", f"{x.megabytes:.0f}") for name, x in study(Path(folder))]
        print_table(title, ("command", "CPU s", "wall s", "peak MB"), rows)


if __name__ == "__main__":
    main()
