"""`cva diff`."""

import json

import pytest

from tests.support import DOLLARS, DROP, SWAP, invoke

SMALL = {"simulation": {"paths": 64, "grid": {"step": "1Y", "end": "11Y"}}}


def differences(old, new):
    return json.loads(invoke("diff", old.out / "cva.h5", new.out, "--format", "json").stdout)


def test_a_doubled_trade_doubles_its_set_and_is_the_only_input_named(desk):
    before = desk.run(SMALL)
    (new := desk.other("new")).run(SMALL, {"trades": [SWAP | {"notional": "20M", "fixed_rate": "270bp"}]})
    found = differences(desk, new)
    assert found["changes"][0]["cva_change"] == pytest.approx(before["cva"], rel=1e-6)
    assert found["inputs"] == [{"input": "trades.S1.notional", "old": "10000000", "new": "20000000"}]
    assert invoke("diff", desk.out, new.out, "inputs", "--format", "csv").stdout.startswith("input,old,new\n")
    assert "trades.S1.notional" in invoke("diff", desk.out, new.out).stdout


def test_sets_that_come_and_go_add_up_to_the_total(desk):
    before = desk.run(SMALL)
    moved = {"netting_sets": {"SET": DROP, "NEW": {"counterparty": "ACME"}}, "trades": [SWAP | {"netting_set": "NEW"}]}
    quote = {"market": {"curves": {"EUR-ESTR": {"zero_rates": {"5Y": "2.4%"}}}}}
    after = (new := desk.other("new")).run(SMALL, moved, quote)
    found = differences(desk, new)
    assert {row["status"]: row["cva_change"] for row in found["changes"]} == {
        "added": after["cva"],
        "removed": -before["cva"],
    }
    assert found["total"][0]["cva_change"] == pytest.approx(after["cva"] - before["cva"])
    assert {row["input"]: row["new"] for row in found["inputs"]} == {
        "market.curves.EUR-ESTR.zero_rates.5Y": "0.024",
        "netting_sets.NEW": "added",
        "netting_sets.SET": "removed",
        "trades.S1.netting_set": "NEW",
    }


def test_a_run_does_not_differ_from_itself(desk):
    desk.run(SMALL)
    found = differences(desk, desk)
    assert found["inputs"] == [] and found["total"][0]["cva_change"] == 0
    assert "inputs" in invoke("diff", desk.out, desk.out).stdout


def test_amounts_in_two_currencies_are_not_subtracted(desk):
    desk.run(SMALL, DOLLARS)
    (new := desk.other("new")).run(SMALL, DOLLARS, {"base_currency": "USD"})
    assert "compare runs of one base currency" in invoke("diff", desk.out, new.out, code=2).stderr
