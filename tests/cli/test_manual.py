"""The manual's commands and examples work as printed, its links lead somewhere, and it lists every key."""

import os
import re
import runpy
import shlex
import subprocess

import pytest

from cva_cli.cli.app import app
from cva_cli.inputs.schema import run_schema
from tests.support import COMMAND, ROOT, invoke

DOCS = ROOT / "docs"
SETS_UP = re.compile(r"\s*(make|pipx?|uv|git|python3? -m (venv|pip)|source|\.)\s")


def blocks(path, language):
    return re.findall(rf"(?ms)^```(?:{language})\n(.*?)^```", path.read_text())


@pytest.fixture
def shell(tmp_path):
    """Runs a script in an empty folder, with this checkout's `cva` on the path."""
    (program := tmp_path / "bin" / "cva").parent.mkdir()
    program.write_text(f'#!/bin/sh\nexec {shlex.join(COMMAND)} "$@"\n')
    program.chmod(0o755)
    path = os.pathsep.join([str(program.parent), os.environ["PATH"]])
    environment = {name: x for name, x in os.environ.items() if not name.startswith(("MAKE", "MFLAGS"))}
    environment |= {"PATH": path, "PYTHONPATH": str(ROOT)}

    def run(script):
        words = ["bash", "-euo", "pipefail", "-c", script]
        done = subprocess.run(words, cwd=tmp_path, env=environment, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        return done

    return run


def test_the_readme_s_commands(shell, tmp_path):
    for name in ("configs", "sample_data"):
        (tmp_path / name).symlink_to(ROOT / name)
    lines = [line for block in blocks(ROOT / "README.md", "sh|bash|shell") for line in block.splitlines()]
    assert "cva_se" in shell("\n".join(line for line in lines if not SETS_UP.match(line))).stdout


def test_the_tutorial_and_the_h5py_example(shell, desk, monkeypatch):
    done = shell("".join(blocks(DOCS / "tutorial.md", "sh")))
    assert "market.h5 is up to date" in done.stderr and "credit.names.ACME.cds_spreads.5Y" in done.stdout
    assert "greeks, incremental, wrong-way" in done.stdout and "warning" not in done.stderr
    monkeypatch.chdir((desk := desk.other("desk")).folder)
    assert all(row["cva"] < 0.7 * row["cva_formula"] for row in desk.rows("cva", "summary"))
    (script := desk.folder / "example.py").write_text(*blocks(DOCS / "hdf5.md", "python"))
    expected = [row["epe"] for row in desk.rows("cva", "exposure", netting_set="GLOBEX-ISDA")]
    assert runpy.run_path(str(script))["epe"] == pytest.approx(expected, rel=1e-4, abs=1)


def test_the_end_of_day_makefile(shell, desk):
    (desk.folder / "Makefile").write_text(*blocks(DOCS / "end-of-day.md", "make"))
    small = {"simulation": {"paths": 512, "grid": {"step": "1Y", "end": "11Y"}}, "greeks": {"measures": ["cds_delta"]}}
    for day in ("2026-06-29", "2026-06-30"):
        desk.other(f"inputs/{day}").write(small, {"as_of": day})
    results = desk.folder / "results"
    invoke("run", desk.folder / "inputs/2026-06-29/run.yaml", "--dir", results / "2026-06-29")
    done = shell("make --silent DAY=2026-06-30")
    assert done.stdout + done.stderr == ""
    assert re.search(r"as_of +2026-06-29 +2026-06-30", (results / "2026-06-30/change.txt").read_text())
    assert "Greeks" in (results / "2026-06-30/report.html").read_text()
    assert shell("make DAY=2026-06-30").stdout.count("\n") == 1  # only `cva run` is called again


def schema_keys(schema, above=()):
    for option in schema.get("anyOf", [schema]):
        for key, inner in option.get("properties", {}).items():
            yield ".".join((*above, key))
            yield from schema_keys(inner, (*above, key))
        if isinstance(inner := option.get("additionalProperties"), dict):
            yield from schema_keys(inner, (*above, "*"))


def documented_keys():
    """Those in the tables' first columns. A key that starts with a dot is a sibling of the one before."""
    section, key = "", ""
    for line in (DOCS / "run-file.md").read_text().split("## Overrides")[0].splitlines():
        if line.startswith("## "):
            section = f"{line[4:-1]}." if "`" in line else ""
        for word in re.findall("`(.*?)`", line.split("|")[1]) if line.startswith("|") else ():
            yield (key := key.rpartition(".")[0] + word if word[0] == "." else section + word)


def test_the_run_file_s_page_lists_exactly_the_schema_s_keys():
    assert set(documented_keys()) == set(schema_keys(run_schema()))


def test_the_commands_page_lists_every_command():
    assert set(re.findall(r"(?m)^\| \[?`cva ([\w-]+)", (DOCS / "commands.md").read_text())) == {
        command.name for command in app.registered_commands
    }


@pytest.mark.parametrize("page", [ROOT / "README.md", *sorted(DOCS.glob("*.md"))], ids=lambda page: page.name)
def test_links_lead_to_pages_and_headings_that_exist(page):
    for name, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / (name or page.name)
        assert target.exists(), name
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", target.read_text())
            assert anchor in [re.sub(r"[^\w -]", "", text.lower()).replace(" ", "-") for text in headings], anchor


def test_the_tests_that_the_manual_names_exist():
    text = "".join(page.read_text() for page in DOCS.glob("*.md"))
    named = re.findall(r"`(?:tests/)?(\w[\w/]*/test_\w+\.py)(?:::(\w+))?`", text)
    assert len(named) > 30
    for path, function in named:
        assert f"def {function or 'test_'}" in (ROOT / "tests" / path).read_text(), (path, function)
