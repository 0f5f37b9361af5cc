"""The commands around the pipeline, and what they all share: help, quiet, JSON, the log and exit codes."""

import csv
import io
import json
import os
import pty
import subprocess
import sys

import pytest

from cva_cli import __version__
from cva_cli.cli.app import app
from tests.support import COMMAND, ROOT, invoke

SMALL = {"simulation": {"paths": 512, "grid": {"step": "1Y", "end": "11Y"}}}


@pytest.mark.parametrize("name", [command.name for command in app.registered_commands])
def test_each_command_s_help_has_an_example(name):
    assert f"Example: cva {name} " in invoke(name, "--help").stdout


def test_the_version():
    assert invoke("--version").stdout == f"cva {__version__}\n"


def test_a_small_command_loads_no_heavy_package():
    log = subprocess.run(
        [sys.executable, "-X", "importtime", *COMMAND[1:], "--version"], cwd=ROOT, capture_output=True, text=True
    )
    loaded = {line.split("|")[-1].strip() for line in log.stderr.splitlines()}
    assert "typer" in loaded and not loaded & {"numpy", "h5py", "scipy", "QuantLib", "jinja2", "rich", "pydantic"}


def test_init_writes_a_valid_run_and_never_overwrites(desk):
    invoke("init", desk.folder)
    result = desk.cva("validate", "--json")
    assert json.loads(result.stdout)["run"][0]["trades"] == 5 and not result.stderr
    assert not desk.out.exists()
    desk.run_file.write_text("mine")
    (desk.folder / "trades.csv").unlink()
    assert "run.yaml, which would be lost" in invoke("init", desk.folder, code=2).stderr
    assert desk.run_file.read_text() == "mine" and not (desk.folder / "trades.csv").exists()


def test_validate_checks_the_sections_of_the_later_commands(desk):
    desk.write({"wrong_way": {"names": ["ACNE"]}, "backward": {"netting_sets": ["SAT"]}})
    errors = desk.cva("validate", code=2).stderr
    assert "'ACNE'" in errors and "'SAT'" in errors


def test_validate_finds_a_calibration_that_misses(desk):
    quotes = {"EUR": {"index": "EUR-EURIBOR-6M", "normal": {"2Y": {"5Y": 0.02}, "3Y": {"5Y": 0.002}}}}
    desk.write({"market": {"swaption_vols": quotes}, "model": {"rates": {"EUR": {"volatility": "calibrate"}}}})
    assert "model.swaption_tolerance" in desk.cva("validate", code=3).stderr


def test_quiet_prints_nothing_and_the_log_has_the_story(desk):
    log = desk.folder / "logs" / "night.log"
    assert desk.write(SMALL).cva("run", "--quiet", "--log", log).output == ""
    desk.cva("run", "--quiet", "--log", log, "--set", "trades.S1.fixed_rate=2.7", code=2)
    story = log.read_text()
    assert story.index("ended with exit code 0") < story.index("ERROR --set") < story.index("ended with exit code 2")


def test_json_csv_and_the_file_hold_the_same_digits(desk):
    printed, saved = json.loads(desk.write(SMALL).cva("run", "--json").stdout), desk.rows("cva", "summary")
    assert printed["summary"] == saved and printed["file"] == str(desk.out / "cva.h5")
    assert json.loads(invoke("show", desk.out / "cva.h5", "summary", "--format", "json").stdout) == saved
    (row,) = csv.DictReader(io.StringIO(invoke("show", desk.out / "cva.h5", "summary", "--format", "csv").stdout))
    assert float(row["cva"]) == saved[0]["cva"]
    assert f"{saved[0]['cva']:,.0f}" in invoke("show", desk.out / "cva.h5", "summary").stdout
    assert "exposure" in invoke("show", desk.out / "cva.h5").stdout
    assert "did you mean 'summary'?" in invoke("show", desk.out / "cva.h5", "sumary", code=2).stderr


def test_a_terminal_gets_progress_bars_and_names_that_are_not_markup(desk):
    desk.write(SMALL, {"netting_sets": {"[red]x[/]": {"counterparty": "ACME"}}})
    ours, theirs = pty.openpty()
    words = [*COMMAND, "run", desk.run_file, "--dir", desk.out]
    process = subprocess.Popen(words, cwd=ROOT, stdout=theirs, stderr=theirs, env=os.environ | {"TERM": "xterm"})
    os.close(theirs)
    shown = b""
    with open(ours, "rb", buffering=0) as screen:  # noqa: PTH123
        try:
            while chunk := screen.read(4096):
                shown += chunk
        except OSError:  # how Linux says that the other side has closed
            pass
    assert process.wait() == 0
    assert b"[red]x[/]" in shown and b"100%" in shown and b"\x1b[" in shown


def test_a_name_that_cron_s_locale_cannot_spell_is_escaped(desk):
    desk.write(SMALL, {"netting_sets": {"Société": {"counterparty": "ACME"}}})
    process = desk.process("run", env=os.environ | {"PYTHONIOENCODING": "ascii"})
    printed, errors = process.communicate()
    assert process.returncode == 0 and r"Soci\xe9t\xe9" in printed and "\x1b" not in errors


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["run", "absent.yaml"], "absent.yaml: cannot read the file"),
        (["run", "."], "cannot read the file"),
        (["run", "run.yaml", "--dir", "run.yaml"], "cannot make the folder"),
        (["gen-market", "run.yaml", "-o", "."], "is not a regular file"),
        (["value", "run.yaml", "--shard", "3/2"], "--shard 3/2 is not I/N"),
        (["run", "run.yaml", "--log", "."], "cannot write the log"),
        (["show", "run.yaml"], "not HDF5"),
        (["report", "run.yaml"], "out holds no results"),
        (["diff", "old", "new"], "old: there is no such file"),
    ],
)
def test_a_wrong_argument_is_bad_input(desk, monkeypatch, words, message):
    monkeypatch.chdir(desk.write(SMALL).folder)
    assert message in invoke(*words, code=2).stderr
