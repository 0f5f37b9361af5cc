"""Plans that show what a worker does, a run with work for every stage, and a Dask cluster on loopback."""

import json
import os
import signal
import subprocess
import sys
import threading
import time
from dataclasses import dataclass
from pathlib import Path

import h5py
import numpy as np

from cva_cli.errors import log, refuse
from tests.support import ROOT


@dataclass
class Calling:
    """Its work is a function and that function's arguments."""

    def prepare(self):
        return lambda work: work[0](*work[1:])


@dataclass
class Counting:
    """Gives its name, the process, and how many jobs this preparation has served."""

    name: str

    def prepare(self):
        served = []
        return lambda work: (served.append(work), (self.name, work, os.getpid(), len(served)))[1]


def calls(*works):
    plan = Calling()
    return [(plan, work) for work in works]


def warn_and_refuse(is_refused):
    log.warning("seen by a worker")
    if is_refused:
        raise refuse("refused by a worker", "trades")


def die(marker=None):
    """With a marker, only once, and while a large result is on its way."""
    if marker is None:
        os.kill(os.getpid(), signal.SIGKILL)
    if not marker.exists():
        marker.touch()
        threading.Timer(0.05, die).start()
    return np.ones(2**20)


def blas_threads():
    from threadpoolctl import threadpool_info

    return {library["num_threads"] for library in threadpool_info()}


def contents(folder, kinds=("market", "credit", "values", "cva")):
    """The bytes of every array and table."""
    found = {}

    def keep(name, item):
        if isinstance(item, h5py.Dataset):
            values = np.asarray(item[()])
            found[Path(item.file.filename).stem, name] = values.tolist() if values.dtype.hasobject else values.tobytes()

    for kind in kinds:
        with h5py.File(folder / f"{kind}.h5") as file:
            file.visititems(keep)
    return found


def differences(first, second):
    return [key for key in first | second if first.get(key) != second.get(key)]


class Cluster:
    """Its processes run in a folder of their own, and listen on loopback alone."""

    def __init__(self, folder):
        self.folder, self.processes = folder, []
        self.scheduler = self._start("scheduler", "--port", "0", "--scheduler-file", "scheduler.json")

    def _start(self, kind, *words, path=ROOT):
        command = [sys.executable, "-m", f"distributed.cli.dask_{kind}", "--host", "127.0.0.1", "--no-dashboard"]
        command += ["--dashboard-address", "127.0.0.1:0", *words]
        settings = os.environ | {"PYTHONPATH": str(path), "OPENBLAS_NUM_THREADS": "2", "TMPDIR": str(self.folder)}
        with (self.folder / f"{kind}-{len(self.processes)}.log").open("w") as output:
            self.processes.append(subprocess.Popen(command, cwd=self.folder, env=settings, stderr=output))
        return self.processes[-1]

    @property
    def address(self):
        file = self.folder / "scheduler.json"
        _until(lambda: file.exists() and file.read_text().endswith("}"))
        return json.loads(file.read_text())["address"]

    def add_worker(self, threads=1, path=ROOT):
        worker = self._start("worker", self.address, "--no-nanny", "--nthreads", str(threads), path=path)
        output = self.folder / f"worker-{len(self.processes) - 1}.log"
        _until(lambda: "Registered to" in output.read_text())
        return worker

    def stop(self):
        for process in self.processes:
            process.kill()
            process.wait()


def _until(is_done):
    deadline = time.monotonic() + 120
    while not is_done():
        assert time.monotonic() < deadline, "the cluster did not start"
        time.sleep(0.05)
