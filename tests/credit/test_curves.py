from datetime import date

import numpy as np
import pytest
import QuantLib as ql

from cva_cli.credit.curves import standard_maturity
from cva_cli.market.dates import Tenor, date_of
from tests.credit.runs import FLAT, name, years
from tests.support import DROP

RATE = {"market": {"curves": {"EUR-ESTR": {"zero_rates": {"1Y": 0.03}}}}}


def quoted(spreads, recovery=0.4):
    return name(hazard_rates=DROP, cds_spreads={f"{k}Y": x for k, x in spreads.items()}, recovery=recovery)


@pytest.mark.parametrize(
    ("spreads", "recovery"), [({1: 0.006, 3: 0.009, 5: 0.011}, 0.4), ({1: 0.15, 2: 0.12, 5: 0.09}, 0.25)]
)
def test_default_probabilities_are_those_of_quantlibs_isda_bootstrap(desk, spreads, recovery):
    desk.run(RATE, quoted(spreads, recovery), {"simulation": {"paths": 64}}, base=FLAT)
    today = ql.Settings.instance().evaluationDate = ql.Date(30, 6, 2026)
    discount = ql.YieldTermStructureHandle(ql.FlatForward(today, 0.03, ql.Actual365Fixed()))
    terms = (0, ql.WeekendsOnly(), ql.Quarterly, ql.Following, ql.DateGeneration.CDS2015, ql.Actual360(), recovery)
    settlement = (discount, True, True, ql.Date(), ql.Actual360(True), True, ql.CreditDefaultSwap.ISDA)
    helpers = [ql.SpreadCdsHelper(x, ql.Period(k, ql.Years), *terms, *settlement) for k, x in spreads.items()]
    curve = ql.PiecewiseFlatHazardRate(today, helpers, ql.Actual365Fixed())
    table = desk.table("credit", "default_probabilities")
    exact = [curve.defaultProbability(time, True) for time in years(table["date"])]
    assert np.array(table["target"]) == pytest.approx(exact, rel=0.002)


@pytest.mark.parametrize(
    ("as_of", "maturity"),
    [
        ("2026-03-19", "2030-12-20"),
        ("2026-03-20", "2031-06-20"),
        ("2026-09-19", "2031-06-20"),
        ("2026-09-20", "2031-12-20"),
    ],
)
def test_the_five_year_contract_rolls_in_march_and_september(as_of, maturity):
    assert str(date_of(standard_maturity(date.fromisoformat(as_of), Tenor(months=60)))) == maturity


def test_spreads_that_need_a_negative_hazard_rate_are_refused(desk):
    result = desk.write(quoted({1: 0.05, 2: 0.005}), base=FLAT).cva("run", code=2)
    assert "2Y CDS spread of 50bp implies a negative hazard rate" in result.stderr
