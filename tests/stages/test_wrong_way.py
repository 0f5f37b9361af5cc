import pytest

from tests.credit.runs import FLAT, OWN, cashflow, forward, name, rows_of, run, terms
from tests.support import RATINGS, merged

SMALL = {"simulation": {"paths": 1024, "grid": {"step": "6M", "end": "5Y"}}}


def swept(desk, *arguments, code=0):
    return desk.cva("wrong-way", "--quiet", *arguments, code=code)


@pytest.mark.parametrize(
    "changes",
    [
        {},
        merged(RATINGS, terms(termination={"below": "A", "barrier": "50k"}, csa={"threshold": "200k"})),
        merged(name(correlations={"EURUSD": 0.2, "EUR": 0.1}, loadings={"G": 0.4}), name("BANK", loadings={"G": 0.4})),
        merged(RATINGS, terms(termination={"below": "A"}), {"credit": {"estimator": "counting"}}),
        {"simulation": {"credit_paths": 12288}, "credit": {"degrees_of_freedom": 5}},
    ],
)
def test_each_row_is_what_a_run_with_that_correlation_gives(desk, changes):
    as_run = run(desk, SMALL, OWN, changes)
    saved = {path: path.read_bytes() for path in desk.out.glob("*.h5")}
    swept(desk, "--factor", "EURUSD", "--correlations", "0,0.6")
    assert all(path.read_bytes() == content for path, content in saved.items())
    rows = desk.rows("wrong-way", "wrong_way")
    assert [row["correlation"] for row in rows] == [0, 0.6]
    for row in rows:
        rerun = run(desk, SMALL, OWN, changes, name(correlations={"EURUSD": row["correlation"]}))
        for key in ("cva", "cva_se", "dva"):
            assert row[key] == pytest.approx(rerun[key], rel=1e-9)
        assert row["cva_change"] == pytest.approx(rerun["cva"] - as_run["cva"], abs=1e-6)


def test_by_default_each_counterparty_meets_its_netting_sets_own_factors(desk):
    sets = {"netting_sets": {"EUROS": {"counterparty": "ACME"}, "EMPTY": {"counterparty": "ACME"}}}
    run(desk, SMALL, sets, {"trades": [forward(), cashflow(netting_set="EUROS")]})
    swept(desk)
    found = {(row["netting_set"], row["factor"]) for row in desk.rows("wrong-way", "wrong_way")}
    assert found == {("SET", "EUR"), ("SET", "USD"), ("SET", "USDEUR"), ("EUROS", "EUR")}
    by_correlation = [row["cva"] for row in desk.rows("wrong-way", "wrong_way", factor="USDEUR")]
    assert len(by_correlation) == 7
    assert by_correlation == sorted(by_correlation, reverse=True)


def test_our_own_name_can_be_swept_for_dva(desk):
    run(desk, SMALL, OWN, {"wrong_way": {"names": ["BANK"], "factors": ["USDEUR"], "correlations": [-0.5, 0.5]}})
    swept(desk)
    right_way, wrong_way = rows_of(desk, "wrong-way", "wrong_way", "BANK")
    assert wrong_way["dva"] > 3 * right_way["dva"]


def test_correlations_that_cannot_hold_are_skipped_with_a_warning(desk):
    run(desk, SMALL, name(loadings={"G": 0.8}))
    assert "skipped ACME against USDEUR at -0.75, 0.75" in swept(desk, "--factor", "USDEUR").stderr
    assert desk.table("wrong-way", "wrong_way")["correlation"] == [-0.5, -0.25, 0, 0.25, 0.5]
    assert "none of the correlations can hold" in swept(desk, "--correlations", "0.9", code=2).stderr


def test_unknown_names_and_factors_are_refused_together(desk):
    run(desk, SMALL)
    message = swept(desk, "--name", "ACMEE", "--factor", "GBP", code=2).stderr
    assert "did you mean 'ACME'" in message
    assert "'GBP' is not a factor" in message
    desk.write(SMALL, {"wrong_way": {"factors": ["JPY"]}}, base=FLAT)
    assert "run.yaml:" in swept(desk, code=2).stderr
