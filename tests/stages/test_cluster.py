"""The same digits wherever the work is done, and what a user is told when a cluster fails."""

import multiprocessing
import shutil
import socket
from contextlib import chdir, closing

import pytest

from cva_cli.errors import InputError, RunError
from cva_cli.stages import cluster as cluster_module
from cva_cli.stages.executor import Executor
from tests.stages.spread import KINDS, run_with
from tests.stages.workers import Cluster, blas_threads, calls, contents, differences, warn_and_refuse
from tests.support import ROOT, Desk


def digits(desk, executor, on_first_values=lambda: None):
    with chdir(desk.folder):
        run_with(desk, executor, on_first_values)
    return contents(desk.out, KINDS)


@pytest.fixture(scope="module")
def alone(tmp_path_factory):
    return digits(Desk(tmp_path_factory.mktemp("alone")), Executor(1))


@pytest.fixture
def cluster(tmp_path_factory):
    cluster = Cluster(tmp_path_factory.mktemp("cluster"))
    yield cluster
    cluster.stop()


def test_two_workers_give_the_same_digits_though_they_are_killed(desk, alone, caplog):
    others = set(multiprocessing.active_children())

    def kill():
        for worker in set(multiprocessing.active_children()) - others:
            worker.kill()

    with caplog.at_level("INFO", "cva"):
        assert not differences(alone, digits(desk, Executor(2), kill))
    assert "a worker died; its job goes to a new one" in caplog.messages


def test_a_cluster_gives_the_same_digits_though_a_worker_is_killed(desk, alone, cluster, caplog):
    doomed, _ = cluster.add_worker(), cluster.add_worker(threads=2)
    assert not differences(alone, digits(desk, Executor(scheduler=cluster.address), doomed.kill))
    assert doomed.poll() == -9
    assert not list(cluster.folder.rglob("*.h5"))

    desk.cva("aggregate", "--scheduler", cluster.address)
    assert not differences(alone, contents(desk.out, KINDS))

    with closing(Executor(scheduler=cluster.address)) as executor:
        assert list(executor.map(calls((blas_threads,), (warn_and_refuse, False)))) == [{1}, None]
        assert "seen by a worker" in caplog.messages
        with pytest.raises(InputError, match="refused by a worker"):
            list(executor.map(calls((warn_and_refuse, True))))
        cluster.scheduler.kill()
        with pytest.raises(RunError, match="lost the work"):
            list(executor.map(calls((abs, -1))))


def test_no_worker_and_workers_on_another_version_are_reported(desk, cluster, monkeypatch):
    monkeypatch.setattr(cluster_module, "NO_WORKER_SECONDS", 1)
    assert "has had no worker for 1 s" in desk.write().cva("run", "--scheduler", cluster.address, code=1).stderr
    monkeypatch.undo()

    first = cluster.add_worker()
    other = shutil.copytree(ROOT / "cva_cli", desk.folder / "other" / "cva_cli")
    (other / "__init__.py").write_text('__version__ = "0.0.1"\n')
    with closing(Executor(scheduler=cluster.address)) as executor:
        first.kill()
        cluster.add_worker(path=other.parent)
        with pytest.raises(RunError, match=r"a worker that has joined has cva 0\.0\.1"):
            list(executor.map(calls((abs, -1))))
    message = desk.cva("run", "--scheduler", cluster.address, code=1).stderr
    assert "worker tcp://127.0.0.1:" in message
    assert "has cva 0.0.1" in message
    assert not list(desk.out.glob("*.h5"))


@pytest.mark.parametrize("is_listening", [False, True], ids=["refused", "silent"])
def test_an_unreachable_scheduler_is_reported(desk, monkeypatch, is_listening):
    monkeypatch.setattr(cluster_module, "CONNECT_SECONDS", 0.5)
    with socket.socket() as held:
        held.bind(("127.0.0.1", 0))
        if is_listening:
            held.listen()
        address = f"tcp://127.0.0.1:{held.getsockname()[1]}"
        message = desk.write().cva("run", "--scheduler", address, code=1).stderr
    assert f"cannot reach the Dask scheduler at {address}" in message
