"""Whole processes, timed from outside."""

import compileall
import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from rich import box
from rich.console import Console
from rich.table import Table

import cva_cli


class Timed(NamedTuple):
    """CPU time covers the workers too. Memory is the peak of the largest single process."""

    cpu: float
    wall: float
    megabytes: float
    printed: Any


def timed(*words: object) -> Timed:
    """Runs a Python module that prints JSON."""
    with tempfile.TemporaryFile("w+") as logged:
        start = time.perf_counter()
        process = subprocess.Popen([sys.executable, "-m", *map(str, words)], stdout=subprocess.PIPE, stderr=logged)
        printed = process.stdout.read()
        _, status, usage = os.wait4(process.pid, 0)
        process.returncode, wall = os.waitstatus_to_exitcode(status), time.perf_counter() - start
        if process.returncode:
            logged.seek(0)
            sys.exit(f"{' '.join(map(str, words))} failed:\n{logged.read()}")
    megabytes = usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
    return Timed(usage.ru_utime + usage.ru_stime, wall, megabytes, json.loads(printed))


def cva(command: str, run_file: Path, *flags: object, workers: int = 1, repeats: int = 3) -> Timed:
    """The median of the repeats. `run` starts from an empty folder each time, so that it skips nothing."""
    compileall.compile_dir(Path(cva_cli.__file__).parent, quiet=1)  # as an installation does
    folder, found = run_file.parent / "out", []
    for _ in range(repeats):
        if command == "run":
            shutil.rmtree(folder, ignore_errors=True)
        found.append(timed("cva_cli", command, run_file, *flags, "--dir", folder, "--workers", workers, "--json"))
    return sorted(found, key=lambda one: one.cpu)[repeats // 2]


def print_table(title: str, columns: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    table = Table(*columns, title=title, box=box.MARKDOWN, title_justify="left")
    for row in rows:
        table.add_row(*row)
    Console(width=200, markup=False).print(table)
