"""`cva run` redoes what a change touches and nothing else, and ends where a run from nothing ends."""

import re
import shutil

import pytest

from tests.support import DOLLARS, OWN_NAME, RATINGS, SWAP, Desk, invoke

KINDS = ("matrix", "market", "credit", "values", "cva")
SEASONED = SWAP | {"id": "S2", "netting_set": "OTHER", "start": "2026-03-16", "end": "2029-03-16"}
RUN = (
    DOLLARS,
    OWN_NAME,
    RATINGS,
    {
        "market": {
            "fixings": {"EUR-EURIBOR-6M": {"2026-03-12": 0.02}},
            "swaption_vols": {"EUR": {"index": "EUR-EURIBOR-6M", "normal": {"2Y": {"5Y": 0.007}}}},
            "fx_vols": {"EURUSD": {"1Y": 0.08}},
        },
        "model": {"rates": {"EUR": {"volatility": "calibrate"}}},
        "simulation": {"paths": 64, "grid": {"step": "1Y", "end": "11Y"}},
        "netting_sets": {"OTHER": {"counterparty": "ACME", "csa": {"threshold": {"A": 20_000, "BBB": 0}}}},
        "trades": [SWAP, SEASONED],
    },
)
ALL_BUT_MATRIX, CREDIT, VALUES = "market credit values cva", "credit cva", "values cva"
REDONE = {
    "as_of=2026-06-29": ALL_BUT_MATRIX,
    "base_currency=USD": ALL_BUT_MATRIX,
    "market.curves.EUR-EURIBOR-6M.zero_rates.5Y=2.6%": ALL_BUT_MATRIX,
    "market.fx.EURUSD=1.2": ALL_BUT_MATRIX,
    "market.swaption_vols.EUR.normal.2Y.5Y=80bp": ALL_BUT_MATRIX,
    "model.rates.EUR.mean_reversion=0.05": ALL_BUT_MATRIX,
    "model.correlations.0.2=0.1": ALL_BUT_MATRIX,
    "simulation.seed=2": ALL_BUT_MATRIX,
    "simulation.paths=128": ALL_BUT_MATRIX,
    "simulation.grid.step=6M": ALL_BUT_MATRIX,
    "matrix.one_year.A={AA: 0.03, A: 0.8, BBB: 0.15, BB: 0.015, D: 0.005}": "matrix credit cva",
    "simulation.credit_paths=128": CREDIT,
    "credit.names.ACME.hazard_rates.10Y=3%": CREDIT,
    "credit.names.ACME.recovery=30%": CREDIT,
    "credit.names.ACME.rating=AA": CREDIT,
    "credit.names.ACME.correlations.EUR=0.3": CREDIT,
    "market.fixings.EUR-EURIBOR-6M.2026-03-12=2.5%": VALUES,
    "trades.S1.fixed_rate=2.8%": VALUES,
    "trades.S2.netting_set=SET": VALUES,
    "trades.S2=null": VALUES,
    "trades.S1.break_dates=[2030-06-30]": VALUES,
    "netting_sets.OTHER.csa.margin_period=14D": VALUES,
    "netting_sets.OTHER.csa.threshold.A=0": "cva",
    "netting_sets.SET.termination.below=BBB": "cva",
    "credit.first_to_default=false": "cva",
    "credit.own=null": "cva",
    "credit.estimator=counting": "cva",
    "exposure.pfe_quantile=99%": "cva",
    "trades.S1.notional=10M": "",
    "trades.S1.spread=0": "",
    "simulation.credit_paths=640": "",
    "model.correlations.1=[USDEUR, EUR, -0.2]": "",
    "market.fx_vols.EURUSD.1Y=9%": "",  # nothing is calibrated to it
    "greeks.measures=[ir_delta]": "",
}


@pytest.fixture(scope="module")
def yesterday(tmp_path_factory):
    desk = Desk(tmp_path_factory.mktemp("yesterday"))
    desk.run(*RUN)
    return desk


def redone(desk, *flags):
    log = desk.cva("run", *flags).stderr
    return " ".join(kind for kind in KINDS if not re.search(rf"{kind}\.h5 is up to date", log))


def results(desk):
    return desk.table("values", "trades"), desk.table("cva", "summary"), desk.table("cva", "exposure")


@pytest.mark.parametrize("change", REDONE)
def test_a_change_redoes_exactly_the_stages_that_use_it(desk, yesterday, change):
    shutil.copytree(yesterday.out, desk.write(*RUN).out)
    assert redone(desk, "--set", change) == REDONE[change]
    (afresh := desk.other("afresh")).run(*RUN, flags=("--set", change))
    assert results(desk) == results(afresh)


def test_a_change_in_a_named_file_is_seen(desk):
    desk.save("trades.yaml", [SWAP])
    before = desk.run({"trades": "trades.yaml", "simulation": {"paths": 64}})
    desk.save("trades.yaml", [SWAP | {"notional": 2 * SWAP["notional"]}])
    desk.cva("run")
    assert desk.rows("cva", "summary")[0]["cva"] == pytest.approx(2 * before["cva"], rel=1e-6)


def test_an_automatic_grid_is_kept_until_the_book_outgrows_it(desk):
    desk.run(*RUN, {"simulation": {"grid": "auto"}})
    assert redone(desk, "--set", "trades.S1.end=2034-07-03") == VALUES
    assert redone(desk, "--set", "trades.S1.end=2040-07-02") == ALL_BUT_MATRIX


def test_per_trade_and_another_version_of_the_program_are_not_up_to_date(desk, yesterday, monkeypatch):
    shutil.copytree(yesterday.out, desk.write(*RUN).out)
    assert redone(desk, "--per-trade") == VALUES
    monkeypatch.setattr("cva_cli.stages.run.__version__", "0.0.1")
    assert redone(desk, "--per-trade") == " ".join(KINDS)


def test_a_skipped_stage_repeats_its_warnings(desk):
    desk.write({"simulation": {"paths": 64, "grid": {"step": "1Y", "end": "5Y"}}})
    assert all("later defaults are not counted" in desk.cva("run").stderr for _ in range(2))


def test_stages_with_named_files_and_no_folder_give_the_same(desk, yesterday, monkeypatch):
    monkeypatch.chdir(desk.write(*RUN).folder)
    saved = ["--matrix", "m.h5", "--market", "paths/p.h5"]
    invoke("calibrate-matrix", "run.yaml", "-o", "m.h5")
    invoke("gen-market", "run.yaml", "-o", "paths/p.h5")
    invoke("gen-credit", "run.yaml", *saved, "-o", "c.h5")
    invoke("value", "run.yaml", *saved, "-o", "v.h5")
    invoke("aggregate", "run.yaml", *saved, "--credit", "c.h5", "--values", "v.h5", "-o", "result.h5")
    assert invoke("show", "result.h5", "summary").stdout == invoke("show", yesterday.out / "cva.h5", "summary").stdout
    assert (
        "up to date"
        in invoke("run", "run.yaml", *saved, "--credit", "c.h5", "--values", "v.h5", "-o", "result.h5").stderr
    )
    invoke("report", "run.yaml", *saved, "--cva", "result.h5", "-o", "page.html")
    assert not desk.out.exists()
