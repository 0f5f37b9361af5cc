"""The report shows the files' figures, and only files that belong to the run."""

import shutil

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cva_cli.report.charts import round_ticks
from tests.report.pages import Page
from tests.support import OWN_NAME, RATINGS, SWAP, Desk

RUN = (
    OWN_NAME,
    RATINGS,
    {
        "simulation": {"paths": 128, "grid": {"step": "1Y", "end": "11Y"}},
        "netting_sets": {
            "SET": {"csa": {"threshold": 500_000}, "termination": {"below": "BBB"}},
            "EMPTY": {"counterparty": "ACME"},
        },
        "trades": [SWAP, SWAP | {"id": "S2", "side": "receiver", "notional": 3e6}],
        "greeks": {"measures": ["cds_delta"]},
        "wrong_way": {"correlations": [0.5, -0.5]},
        "backward": {"compare": False, "step": "1Y", "nodes": 51},
    },
)


@pytest.fixture(scope="module")
def priced(tmp_path_factory):
    desk = Desk(tmp_path_factory.mktemp("priced"))
    desk.run(*RUN, flags=["--per-trade"])
    for command in ("greeks", "wrong-way", "backward"):
        desk.cva(command)
    desk.cva("incremental", desk.save("new.yaml", [SWAP | {"id": "S3"}]))
    return desk


@pytest.fixture
def folder(desk, priced):
    shutil.copytree(priced.out, desk.write(*RUN).out)
    return desk


def reported(desk, *flags):
    desk.cva("report", *flags)
    return Page(desk.out / "report.html")


def figure(text):
    return float(text.replace(",", ""))


def test_it_has_every_result_and_needs_nothing_from_outside(folder):
    page = reported(folder)
    wanted = [
        "Mitigants",
        "Exposure",
        "Allocation",
        "Greeks",
        "Wrong-way risk",
        "Incremental CVA",
        "Backward valuation",
    ]
    assert {*wanted, "Rating matrix", "Market model", "Inputs"} <= set(page.headings)
    assert all(link[0] == "#" and link[1:] in page.ids for link in page.links)
    assert not page.tags & {"script", "link"}
    assert len(page.table("Result files")) == 9


def test_its_figures_are_the_file_s_and_the_mitigants_add_up(folder):
    page, saved = reported(folder), folder.rows("cva", "summary")[0]
    shown, steps = page.table("By netting set")[0], page.table("CVA")[0]
    assert all(figure(shown[key]) == pytest.approx(saved[key], abs=0.5) for key in ("npv", "cva", "cva_se", "dva"))
    savings = [figure(steps[f"less {name}"]) for name in ("netting", "collateral", "termination")]
    assert min(savings) > 0 and saved["cva_gross"] - sum(savings) == pytest.approx(saved["cva"], abs=1.5)


def test_a_profile_is_drawn_to_scale(folder):
    (folder.out / "wrong-way.h5").unlink()
    lines, rows = reported(folder).charts["SET"], folder.rows("cva", "exposure", netting_set="SET")
    values = [sign * row[key] for key, sign in (("pfe", 1), ("epe", 1), ("ene", -1)) for row in rows[: len(lines[0])]]
    heights = [y for line in lines for _, y in line]
    slope, zero = np.polyfit(values, heights, 1)
    assert slope < 0 and np.ptp(heights) > 150 and np.abs(np.multiply(values, slope) + zero - heights).max() < 1


def test_results_of_other_inputs_are_refused(folder):
    errors = folder.cva("report", "--set", "trades.S1.notional=1M", code=2).stderr
    assert "cva.h5: it was built from other inputs than this run's: trades" in errors


@pytest.mark.parametrize("change", ["trades.S1.notional=1M", "netting_sets.SET.csa.threshold=0"])
def test_an_earlier_run_s_extras_are_left_out_and_named(folder, change):
    folder.cva("run", "--set", change)
    page = reported(folder, "--set", change)
    assert not {"Greeks", "Wrong-way risk", "Incremental CVA", "Backward valuation"} & set(page.headings)
    assert "rerun `cva greeks`" in page.text


def test_an_archive_with_only_the_small_file_still_reports(folder):
    for path in folder.out.iterdir():
        if path.name != "cva.h5":
            path.unlink()
    assert "Exposure" in reported(folder).headings


def test_a_long_table_says_where_the_rest_is(folder, monkeypatch):
    monkeypatch.setattr("cva_cli.report.sections.MOST_ROWS", 1)
    page = reported(folder)
    assert len(page.table("By trade")) == 1 and f"cva show {folder.out}/cva.h5 allocation" in page.text


@settings(derandomize=True, database=None, max_examples=100)
@given(st.floats(-1e15, 0), st.floats(0, 1e15))
def test_an_axis_has_a_few_ticks_that_span_its_data(low, high):
    ticks = round_ticks(low, high)
    slack = 1e-8 * (ticks[-1] - ticks[0])
    assert 2 <= len(ticks) <= 7 and ticks[0] <= low + slack and ticks[-1] >= high - slack
