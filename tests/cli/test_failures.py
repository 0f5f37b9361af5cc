"""A run that is killed, interrupted or out of room leaves the old result whole, and the next run tidies up."""

import fcntl
import multiprocessing
import os
import resource
import signal
import time
from itertools import count

import h5py
import pytest

from cva_cli.store.atomic import sole_use
from cva_cli.store.files import Saved

SMALL = {"simulation": {"paths": 1024, "credit_paths": 1024, "grid": {"step": "1Y", "end": "11Y"}}}
OTHER_SEED = ("--set", "simulation.seed=2")
FILES = ["credit.h5", "cva.h5", "market.h5", "values.h5"]


def names(folder):
    return sorted(path.name for path in folder.iterdir())


def contents(folder):
    return {name: (folder / name).read_bytes() for name in FILES}


def exit_code_of(action):
    """Of a fork of this process, which has nothing to import."""
    child = multiprocessing.get_context("fork").Process(target=action)
    child.start()
    child.join()
    return child.exitcode


def signal_at(owner, name, call, number):
    """Makes the process send itself a signal just before that call of a function."""
    original, calls = getattr(owner, name), count(1)

    def interrupted(*arguments):
        if next(calls) == call:
            os.kill(os.getpid(), number)
        return original(*arguments)

    setattr(owner, name, interrupted)


MOMENTS = [(os, "write", call) for call in (1, 9, 30, 60, 90)] + [(os, "fsync", call) for call in (1, 2, 5, 7)]


@pytest.mark.parametrize("moment", MOMENTS, ids=lambda moment: f"{moment[1]}-{moment[2]}")
def test_after_kill_9_every_file_is_whole_and_the_next_run_finishes(desk, moment):
    desk.run(SMALL)
    old, fresh = contents(desk.out), desk.other("fresh")
    expected = fresh.run(SMALL, flags=OTHER_SEED)

    def killed():
        signal_at(*moment, signal.SIGKILL)
        desk.cva("run", *OTHER_SEED)

    assert exit_code_of(killed) == -signal.SIGKILL
    left, new = contents(desk.out), contents(fresh.out)
    assert left["cva.h5"] == old["cva.h5"]
    assert all(left[name] in (old[name], new[name]) for name in FILES)
    assert desk.run(SMALL, flags=OTHER_SEED) == expected
    assert names(desk.out) == FILES


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
@pytest.mark.parametrize("call", [1, 5, 12, 20])
def test_an_interrupt_even_inside_a_write_says_so_and_leaves_nothing_behind(desk, number, call):
    desk.run(SMALL)
    old = contents(desk.out)

    def interrupted():
        signal.signal(signal.SIGINT, signal.default_int_handler)
        signal_at(os, "write", call, number)
        assert desk.cva("run", *OTHER_SEED, code=1).stderr.startswith("error: interrupted")

    assert exit_code_of(interrupted) == 0
    assert contents(desk.out) == old and names(desk.out) == FILES


def test_an_interrupt_that_python_drops_inside_a_finaliser_still_stops_the_run(desk):
    desk.run(SMALL)
    old = contents(desk.out)

    class Interrupting:
        def __del__(self):
            signal.raise_signal(signal.SIGTERM)

    def interrupted():
        flock = fcntl.flock
        fcntl.flock = lambda *arguments: (bool(Interrupting()), flock(*arguments))
        assert desk.cva("run", *OTHER_SEED, code=1).stderr.startswith("error: interrupted")

    assert exit_code_of(interrupted) == 0
    assert contents(desk.out) == old


def test_ctrl_c_stops_a_run_with_workers(desk):
    desk.run(SMALL)
    old = contents(desk.out)
    process = desk.process(
        "run", "--workers", "2", "--set", "simulation={paths: 262144, grid: {step: 1Y, end: 11Y}}",
        start_new_session=True, preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )  # fmt: skip
    while process.poll() is None and not any(path.stat().st_size > 10**5 for path in desk.out.glob(".market*")):
        time.sleep(0.005)
    os.killpg(process.pid, signal.SIGINT)  # as a terminal does
    _, errors = process.communicate(timeout=60)  # ends only once the workers have closed their copies of the pipes
    assert process.returncode == 1 and errors.startswith("error: interrupted") and errors.count("\n") == 1
    assert contents(desk.out)["cva.h5"] == old["cva.h5"] and names(desk.out) == FILES


@pytest.mark.parametrize("room", [0, 3_000, 40_000, 150_000])
def test_a_full_disk_is_named_and_the_old_files_survive(desk, room):
    desk.run(SMALL)
    old = contents(desk.out)

    def cramped():
        resource.setrlimit(resource.RLIMIT_FSIZE, (room, room))
        errors = desk.cva("run", *OTHER_SEED, code=1).stderr
        assert "cannot write" in errors and "free some space" in errors

    assert exit_code_of(cramped) == 0
    assert contents(desk.out) == old and names(desk.out) == FILES


