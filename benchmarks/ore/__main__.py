"""`python -m benchmarks.ore RUN.yaml PATHS` prints ORE's times, and each netting set's CVA and DVA, as JSON."""

import csv
import json
import sys
import tempfile
import time
from dataclasses import replace
from importlib.metadata import version
from pathlib import Path

import ORE

from benchmarks.ore.jobs import write_inputs
from benchmarks.ore.run_file import read_run


class OreFailure(Exception):
    """ORE logged an error. It would carry on without the trade or with zeros, so no result can be trusted."""


def run_job(job: Path) -> Path:
    """Run one ORE job and return its output folder."""
    parameters = ORE.Parameters()
    parameters.fromFile(str(job))
    app = ORE.OREApp(parameters, False)
    try:
        app.run()
    except RuntimeError as error:
        raise OreFailure(str(error)) from error
    finally:
        app.closeLog()
    output = job.with_suffix("")
    log = (output / "log.txt").read_text().splitlines()
    if errors := [line for line in log if line.startswith(("ALERT", "CRITICAL", "ERROR"))]:
        raise OreFailure("\n".join(errors[:5]))
    return output


def main(run_file: Path, paths: int) -> None:
    """The times are those of ORE alone, without starting Python, writing its inputs or reading its reports."""
    with tempfile.TemporaryDirectory() as folder:
        jobs = write_inputs(replace(read_run(run_file), paths=paths), Path(folder).resolve())
        wall, cpu = time.perf_counter(), time.process_time()
        outputs = [run_job(job) for job in jobs if job]
        wall, cpu = time.perf_counter() - wall, time.process_time() - cpu
        rows = csv.DictReader((outputs[-1] / "xva.csv").read_text().lstrip("#").splitlines())
    sets = {row["NettingSetId"]: [float(row["CVA"]), float(row["DVA"])] for row in rows if not row["TradeId"]}
    print(json.dumps({"version": version("open-source-risk-engine"), "wall": wall, "cpu": cpu, "netting_sets": sets}))


if __name__ == "__main__":
    main(Path(sys.argv[1]), int(sys.argv[2]))
