from datetime import date
from math import exp

import pytest

from tests.sensitivities.reruns import QUOTED
from tests.support import ONE_CURRENCY, RATINGS, SWAP, merged

BOOK = QUOTED["trades"]
NEW = SWAP | {"id": "N", "side": "receiver", "end": "2032-07-02", "notional": 2e7}
CDS = {"id": "P", "type": "cds", "netting_set": "SET", "currency": "EUR", "notional": 1e7, "side": "buyer"}
CDS |= {"start": "2026-06-30", "end": "2031-06-20", "coupon": 0.01, "reference": "REF"}
REFERENCE = {"credit": {"names": {"REF": {"recovery": 0.4, "hazard_rates": {"5Y": 0.03}}}}}
TERMS = {
    "none": {},
    "wrong-way": {"credit": {"names": {"ACME": {"correlations": {"EUR": 0.4}}}}},
    "counting": {"credit": {"estimator": "counting"}},
    "ratings": merged(RATINGS, {"netting_sets": {"SET": {"csa": {"threshold": {"A": 1e6, "BB": 0}}}}}),
    "margin period": {"netting_sets": {"SET": {"csa": {"threshold": 0, "own_threshold": 0, "margin_period": "14D"}}}},
}


def priced(desk, content, *flags, code=0):
    files = [desk.save("new.yaml", content)] if content else []
    result = desk.cva("incremental", *files, *flags, code=code)
    return result.stderr if code else desk.rows("incremental", "incremental")


def assert_as_rerun(row, before, after):
    for side in ("cva", "dva"):
        assert row[f"{side}_before"] == pytest.approx(before[side], rel=1e-9)
        assert row[f"{side}_after"] == pytest.approx(after[side], rel=1e-6)
    assert row["cva_change"] == pytest.approx(after["cva"] - before["cva"], abs=1e-7 * before["cva"] + 1e-9, rel=1e-6)
    assert row["npv_change"] == pytest.approx(after["npv"] - before["npv"])


@pytest.mark.parametrize("terms", TERMS)
def test_a_new_swap_costs_what_a_full_rerun_shows_and_the_saved_files_stay(desk, terms):
    run = merged(QUOTED, TERMS[terms])
    before, saved = desk.run(base=run), {path: path.read_bytes() for path in desk.out.glob("*.h5")}
    (row,) = priced(desk, [NEW])
    assert_as_rerun(row, before, desk.other("rerun").run({"trades": [*BOOK, NEW]}, base=run))
    assert all(path.read_bytes() == content for path, content in saved.items())


@pytest.mark.parametrize(
    ("added", "removed"),
    [
        ([], ["B"]),
        ([BOOK[2] | {"id": "N", "position": "short", "fixed_rate": 0.03}], ["C", "F"]),
        ([BOOK[0] | {"notional": 1e7}], ["S1"]),
        ([NEW | {"break_dates": ["2029-06-30"]}, CDS], []),
    ],
)
def test_removals_amendments_options_breaks_and_cds_agree_with_a_rerun(desk, added, removed):
    run = merged(QUOTED, REFERENCE)
    before = desk.run(base=run)
    (row,) = priced(desk, added, *(f"--remove={one}" for one in removed))
    trades = [trade for trade in BOOK if trade["id"] not in removed] + added
    assert_as_rerun(row, before, desk.other("rerun").run({"trades": trades}, base=run))


def test_each_prices_every_candidate_as_if_it_were_the_only_one(desk):
    desk.run()
    larger = NEW | {"id": "M", "side": "payer"}
    alone = [*priced(desk, [NEW]), *priced(desk, [larger]), *priced(desk, None, "--remove", "S1")]
    assert priced(desk, [NEW, larger], "--remove", "S1", "--each") == alone
    assert alone[2]["cva_after"] == 0
    assert priced(desk, [NEW, larger])[0]["cva_change"] == pytest.approx(0, abs=1e-3)


