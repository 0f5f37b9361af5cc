"""Mistakes that would give a plausible wrong number, the limits, and odd inputs that are no mistake."""

import pytest

from cva_cli.inputs.text import LARGEST_FILE, LARGEST_YAML
from tests.inputs.reading import meaning, put, refusal
from tests.support import DOLLARS, RATINGS, SWAP

ACME, ESTR = "credit.names.ACME", "market.curves.EUR-ESTR"
BY_SPREADS = f"{ACME}.hazard_rates=null"


@pytest.mark.parametrize(
    ("overrides", "words"),
    [
        (["trades.S1.fixed_rate=2.7"], "S1 fixed_rate: '2.7' would be 270%; give its unit"),
        (["trades.S1.fixed_rate=270%"], "S1 fixed_rate: '270%' is outside the range"),
        (["trades.S1.spread=0.15"], "S1 spread: '0.15' would be 15%"),
        (["trades.S1.notional=-10M"], "S1 notional: '-10M' is outside the range"),
        ([f"{ESTR}.zero_rates.5Y=2.3"], "EUR-ESTR.zero_rates.5Y: '2.3' would be 230%"),
        ([BY_SPREADS, f"{ACME}.cds_spreads.5Y=110"], "ACME.cds_spreads.5Y: '110' would be 11000%"),
        ([BY_SPREADS, f"{ACME}.cds_spreads.5Y=0.011bp"], "ACME.cds_spreads.5Y: '0.011bp' is outside the range"),
        ([f"{ACME}.hazard_rates.10Y=2"], "ACME.hazard_rates.10Y: '2' would be 200%"),
        ([f"{ACME}.recovery=40"], "ACME.recovery: '40' would be 4000%"),
        ([f"{ACME}.recovery=0.4%"], "ACME: a recovery of 0.40% looks like a slip of unit"),
        (["model.rates.EUR.volatility=0.9"], "EUR.volatility: '0.9' would be 90%"),
        (["model.rates.EUR.volatility=20%"], "EUR.volatility: '20%' is outside the range"),
        (["model.rates.EUR.volatility=0.009%"], "EUR.volatility: '0.009%' is too small"),
        (["model.fx.EURUSD.volatility=9"], "EURUSD.volatility: '9' would be 900%"),
        (["model.fx.EURUSD.volatility=0.09%"], "EURUSD.volatility: '0.09%' is too small"),
        (["market.swaption_vols.EUR={index: EUR-ESTR, normal: {1Y: {5Y: 25%}}}"], "normal.1Y.5Y: '25%' is outside"),
        (
            ["trades.S1.start=2026-03-16", "trades.S1.end=2036-03-16"],
            "S1 needs the EUR-EURIBOR-6M fixing of 2026-03-12",
        ),
        ([f"{ESTR}.zero_rates.12M=2%"], "has 1Y and 12M, which are the same"),
        ([f"{ESTR}.zero_rates.2027-06-30=2%"], "end on one day; keep one"),
        ([f"{ESTR}.zero_rates.2020-01-01=2%"], "pillar 2020-01-01 is not after as_of"),
        ([BY_SPREADS, f"{ACME}.cds_spreads={{1Y: 500bp, 2Y: 50bp}}"], "negative hazard"),
        ([f"{ACME}.cds_spreads.5Y=1%"], "ACME: both hazard_rates and cds_spreads"),
        (["market.curves.EUR-EURIBOR-6M=null"], "S1 needs a curve for EUR-EURIBOR-6M"),
        (["market.discount.USD=EUR-ESTR"], "USD is discounted on EUR-ESTR, a curve of EUR"),
        (["market.fx.USDEUR=1.15"], "but the other pairs already make it"),
        (["trades.S1.index=GBP-SONIA"], "S1 needs a curve for GBP-SONIA"),
        (["trades.S1.netting_set=SETT"], "S1 is in the unknown netting set 'SETT'"),
        (["trades.S1.end=2026-07-01"], "S1 ends on 2026-07-01, which is not after its start"),
        (["netting_sets.SET.counterparty=ACNE"], "did you mean 'ACME'?"),
        (["netting_sets.SET.csa.treshold=0"], "has no key 'treshold'; did you mean 'threshold'?"),
        (["netting_sets.SET.termination.below=BBB"], "names a rating; add a matrix section"),
        (["simulation.credit_paths=5000"], "must be a multiple of paths"),
        (["model.type=lmm", "valuation.exercise=roll"], "roll needs model.type hull-white"),
        (["greeks.factors=[EUR-ESTER]"], "did you mean 'EUR-ESTR'?"),
        (["simulation.paths"], "write it as key.key=value"),
        (["trades.S2.end=2030-01-01"], "trades has no item 'S2'"),
        (["market=elsewhere.yaml"], "names the file elsewhere.yaml, which does not exist"),
    ],
)
def test_a_mistake_is_refused_by_name(desk, overrides, words):
    assert words in refusal(desk.write(DOLLARS), *overrides)


def test_an_id_used_twice_names_both_places(desk):
    lines = [
        k
        for k, line in enumerate(desk.write({"trades": [SWAP, SWAP]}).run_file.read_text().split("\n"), 1)
        if "id: S1" in line
    ]
    assert refusal(desk) == f"run.yaml:{lines[1]}: id S1 is used twice, also at run.yaml:{lines[0]}; rename one"


