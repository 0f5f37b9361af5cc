"""Today's value of every market product, against QuantLib and against Hull-White's variances by quadrature."""

import math
import random
from datetime import timedelta

import numpy as np
import pytest
import QuantLib as ql

from cva_cli.inputs.run import load_run
from cva_cli.valuation.linear import present_value
from tests.market.oracle import BASES, dated, when
from tests.products.book import AS_OF, MARKET, NOTIONAL, SWAP, TRADES, ValuedBook, listed
from tests.products.term_sheets import SIGN, TermSheets, stepped
from tests.support import Desk

BP = 1e-4 * NOTIONAL
MODEL = MARKET["model"]
NODES, WEIGHTS = np.polynomial.legendre.leggauss(16)


def of_type(*types):
    return [name for name, terms in TRADES.items() if terms["type"] in types]


@pytest.fixture(scope="module")
def npvs(tmp_path_factory):
    return ValuedBook(Desk(tmp_path_factory.mktemp("npvs")), TRADES, {"simulation": {"paths": 512}}).npvs


@pytest.fixture
def sheets():
    with dated(AS_OF) as today:
        yield TermSheets(today)


def integral(function, first, last):
    return (last - first) / 2 * WEIGHTS @ function(first + (last - first) * (NODES + 1) / 2)


def bond_volatility(currency, time, maturity):
    a, sigma = (MODEL["rates"][currency][key] for key in ("mean_reversion", "volatility"))
    return sigma * -np.expm1(-a * np.maximum(maturity - time, 0)) / a


@pytest.mark.parametrize("name", of_type("swap", "basis_swap", "fra", "cashflow", "fx_forward", "cross_currency_swap"))
def test_linear_trades(npvs, sheets, name):
    terms = TRADES[name]
    assert npvs[name] == pytest.approx(getattr(sheets, terms["type"])(terms), abs=0.01)


def test_random_swaps(desk, sheets):
    draw, trades = random.Random(1), {}
    for number in range(60):
        start = AS_OF + timedelta(draw.randint(-2000, 700))
        end = max(start, AS_OF) + timedelta(draw.randint(20, 5000))
        index = draw.choice(["EUR-ESTR", "EUR-EURIBOR-3M", "EUR-EURIBOR-6M", "USD-SOFR"])
        terms = {"start": str(start), "end": str(end), "index": index, "spread": draw.gauss(0, 0.002)}
        terms |= {"fixed_frequency": draw.choice(["1M", "6M", "2Y"]), "fixed_day_count": draw.choice(list(BASES))}
        trades[f"swap {number}"] = SWAP | terms | {"payment_lag": draw.randint(0, 5)}
    run = load_run(desk.write({"trades": listed(trades)}, base=MARKET).run_file)
    values = [present_value(run.market, contract.legs) for contract in run.book.contracts(run.book.trades)]
    assert values == pytest.approx([sheets.swap(terms) for terms in trades.values()], abs=0.01)


def optionlet(sheets, terms, rate, strike, span, fixing, pay):
    """The mean payoff in `pay`'s forward measure, as a rate. A rate with no `fixing` compounds to the span's end."""
    currency, basis = terms["index"][:3], sheets.indices[terms["index"]].dayCounter()
    start, end, accrual = sheets.years(span[0]), sheets.years(span[1]), basis.yearFraction(*span)

    def volatility(time):
        return bond_volatility(currency, time, end) - bond_volatility(currency, time, start)

    def drift(time):
        return volatility(time) * (bond_volatility(currency, time, end) - bond_volatility(currency, time, pay))

    pieces = [(0, max(sheets.years(fixing), 0))] if fixing else [(0, max(start, 0)), (max(start, 0), max(end, 0))]
    deviation = math.sqrt(sum(integral(lambda time: volatility(time) ** 2, *piece) for piece in pieces))
    growth = (1 + rate * accrual) * math.exp(integral(drift, *pieces[0]))
    arguments = (ql.Option.Call if "cap" in terms["type"] else ql.Option.Put, 1 + strike * accrual, growth, deviation)
    if "payout" in terms:
        return terms["payout"] * ql.blackFormulaCashItmProbability(*arguments)
    return ql.blackFormula(*arguments) / accrual


def observed_daily(sheets, terms, coupon):
    index, start, end = sheets.indices[terms["index"]], coupon.accrualStartDate(), coupon.accrualEndDate()
    payoffs = []
    for fixing in (index.fixingCalendar().adjust(start + day, ql.Preceding) for day in range(end - start)):
        first = index.valueDate(fixing)
        last = index.fixingCalendar().advance(first, index.tenor(), ql.ModifiedFollowing, False)
        if fixing < sheets.today:
            forward = index.fixing(fixing)
        else:
            forward = sheets.curves[terms["index"]].forwardRate(first, last, index.dayCounter(), ql.Simple).rate()
        payoffs.append(optionlet(sheets, terms, forward, terms["strike"], (first, last), fixing, sheets.years(end)))
    return np.mean(payoffs)


