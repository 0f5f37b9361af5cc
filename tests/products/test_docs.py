"""The pages on products, and the demo, keep up with the code."""

import re
from dataclasses import fields

import pytest
import yaml

from cva_cli.inputs.run import load_run
from cva_cli.market import indices
from cva_cli.market.calendars import built_in_names
from cva_cli.products import PRODUCTS
from tests.products.book import CROSS, NOTIONAL, listed
from tests.stages.spread import RUN
from tests.support import ROOT

SMALL = {"simulation": {"paths": 512, "credit_paths": 512}}
PAGE = (ROOT / "docs" / "products.md").read_text(encoding="utf-8")


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page, re.DOTALL)


def test_the_examples_run_and_show_every_product(desk):
    examples = [yaml.safe_load(block) for block in blocks(PAGE, "yaml")]
    trades = [trade for example in examples if isinstance(example, list) for trade in example]
    desk.run(SMALL, {"trades": trades}, *(example for example in examples if isinstance(example, dict)), base=RUN)
    values = desk.table("values", "trades")
    assert set(values["type"]) == set(PRODUCTS)
    assert all(values["npv"])


def test_the_page_names_every_field_index_and_calendar():
    names = {field.name for record in (*PRODUCTS.values(), indices.Index) for field in fields(record)}
    assert not {name for name in (*names, *indices.BUILT_IN, *built_in_names()) if f"`{name}`" not in PAGE}


def test_the_demo_has_every_product():
    assert {trade.type for trade in load_run(ROOT / "configs" / "demo.yaml").book.trades} == set(PRODUCTS)


def test_the_guides_loan_is_a_cross_currency_swaps_leg(desk, monkeypatch):
    module = {"__name__": __name__}
    exec(blocks((ROOT / "docs" / "adding-a-product.md").read_text(encoding="utf-8"), "python")[0], module)
    monkeypatch.setitem(PRODUCTS, "loan", module["Loan"])
    loan = {"type": "loan", "currency": "USD", "notional": NOTIONAL, "rate": 0.05}
    swap = CROSS | {"pay_notional": 0, "receive_notional": NOTIONAL, "receive_rate": 0.05, "calendar": "TARGET"}
    trades = {"loan": loan | {key: CROSS[key] for key in ("start", "end")}, "swap": swap}
    desk.run(SMALL, {"trades": listed(trades)}, base=RUN)
    ours, theirs = desk.table("values", "trades")["npv"]
    assert ours == pytest.approx(theirs)
    assert ours > 0.01 * NOTIONAL