def test_all_faults_come_together_each_on_its_own_line(desk):
    text = desk.write(RATINGS).run_file.read_text()
    slips = {
        "seed: 1": "sed: 1",
        "side: payer": "side: pay",
        "mean_reversion: 0.03": "mean_reversion: 3",
        "rating: A": "rating: Z",
    }
    for right, wrong in slips.items():
        text = text.replace(right, wrong)
    desk.run_file.write_text(text)
    lines = {text[: text.index(wrong)].count("\n") + 1 for wrong in slips.values()}
    assert {int(fault.split(":")[1]) for fault in refusal(desk).split("\n")} == lines


@pytest.mark.parametrize(
    ("right", "wrong", "words"),
    [
        ("seed: 1", "seed: 1\n  seed: 2", "key 'seed' is given twice"),
        ("seed: 1", "seed: 5\n  seed:", "key 'seed' is given twice"),
        ("counterparty: ACME", "{counterparty: ACME, csa: {threshold: 1,000,000}}", "a comma inside { } ends a value"),
        ("10Y: 0.02\n", "{10Y:2%}\n", "put a space after the colon"),
        ("  seed: 1", "\tseed: 1", "indent with spaces"),
        ("trades:", "---\ntrades:", "a second YAML document"),
        ("'2036-07-02'", "2036-02-30", "is no day of the calendar"),
        ("0.027\n  index", ".nan\n  index", "'.nan' is not a rate"),
        ("seed: 1", "seed: !!python/object/apply:os.getpid []", "simulation.seed is a list"),
        ("seed: 1", "seed: &loop [*loop]", "has no finished anchor"),
        ("seed: 1", "seed: " + "[" * 40 + "]" * 40, "nesting is deeper than the limit"),
        (
            "seed: 1",
            "seed: [&a0 [1, 1]" + "".join(f", &a{k + 1} [*a{k}, *a{k}]" for k in range(40)) + "]",
            "aliases expand past",
        ),
    ],
)
def test_yaml_s_own_traps_are_refused(desk, right, wrong, words):
    text = desk.write().run_file.read_text()
    desk.run_file.write_text(text.replace(right, wrong))
    assert words in refusal(desk)


@pytest.mark.parametrize(("name", "limit"), [("trades.csv", LARGEST_FILE), ("trades.yaml", LARGEST_YAML)])
def test_a_file_over_the_limit_is_refused_unread(desk, name, limit):
    with (desk.folder / name).open("wb") as sparse:
        sparse.truncate(limit + 1)
    assert f"{name}: the file is over the limit of {limit // 2**20} MB" in refusal(desk.write({"trades": name}))


@pytest.mark.parametrize(
    ("right", "doubtful", "words"),
    [
        ("fixed_rate: 0.027", "fixed_rate: 0.25", "S1 fixed_rate: 0.25 has no unit, and is read as 25%"),
        ("volatility: 0.009", "volatility: 0.01%", "EUR.volatility: 0.01% is all but zero"),
        ("counterparty: ACME", "counterparty: ACME\n    csa:", "netting_sets.SET.csa has no value"),
    ],
)
def test_what_may_be_a_slip_is_pointed_out(desk, caplog, right, doubtful, words):
    desk.run_file.write_text(desk.write().run_file.read_text().replace(right, doubtful))
    meaning(desk)
    assert words in caplog.text


def test_an_override_through_an_alias_changes_one_place(desk):
    text = desk.write().run_file.read_text().replace("- id: S1", "- &first\n  id: S1") + "- {<<: *first, id: S2}\n"
    trades = meaning(put(desk, "run.yaml", text), "trades.S1.notional=1M")["trades"]
    assert (trades["S1"]["notional"], trades["S2"]["notional"]) == (1e6, 1e7)


def test_a_section_s_file_names_further_files_from_its_own_folder(desk):
    clean, inner = meaning(desk.write()), desk.other("inner")
    inner.save("swaps.yaml", [SWAP])
    inner.save("trades.yaml", ["swaps.yaml"])
    assert meaning(desk, "trades=inner/trades.yaml") == clean


def test_a_matured_trade_is_reported_and_worth_zero(desk):
    old = SWAP | {"id": "OLD", "start": "2016-01-04", "end": "2026-01-05"}
    small = {"simulation": {"paths": 64}}
    alone = desk.run(small)
    assert "OLD has matured, and is worth zero" in desk.write(small, {"trades": [old, SWAP]}).cva("run").stderr
    assert desk.rows("values", "trades", trade="OLD")[0]["npv"] == 0
    assert desk.rows("cva", "summary")[0] == alone


def test_a_distressed_name_negative_rates_and_pillars_in_any_order_just_work(desk):
    curve = "{10Y: -0.5%, 1Y: -0.5%, 5Y: -0.5%}"
    overrides = [BY_SPREADS, f"{ACME}.cds_spreads={{5Y: 6000bp, 1Y: 6000bp, 3Y: 6000bp}}", f"{ESTR}.zero_rates={curve}"]
    bond = {"id": "Z", "type": "cashflow", "netting_set": "SET", "currency": "EUR", "amount": 1e6, "end": "2036-06-30"}
    row = desk.run(
        {"trades": [bond], "simulation": {"paths": 256}}, flags=[x for one in overrides for x in ("--set", one)]
    )
    assert row["npv"] == pytest.approx(1e6 * 2.718281828 ** (0.005 * 3653 / 365))
    assert row["cva"] == pytest.approx(0.6 * row["npv"], rel=0.005)  # at a hazard rate near 1, default is all but sure
