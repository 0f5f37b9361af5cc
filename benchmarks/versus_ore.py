"""Times `cva run` beside ORE on the same books, paths and grid. With the defaults ORE needs ten minutes and 8 GB."""

import argparse
import tempfile
from pathlib import Path

import numpy as np

from benchmarks.books import MIXES, write_book
from benchmarks.timing import Timed, cva, print_table, timed

_COLUMNS = (
    "book",
    "paths",
    *(f"{figure}: cva / ORE, ratio" for figure in ("CPU s", "wall s", "peak MB")),
    *(f"ORE's {side} off ours: total, worst set" for side in ("CVA", "DVA")),
)


def compared(ours: Timed, theirs: Timed) -> list[str]:
    pairs = ((ours.cpu, theirs.printed["cpu"]), (ours.wall, theirs.printed["wall"]))
    cells = [f"{mine:.2f} / {other:.0f}, {other / mine:.0f}x" for mine, other in pairs]
    cells.append(f"{ours.megabytes:.0f} / {theirs.megabytes:.0f}, {theirs.megabytes / ours.megabytes:.0f}x")
    mine = np.array([(row["cva"], row["dva"]) for row in ours.printed["summary"]])
    other = np.array([theirs.printed["netting_sets"][row["netting_set"]] for row in ours.printed["summary"]])
    for total, by_set in zip(other.sum(axis=0) / mine.sum(axis=0) - 1, (other / mine - 1).T, strict=True):
        cells.append(f"{total:+.1%}, {max(by_set, key=abs):+.1%}")
    return cells


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--mix", nargs="+", choices=MIXES, default=list(MIXES))
    parser.add_argument("--paths", nargs="+", type=int, default=[2048, 8192])
    parser.add_argument("--trades", type=int, default=1000)
    arguments, rows = parser.parse_args(), []
    with tempfile.TemporaryDirectory() as folder:
        for paths in arguments.paths:
            for mix in arguments.mix:
                run_file = write_book(Path(folder, mix), mix, arguments.trades)
                ours = cva("run", run_file, "--set", f"simulation.paths={paths}", repeats=5)
                theirs = timed("benchmarks.ore", run_file, paths)
                rows.append([mix, str(paths), *compared(ours, theirs)])
    print_table(f"{arguments.trades} trades, one core, ORE {theirs.printed['version']}", _COLUMNS, rows)


if __name__ == "__main__":
    main()
