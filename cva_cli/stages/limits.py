"""Refuses, before any work is done, a run that cannot fit in memory or on the disk."""

import os
import shutil
from contextlib import suppress
from pathlib import Path

from cva_cli.credit.scenarios import BATCH_REPEATS
from cva_cli.errors import refuse
from cva_cli.inputs.run import Run
from cva_cli.models.sampling import BLOCK_PATHS

_GB = 2**30


def _memory() -> int:
    """The machine's, or the container's share of it."""
    limits = [os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")]
    for name in ("memory.max", "memory/memory.limit_in_bytes"):
        with suppress(OSError, ValueError):
            limits.append(int(Path("/sys/fs/cgroup", name).read_text()))
    return min(limits)


def _free_disk(folder: Path) -> int:
    return shutil.disk_usage(folder).free


def file_sizes(run: Run, dates: int, per_trade: bool = False) -> dict[str, float]:
    """Rough sizes in bytes, by kind of file."""
    simulation, book, sets = run.spec.simulation, run.book, run.spec.netting_sets
    cubes = 0.0
    for name, spec in sets.items():
        count = 1 + per_trade * len(book.in_set(name)) + simulation.repeats * len(book.references(name))
        cubes += count * (2 if spec.lag else 1)
    cube, per_name = 4.0 * dates * simulation.paths, 20 if run.spec.matrix else 2
    credit = float(per_name * len(run.spec.credit.names) * simulation.repeats * simulation.paths)
    return {"market": cube * (2.5 * len(run.factors) + 1), "credit": credit, "values": cube * cubes}


def check_room(
    run: Run, dates: int, target: Path, kinds: tuple[str, ...], per_trade: bool = False, share: float = 1.0
) -> None:
    simulation = run.spec.simulation
    size = f"{simulation.paths:,} paths x {dates - 1:,} dates"
    remedy = "lower simulation.paths or credit_paths, or use a coarser grid"
    scenarios = simulation.paths * (simulation.repeats if run.book.references() else 1)
    block = 8.0 * dates * min(simulation.paths, BLOCK_PATHS) * (8 * len(run.factors) + 4 * BATCH_REPEATS)
    needed = block + 16 * dates * scenarios * (1 - run.spec.exposure.pfe_quantile)
    if needed > (memory := _memory()):
        message = f"{size} need about {needed / _GB:,.1f} GB of memory, and the machine has {memory / _GB:,.1f} GB"
        raise refuse(f"{message}; {remedy}", "simulation", "paths")
    sizes = file_sizes(run, dates, per_trade)
    folder = next(parent for parent in target.resolve().parents if parent.exists())
    if (needed := share * sum(sizes[kind] for kind in kinds)) > (free := _free_disk(folder)):
        message = f"{size} need about {needed / _GB:,.2f} GB of disk, and {folder} has {free / _GB:,.2f} GB free"
        raise refuse(f"{message}; free some space, or {remedy}", "simulation", "paths")
