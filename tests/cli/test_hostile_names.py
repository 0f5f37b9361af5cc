"""A name stays text wherever it goes."""

import csv
import io
import json

import h5py
import pytest

from tests.report.pages import Page
from tests.support import DROP, ONE_CURRENCY, SWAP, Desk, invoke

NAMES = [
    "<script>alert(1)</script>",
    '"><img src=x>',
    "[red]",
    "[/]",
    "=1+1",
    "@SUM(1)",
    "A/B",
    "..",
    "{{7*7}}",
    "%s",
    "a,b",
    "中行",
]


@pytest.fixture(scope="module")
def named(tmp_path_factory):
    desk, scale = Desk(tmp_path_factory.mktemp("named")), NAMES[::-1]
    terms = ONE_CURRENCY["credit"]["names"]["ACME"]
    changes = {
        "simulation": {"paths": 64, "grid": {"step": "1Y", "end": "11Y"}},
        "matrix": {"ratings": scale, "method": "given", "one_year": {name: {name: 0.98, "D": 0.02} for name in scale}},
        "credit": {"names": {"ACME": DROP} | {name: terms | {"rating": name} for name in NAMES}},
        "netting_sets": {"SET": DROP} | {name: {"counterparty": name} for name in NAMES},
        "trades": [SWAP | {"id": name, "netting_set": name} for name in NAMES],
    }
    desk.run(changes, flags=["--per-trade"])
    return desk


def test_in_the_terminal(named):
    lines = named.cva("run", "--per-trade").stdout.splitlines()
    assert [line.split("  ")[0] for line in lines[3 : 3 + len(NAMES)]] == NAMES
    errors = named.cva("run", "--set", "credit.own=x[red]\x1b[2J", code=2).stderr
    assert "x[red]\\x1b[2J" in errors and "\x1b" not in errors


def test_in_csv_and_json(named):
    printed = invoke("show", named.out / "cva.h5", "allocation", "--format", "csv").stdout
    assert [row["trade"] for row in csv.DictReader(io.StringIO(printed))] == [
        f"'{x}" if x[0] in "=@" else x for x in NAMES
    ]
    assert "'=1+1" in invoke("show", named.out / "matrix.h5", "matrix", "--format", "csv").stdout.split("\n")[0]
    printed = invoke("show", named.out / "cva.h5", "allocation", "--format", "json").stdout
    assert [row["trade"] for row in json.loads(printed)] == NAMES


def test_in_hdf5_where_no_name_is_part_of_a_path(named):
    paths = []
    for kind in ("matrix", "credit", "values", "cva"):
        with h5py.File(named.out / f"{kind}.h5") as file:
            file.visit(paths.append)
    assert all(path.replace("/", "").replace("_", "").isalnum() and path.islower() for path in paths)
    with h5py.File(named.out / "cva.h5") as file:
        assert [name.decode() for name in file["tables/summary"]["netting_set"]] == NAMES


def test_in_the_report(named):
    named.cva("report")
    page = Page(named.out / "report.html")
    assert not page.tags & {"script", "img"}
    assert sorted(row["counterparty"] for row in page.table("By counterparty")) == sorted(NAMES)
    assert sorted(page.charts) == sorted([*NAMES, "Cumulative default probability"])
