"""`cva backward` as a user meets it: its files, its choice of method, and what it refuses."""

import re

import pytest

from tests.backward.runs import EUROPEAN, METHODS, SHORT_BERMUDAN, backward, cash, hazard, name, terms, trades
from tests.support import DOLLARS, OWN_NAME, RATINGS, SWAP

SMALL = {"simulation": {"paths": 512}}
LOAN = trades(cash(1e7, "2029-06-29"))
DOLLAR_LOAN = cash(1e7, "2029-06-29") | {"currency": "USD"}
CDS = {"id": "P", "type": "cds", "netting_set": "SET", "currency": "EUR", "notional": 1e7, "side": "buyer"}
CDS |= {"start": "2026-06-30", "end": "2031-06-20", "coupon": 0.01, "reference": "THIRD"}
THIRD = hazard(0.02, "THIRD", recovery=0.4)
MANY_OPTIONS = trades(*(EUROPEAN | {"id": f"E{k}", "notional": 1e6} for k in range(10)))
ON_LATTICE = {"backward": {"method": "lattice"}}


def test_an_empty_folder_gets_one_file_with_the_forward_figures_beside_the_backward(desk):
    printed = desk.write(SMALL, OWN_NAME).cva("backward").stdout
    assert [path.name for path in desk.out.iterdir()] == ["backward.h5"]
    assert "comparison" in printed
    (row,), forward = desk.rows("backward", "comparison"), desk.run(SMALL, OWN_NAME)
    assert (row["scenarios"], row["formula"]) == (forward["bcva"], forward["cva_formula"] - forward["dva_formula"])
    assert "computed too" not in desk.cva("backward").stderr
    assert desk.rows("backward", "comparison") == [row]


def test_forward_figures_of_another_run_are_not_compared(desk):
    old = desk.run(SMALL, LOAN)
    desk.write(SMALL, LOAN, hazard(0.04)).cva("backward")
    assert desk.rows("backward", "comparison")[0]["scenarios"] > 1.9 * old["bcva"]
    assert desk.rows("cva", "summary") == [old]


@pytest.mark.parametrize(
    ("changes", "word", "line"),
    [
        ([terms(csa={"threshold": 0, "margin_period": "10D"})], "margin_period, 10D", "margin_period"),
        ([terms(csa={"threshold": 0, "minimum_transfer": 1e5})], "minimum_transfer, 100,000", "minimum_transfer"),
        ([terms(csa={"threshold": 0, "independent_amount": 1e5})], "independent_amount", "independent_amount"),
        ([THIRD, trades(CDS)], "P, a cds", "id: P"),
        ([RATINGS, {"credit": {"ratings": "bands"}}, terms(termination={"below": "A"})], "bands", "ratings: bands"),
        ([ON_LATTICE, DOLLARS, trades(DOLLAR_LOAN)], "F has flows in USD", "id: F"),
        ([ON_LATTICE, {"model": {"type": "lmm"}}], "hull-white", "method: lattice"),
        ([ON_LATTICE, trades(SWAP | {"break_dates": ["2030-07-02"], "break_barrier": 1})], "S1", "break_barrier"),
        ([ON_LATTICE, MANY_OPTIONS], "too many swaptions", "SET|counterparty"),
        ([{"backward": {"netting_sets": ["SETT"]}}], "did you mean 'SET'", "SETT"),
        ([{"backward": {"exercise": ["S1"]}}], "'S1' is not a Bermudan", "- S1"),
        ([{"backward": {"step": "0D"}}], "step", "step: 0D"),
    ],
)
def test_what_cannot_be_priced_is_refused_by_name_and_line(desk, changes, word, line):
    message = desk.write(*changes).cva("backward", code=2).stderr
    assert word in message
    number = int(re.search(r"run\.yaml:(\d+)", message)[1])
    assert re.search(line, desk.run_file.read_text().splitlines()[number - 1])
    assert not (desk.out / "backward.h5").exists()


def test_the_other_netting_sets_can_be_listed(desk):
    sets = {"netting_sets": {"LAGGED": {"counterparty": "ACME", "csa": {"threshold": 0, "margin_period": "10D"}}}}
    backward(desk, sets, trades(SWAP | {"netting_set": "LAGGED"}, *LOAN["trades"]), netting_sets=["SET"])
    assert desk.table("backward", "summary")["netting_set"] == ["SET"]


@pytest.mark.parametrize(
    ("changes", "remedy"),
    [([{"backward": {"method": "paths"}}], "gen-market"), ([RATINGS], "calibrate-matrix")],
)
def test_a_missing_file_names_the_command_that_writes_it(desk, changes, remedy):
    assert f"cva {remedy}" in desk.write(*changes).cva("backward", code=2).stderr


def test_each_netting_set_gets_the_method_that_suits_it(desk):
    sets = {"netting_sets": {key: {"counterparty": "ACME"} for key in ("FOREIGN", "EMPTY", "MATURED")}}
    others = (
        DOLLAR_LOAN | {"id": "D", "netting_set": "FOREIGN"},
        cash(1, "2026-01-05", "M") | {"netting_set": "MATURED"},
    )
    desk.run(SMALL, DOLLARS, sets, trades(*LOAN["trades"], *others))
    desk.cva("backward")
    summary = desk.table("backward", "summary")
    assert summary["method"] == ["lattice", "paths", "none", "none"]
    assert summary["riskless"] == pytest.approx(desk.table("cva", "summary")["npv"])
    shares = [bcva / riskless for bcva, riskless in zip(summary["bcva"][:2], summary["riskless"], strict=False)]
    assert shares[1] == pytest.approx(shares[0], rel=0.01)


def test_too_many_options_for_the_lattice_go_on_paths_that_need_no_file(desk):
    many = backward(desk, MANY_OPTIONS, method="auto")
    assert many["method"] == "paths"
    assert many["bcva"] == pytest.approx(backward(desk, trades(EUROPEAN))["bcva"], abs=4 * many["bcva_se"])


def test_paths_that_end_before_the_book_are_warned_of(desk):
    backward(
        desk, SMALL, {"simulation": {"grid": {"end": "2Y"}}}, trades(SHORT_BERMUDAN), method="paths", exercise="all"
    )
    assert "later defaults are not counted" in desk.table("backward", "notes")["note"][0]


@pytest.mark.parametrize("method", METHODS)
def test_workers_change_nothing_and_samples_add_up(desk, method):
    run = LOAN, name(correlations={"EUR": 0.01}), {"simulation": {"paths": 8704, "credit_paths": 17408, "grid": ["3Y"]}}
    alone = backward(desk, *run, method=method)
    assert alone["bcva"] == pytest.approx(backward(desk.other("plain"), LOAN)["bcva"], rel=2e-3)
    assert desk.process("backward", "--workers", "2").wait(timeout=120) == 0
    assert desk.rows("backward", "summary") == [alone]
