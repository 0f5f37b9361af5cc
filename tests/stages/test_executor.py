"""The map over jobs, in this process and in local workers."""

import multiprocessing
import time
from contextlib import closing

import psutil
import pytest

from cva_cli.errors import InputError, RunError
from cva_cli.stages.executor import JOB_BYTES, Executor, grouped
from tests.stages.workers import Counting, calls, die, warn_and_refuse


def started(workers):
    executor = Executor(workers)
    executor.expect(seconds=0)
    return closing(executor)


@pytest.fixture(scope="module", params=[1, 2])
def executor(request):
    with started(request.param) as executor:
        yield executor


def test_results_keep_their_order_and_a_plan_is_prepared_once_a_process(executor):
    jobs = [(plan, k) for plan in (Counting("a"), Counting("b")) for k in range(8)]
    results = list(executor.map(jobs))
    assert [result[:2] for result in results] == [(plan.name, k) for plan, k in jobs]
    prepared = [(name, process) for name, _, process, served in results if served == 1]
    assert len(prepared) == len(set(prepared))


def test_jobs_are_taken_only_as_fast_as_results_are_used(executor):
    taken, plan = [], Counting("a")
    for used, _ in enumerate(executor.map((plan, taken.append(k)) for k in range(40))):
        assert len(taken) - used <= 5


def test_warnings_and_faults_reach_the_user(executor, caplog):
    list(executor.map(calls((warn_and_refuse, False))))
    assert caplog.messages == ["seen by a worker"]
    with pytest.raises(InputError) as refusal:
        list(executor.map(calls((warn_and_refuse, True))))
    assert [(fault.message, fault.keys) for fault in refusal.value.faults] == [("refused by a worker", ("trades",))]


@pytest.mark.parametrize(("blocks", "each"), [(1, 1), (7, 1), (100, JOB_BYTES / 3), (5, 9 * JOB_BYTES)])
def test_runs_hold_each_block_once_within_the_size_of_a_job(executor, blocks, each):
    runs = executor.runs(range(blocks), 1, each)
    assert [block for run in runs for block in run] == list(range(blocks))
    assert all(len(run) == 1 or 0 < len(run) * each <= JOB_BYTES for run in runs)


def test_groups_keep_to_their_budget():
    assert grouped([1, 2, 9, 3, 1, 1], float, 4) == [[1, 2], [9], [3, 1], [1]]


def test_a_worker_killed_while_it_sends_a_result_is_replaced(tmp_path):
    def jobs():
        yield from calls((die, tmp_path / "died"))
        while not (tmp_path / "died").exists():
            time.sleep(0.01)
        time.sleep(0.2)
        yield from calls((abs, -1), (abs, -2))

    with started(2) as executor:
        large, *rest = executor.map(jobs())
    assert (large.sum(), rest) == (2**20, [1, 2])


def test_a_job_that_kills_every_worker_ends_the_run():
    others = set(multiprocessing.active_children())
    with started(2) as executor, pytest.raises(RunError, match="3 workers in turn died"):
        list(executor.map(calls((die,))))
    assert set(multiprocessing.active_children()) == others


def test_workers_leave_with_a_killed_command(desk):
    command = desk.write({"simulation": {"paths": 2**19}}).process("run", "--workers", "2")
    try:
        while len(workers := psutil.Process(command.pid).children()) < 2:
            assert command.poll() is None
            time.sleep(0.01)
    finally:
        command.kill()
    command.communicate(timeout=30)  # the pipes close when the last worker has gone
    assert len(workers) == 2