def test_a_new_netting_set_comes_from_the_run_the_file_or_a_name(desk):
    agreement = {"counterparty": "ACME", "csa": {"threshold": 1e5}}
    desk.run({"netting_sets": {"EMPTY": agreement}})
    alone = desk.other("alone")
    secured, unsecured = alone.run({"trades": [NEW], "netting_sets": {"SET": agreement}}), alone.run({"trades": [NEW]})
    trades = [NEW | {"id": name, "netting_set": name} for name in ("EMPTY", "FRESH", "ACME")]
    rows = priced(desk, {"netting_sets": {"FRESH": agreement}, "trades": trades})
    assert [row["cva_before"] for row in rows] == [0, 0, 0]
    assert [row["cva_after"] for row in rows] == pytest.approx([secured["cva"], secured["cva"], unsecured["cva"]])
    assert "ACME is taken as a new netting set" in desk.table("incremental", "notes")["note"][0]


def test_the_running_spread_pays_for_the_change_on_the_risky_annuity(desk):
    flat = {"market": {"curves": {"EUR-ESTR": {"zero_rates": dict.fromkeys(["1Y", "5Y", "10Y", "30Y"], 0.02)}}}}
    desk.run(flat)
    (row,) = priced(desk, [NEW | {"start": "2026-07-02", "end": "2027-07-02"}])
    years = (date(2027, 7, 2) - date(2026, 6, 30)).days / 365
    assert row["cva_spread"] * 2e7 * exp(-(0.02 + 0.02) * years) == pytest.approx(row["cva_change"])


def test_the_changes_error_matches_its_spread_over_seeds(desk):
    rows = []
    for seed in range(8):
        desk.run({"simulation": {"seed": seed, "paths": 512, "grid": {"step": "1Y"}}})
        rows += priced(desk, [NEW])
    mean = sum(row["cva_change"] for row in rows) / len(rows)
    ratio = sum((row["cva_change"] - mean) ** 2 for row in rows) / sum(row["cva_change_se"] ** 2 for row in rows[1:])
    assert 0.07 < ratio < 4.5  # the central 99.8% of F(7, 105)


def test_a_trade_past_the_horizon_is_refused_until_the_horizon_is_extended(desk):
    run, late = merged(ONE_CURRENCY, {"simulation": {"paths": 64, "grid": "auto"}}), [NEW | {"end": "2041-07-02"}]
    desk.run(base=run)
    assert "extend simulation.horizon to 2041-07-02" in priced(desk, late, code=2)
    desk.run({"simulation": {"horizon": "16Y"}}, base=run)
    assert priced(desk, late)[0]["cva_after"] > 0


@pytest.mark.parametrize(
    ("content", "flags", "words"),
    [
        (None, [], "nothing to price"),
        (None, ["--remove", "S2"], "no such trade"),
        ([SWAP], [], "--remove S1 to amend"),
        ([NEW | {"netting_set": "SETT"}], [], "did you mean 'SET'"),
        ([BOOK[3]], [], "USD, which is not simulated"),
        ({"trades": [NEW], "netting_set": {}}, [], "did you mean 'netting_sets'"),
        ({"trades": [NEW], "netting_sets": {"SET": {"counterparty": "ACME"}}}, [], "in the run file already"),
        ({"trades": [NEW], "netting_sets": {"X": {"counterparty": "ACNE"}}}, [], "new.yaml:"),
    ],
)
def test_what_cannot_be_priced_is_refused_with_its_remedy(desk, content, flags, words):
    desk.run({"simulation": {"paths": 16}})
    assert words in priced(desk, content, *flags, code=2)
    assert not (desk.out / "incremental.h5").exists()


def test_a_new_trade_that_ends_before_the_first_grid_date_is_reported(desk):
    desk.run()
    fee = {"id": "FEE", "type": "cashflow", "netting_set": "SET", "currency": "EUR", "amount": 1e6, "end": "2026-09-01"}
    warned = desk.cva("incremental", desk.save("new.yaml", [fee, NEW])).stderr
    assert "FEE: no grid date lies between 2026-06-30 and its last payment on 2026-09-01" in warned
    assert warned.count("no grid date") == 1