def strip_value(sheets, terms):
    coupons = [ql.as_floating_rate_coupon(flow) for flow in sheets.float_leg(terms)]
    strikes = stepped([*(c.accrualStartDate() for c in coupons), None], terms["strike"], terms.get("strike_steps"))
    is_overnight, total = isinstance(sheets.indices[terms["index"]], ql.OvernightIndex), 0.0
    for coupon, strike in zip(coupons, strikes, strict=True):
        if unit := sheets.unit(terms["index"][:3], coupon.date()):
            span, fixing = (coupon.accrualStartDate(), coupon.accrualEndDate()), coupon.fixingDate()
            if "observation" in terms:
                payoff = observed_daily(sheets, terms, coupon)
            else:
                fixing = None if is_overnight else fixing
                payoff = optionlet(sheets, terms, coupon.rate(), strike, span, fixing, sheets.years(span[1]))
            total += payoff * coupon.nominal() * coupon.accrualPeriod() * unit
    return SIGN[terms["position"]] * total + sheets.extras(terms)


@pytest.mark.parametrize("name", of_type("cap", "floor", "digital_cap", "digital_floor"))
def test_caps_floors_and_digitals(npvs, sheets, name):
    is_thinned = TRADES[name].get("observation") == "weekly"
    assert npvs[name] == pytest.approx(strip_value(sheets, TRADES[name]), abs=0.5 * BP if is_thinned else 0.01)


@pytest.mark.parametrize("name", of_type("fx_option"))
def test_fx_options(npvs, sheets, name):
    terms, factors = TRADES[name], ["EUR", "USD", "GBP", "EURUSD", "EURGBP"]
    correlation, expiry = np.eye(len(factors)), sheets.years(when(terms["end"]))
    for first, second, x in MODEL["correlations"]:
        correlation[factors.index(first), factors.index(second)] = x
        correlation[factors.index(second), factors.index(first)] = x

    def variance(time):
        loadings = np.zeros((len(factors), len(time)))
        for currency, sign in ((terms["buy_currency"], 1), (terms["sell_currency"], -1)):
            loadings[factors.index(currency)] -= sign * bond_volatility(currency, time, expiry)
            if currency != "EUR":
                loadings[factors.index("EUR" + currency)] -= sign * MODEL["fx"]["EUR" + currency]["volatility"]
        return np.einsum("it,ij,jt->t", loadings, correlation, loadings)

    bought, sold = sheets.fx_amounts(terms)
    price = ql.blackFormula(ql.Option.Call, sold, bought, math.sqrt(integral(variance, 0, expiry)))
    assert npvs[name] == pytest.approx(SIGN[terms["position"]] * price + sheets.extras(terms), abs=0.01)


def swaption_value(sheets, terms):
    """By QuantLib's Gaussian integration on a Euribor swap."""
    index, discount, rates = sheets.indices[terms["index"]], sheets.discounts["EUR"], MODEL["rates"]["EUR"]
    fixed, floating = sheets.schedule(terms, "1Y"), sheets.schedule(terms, "6M")
    notionals = [stepped(s.dates(), terms["notional"], terms.get("notional_steps")) for s in (fixed, floating)]
    count, side = len(floating) - 1, ql.Swap.Payer if terms["side"] == "payer" else ql.Swap.Receiver
    fixed_leg = (fixed, [terms["fixed_rate"]] * (len(fixed) - 1), BASES["30/360"])
    swap = ql.NonstandardSwap(
        side, *notionals, *fixed_leg, floating, index, [1.0] * count, [0.0] * count, index.dayCounter()
    )
    notices = [index.fixingCalendar().advance(day, -terms.get("notice_days", 2), ql.Days) for day in fixed.dates()[:-1]]
    if notices[0] == sheets.today:
        return max(sheets.swap(terms), 0)
    option = ql.NonstandardSwaption(
        swap, ql.BermudanExercise(notices if terms["exercise"] == "bermudan" else notices[:1])
    )
    volatility, reversion = ([ql.makeQuoteHandle(rates[key])] for key in ("volatility", "mean_reversion"))
    model = ql.Gsr(discount, [], volatility, reversion, 10.0)
    option.setPricingEngine(
        ql.Gaussian1dNonstandardSwaptionEngine(model, 96, 7.0, True, False, ql.QuoteHandle(), discount)
    )
    return option.NPV()


@pytest.mark.parametrize("name", [name for name in of_type("swaption") if TRADES[name]["index"] == "EUR-EURIBOR-6M"])
def test_swaptions(npvs, sheets, name):
    assert npvs[name] == pytest.approx(SIGN[TRADES[name]["position"]] * swaption_value(sheets, TRADES[name]), rel=5e-4)
