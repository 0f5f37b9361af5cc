"""Every product's saved values, against what it pays on the same paths."""

import numpy as np
import pytest

from cva_cli.products import PRODUCTS
from tests.products.book import NOTIONAL, TRADES, ValuedBook
from tests.products.payoffs import Payoffs, paid_so_far
from tests.support import Desk

BP = 1e-4 * NOTIONAL
MODELS = {"hull-white": {}, "lmm": {"model": {"type": "lmm"}}}
LINEAR_TYPES = ("swap", "basis_swap", "fra", "cashflow", "fx_forward", "cross_currency_swap")
LINEAR = [name for name, terms in TRADES.items() if terms["type"] in LINEAR_TYPES]


@pytest.fixture(scope="module", params=MODELS)
def book(request, tmp_path_factory):
    return ValuedBook(Desk(tmp_path_factory.mktemp("book")), TRADES, MODELS[request.param])


def test_the_book_has_every_product_but_cds():
    assert {terms["type"] for terms in TRADES.values()} == set(PRODUCTS) - {"cds"}


@pytest.mark.parametrize("name", TRADES)
def test_value_plus_flows_paid_keeps_todays_price(book, name):
    gains = book.values(name) + paid_so_far(book, name)
    mean, error = book.mean_and_error(gains)
    assert error.max() < 0.02 * gains[-1].std() + 0.01 * BP
    np.testing.assert_array_less(np.abs(mean - book.npvs[name]), 5 * error + 0.05 * BP)
    # It holds given the past too: having done well so far says nothing of the next step.
    is_ahead = np.sign(gains[:-1] - np.median(gains[:-1], axis=1, keepdims=True))
    drift, error = book.mean_and_error((is_ahead * np.diff(gains, axis=0)).sum(axis=0))
    assert abs(drift) < 5 * error + 0.05 * BP


@pytest.mark.parametrize("name", TRADES)
def test_nothing_is_left_after_the_last_payment(book, name):
    assert np.abs(book.values(name)[book.grid >= book.contract(name).last_day]).max() < 1e-3 * BP


@pytest.mark.parametrize("name", LINEAR)
def test_collapsed_flows_equal_flow_by_flow_on_each_path(book, name):
    payoffs, legs = Payoffs(book.run.market, book.paths[0]), book.contract(name).legs
    errors = book.values(name)[:, : book.paths[0].size] - [payoffs.value(legs, day) for day in book.grid]
    assert np.sqrt((errors**2).mean(axis=1)).max() < 0.5 * BP
    assert np.abs(errors.mean(axis=1)).max() < 0.05 * BP


def test_the_netting_set_equals_the_sum_of_its_trades(book):
    assert np.abs(book.values() - sum(map(book.values, TRADES))).max() < 0.05 * BP


@pytest.mark.parametrize("name", ["amortising cap", "overnight cap", "daily digital cap", "cash bermudan"])
def test_a_long_option_is_never_a_liability(book, name):
    assert book.values(name).min() >= 0