def test_a_reader_keeps_the_old_file_while_a_run_replaces_it(desk):
    old = desk.run(SMALL)
    with h5py.File(desk.out / "cva.h5") as held:
        new = desk.run(SMALL, flags=OTHER_SEED)
        assert held["tables/summary"]["cva"][0] == old["cva"] != new["cva"]


def test_a_second_run_in_a_folder_waits_for_the_first(desk):
    with sole_use(desk.write(SMALL).out):
        process = desk.process("run", "--quiet")
        assert "waiting for it to end" in process.stderr.readline()
        assert names(desk.out) == []
    process.communicate(timeout=60)
    assert process.returncode == 0 and names(desk.out) == FILES


def test_two_runs_at_once_leave_the_files_of_one(desk):
    desk.write(SMALL)
    fork = multiprocessing.get_context("fork")
    children = [fork.Process(target=desk.cva, args=("run", "--set", f"simulation.seed={seed}")) for seed in (1, 2)]
    for child in children:
        child.start()
    for child in children:
        child.join()
    assert [child.exitcode for child in children] == [0, 0]
    found = {kind: Saved(desk.out / f"{kind}.h5").header.fingerprint for kind in ("market", "credit", "values")}
    assert Saved(desk.out / "cva.h5").header.parents == found


def test_a_command_never_prints_another_s_result(desk, monkeypatch):
    desk.run(SMALL)
    (other := desk.other("other")).run(SMALL, flags=OTHER_SEED)
    monkeypatch.setattr(
        "cva_cli.store.atomic._sync_folder", lambda _: (other.out / "cva.h5").replace(desk.out / "cva.h5")
    )
    result = desk.cva("aggregate", code=1)
    assert "another command has just replaced" in result.stderr and not result.stdout


def cut(path):
    path.write_bytes(path.read_bytes()[: path.stat().st_size // 2])


def foreign(path):
    with h5py.File(path, "w") as file:
        file["x"] = 1


def of_a_later_format(path):
    with h5py.File(path, "r+") as file:
        file.attrs["format_version"] = 99


@pytest.mark.parametrize(
    ("kind", "spoil", "words"),
    [
        ("market", cut, "damaged, cut short or not HDF5; rerun `cva gen-market`"),
        ("values", cut, "damaged, cut short or not HDF5; rerun `cva value`"),
        ("credit", lambda path: path.write_bytes(b""), "damaged, cut short or not HDF5; rerun `cva gen-credit`"),
        ("credit", foreign, "not written by cva; rerun `cva gen-credit`"),
        ("market", of_a_later_format, "newer than this program's"),
        ("values", lambda path: path.unlink(), "there is no such file; run `cva value`"),
        (
            "values",
            lambda path: path.with_name("cva.h5").replace(path),
            "this is a cva file, where a values file is needed",
        ),
    ],
)
def test_a_spoilt_file_names_the_stage_to_rerun_and_run_replaces_it(desk, kind, spoil, words):
    expected = desk.run(SMALL)
    spoil(desk.out / f"{kind}.h5")
    errors = desk.cva("aggregate", code=2).stderr
    assert f"{kind}.h5: " in errors and words in errors
    assert desk.run(SMALL) == expected
    desk.cva("aggregate")


@pytest.mark.parametrize(("kind", "stage"), [("market", "gen-market"), ("credit", "gen-credit"), ("values", "value")])
def test_a_file_of_another_run_names_the_stage_to_rerun(desk, kind, stage):
    desk.run(SMALL)
    (other := desk.other("other")).run(SMALL, flags=OTHER_SEED)
    assert f"rerun `cva {stage}`" in desk.cva("aggregate", f"--{kind}", other.out / f"{kind}.h5", code=2).stderr


@pytest.mark.parametrize("command", ["validate", "run", "gen-market"])
def test_a_run_too_large_for_the_machine_is_refused_before_any_work(desk, command):
    desk.write({"simulation": {"paths": 2**24, "grid": {"step": "1D", "end": "30Y"}}})
    assert "16,777,216 paths x 10,958 dates need about" in desk.cva(command, code=2).stderr
    assert not list(desk.out.glob("*"))


@pytest.mark.parametrize(("resource_name", "words"), [("_memory", "GB of memory"), ("_free_disk", "GB of disk")])
def test_each_limit_holds_by_itself(desk, monkeypatch, resource_name, words):
    monkeypatch.setattr(f"cva_cli.stages.limits.{resource_name}", lambda *_: 10_000)
    assert words in desk.write(SMALL).cva("run", code=2).stderr


@pytest.mark.parametrize("name", ["run.yaml", "out/market.h5"])
def test_an_input_is_never_written_over(desk, name):
    desk.run(SMALL)
    before = (desk.folder / name).read_bytes()
    for command in ("aggregate", "report", "run"):
        assert "would be lost" in desk.cva(command, "-o", desk.folder / name, code=2).stderr
    assert (desk.folder / name).read_bytes() == before
