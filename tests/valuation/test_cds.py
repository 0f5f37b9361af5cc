import itertools

import h5py
import numpy as np
import pytest
import QuantLib as ql
from scipy.optimize import brentq
from scipy.stats import multivariate_normal, norm

from tests.credit.runs import AS_OF, HAZARD, LGD, MILLION, assert_near, formula, name, profile, run, terms
from tests.support import DROP

REFERENCE_HAZARD = 0.05
REFERENCE = name("REF", recovery=0.4, hazard_rates={"10Y": REFERENCE_HAZARD})
RATES = {"market": {"curves": {"EUR-ESTR": {"zero_rates": {"1Y": 0.03}}, "USD-SOFR": {"zero_rates": {"1Y": 0.05}}}}}
FEW = {"simulation": {"paths": 64}}


def cds(**fields):
    trade = {"id": "P", "type": "cds", "netting_set": "SET", "currency": "EUR", "notional": MILLION, "side": "buyer"}
    return {"trades": [trade | {"start": str(AS_OF), "end": "2031-06-20", "coupon": 0.03, "reference": "REF"} | fields]}


@pytest.mark.parametrize(("end", "spread"), [("2027-06-20", 0.01), ("2031-06-20", 0.025)])
def test_a_cds_at_its_curves_par_spread_is_worth_nothing(desk, end, spread):
    quoted = name("REF", hazard_rates=DROP, cds_spreads={"1Y": 0.01, "3Y": 0.02, "5Y": 0.025})
    assert run(desk, FEW, RATES, REFERENCE, quoted, cds(end=end, coupon=spread))["npv"] == pytest.approx(0, abs=0.01)


@pytest.mark.parametrize(
    ("start", "side", "currency", "rate"),
    [("2026-06-30", "buyer", "EUR", 0.03), ("2025-03-20", "seller", "USD", 0.05), ("2028-03-20", "buyer", "EUR", 0.03)],
)
def test_todays_value_is_quantlibs(desk, start, side, currency, rate):
    row = run(desk, FEW, RATES, REFERENCE, cds(start=start, side=side, currency=currency, coupon=0.01))
    today = ql.Settings.instance().evaluationDate = ql.Date(30, 6, 2026)
    rules = (ql.Period("3M"), ql.WeekendsOnly(), ql.Following, ql.Unadjusted, ql.DateGeneration.Backward, False)
    schedule = ql.Schedule(ql.Date(start, "%Y-%m-%d"), ql.Date(20, 6, 2031), *rules)
    trade = ql.CreditDefaultSwap(
        getattr(ql.Protection, side.title()), MILLION, 0.01, schedule, ql.Following, ql.Actual360()
    )
    hazard = ql.FlatHazardRate(today, ql.QuoteHandle(ql.SimpleQuote(REFERENCE_HAZARD)), ql.Actual365Fixed())
    discount = ql.YieldTermStructureHandle(ql.FlatForward(today, rate, ql.Actual365Fixed()))
    trade.setPricingEngine(
        ql.IntegralCdsEngine(ql.Period("1D"), ql.DefaultProbabilityTermStructureHandle(hazard), 0.4, discount)
    )
    assert row["npv"] == pytest.approx(trade.NPV(), rel=0.001)


MODELS = [{}, {"degrees_of_freedom": 4}, {"barrier": {"mean_reversion": 0.5, "volatility": 0.6}}]


@pytest.mark.parametrize("model", MODELS)
def test_the_deflated_value_and_the_flows_paid_keep_todays_price(desk, model):
    """In dollars under random rates, and on the lagged dates too. The flows follow from the default times alone."""
    moving = {"model": {"rates": {"EUR": {"volatility": 0.01}, "USD": {"volatility": 0.015}}}, "credit": model}
    row = run(desk, RATES, REFERENCE, moving, cds(currency="USD"), terms(csa={"threshold": 0, "margin_period": "30D"}))
    with h5py.File(desk.out / "values.h5") as values, h5py.File(desk.out / "market.h5") as market:
        deflated, grid = values["cubes/0/values"][()] * market["deflator"][()][:, None], market["grid"][()]
        lagged = values["cubes/0/lagged"][()] * market["deflator"][()][:, None] * np.exp(0.03 * 30 / 365)
    days = np.arange(1, 1817)  # to the last day covered
    quarters = np.busday_offset((np.datetime64("2026-09") + 3 * np.arange(20)).astype("M8[D]") + 19, 0, "following")
    ends = np.append(0, (quarters - np.datetime64(AS_OF)).astype(int))
    survival, discount = np.exp(-REFERENCE_HAZARD * days / 365), np.exp(-0.05 * days / 365)
    accrued = 0.03 * (days - ends[ends.searchsorted(days) - 1]) / 360
    coupons = -MILLION * discount * accrued * np.isin(days, ends)
    expected = coupons * survival + MILLION * discount * (LGD - accrued) * survival * np.expm1(REFERENCE_HAZARD / 365)
    assert row["npv"] == pytest.approx(expected.sum(), abs=20)
    for step in range(1, len(grid)):
        # All up to the last grid date is paid, and then the coupons of a name that was alive on it.
        for cube, day in ((deflated, grid[step]), (lagged, grid[step] - 30)):
            since = coupons[grid[step - 1] : day].sum() * np.exp(-REFERENCE_HAZARD * grid[step - 1] / 365)
            by_path = cube[step].mean(axis=0) + expected[: grid[step - 1]].sum() + since
            assert abs(by_path.mean() - row["npv"]) < 4 * by_path.std() / np.sqrt(len(by_path)) + 20 < 4500


def exposures_by_quadrature(times, coupons):
    """Of bought protection at zero rates, on a chain of its own with a barrier of its own."""
    points, width = np.linspace(-9, 9, 721, retstep=True)
    kernels = [width * norm.pdf(points[:, None] - points, scale=np.sqrt(step)) for step in np.diff(times)]
    defaults, masses, alive = -np.diff(np.exp(-REFERENCE_HAZARD * times)), [1.0 * (np.abs(points) < width / 2)], []
    for kernel, target in zip(kernels, defaults, strict=True):
        mass = kernel @ masses[-1]
        barrier = brentq(lambda b, m=mass, p=target: m @ np.clip((b - points) / width + 0.5, 0, 1) - p, -9, 9)
        alive.append(np.clip((points - barrier) / width + 0.5, 0, 1))
        masses.append(mass * alive[-1])
    value, found = np.zeros(len(points)), []
    for step in range(len(kernels) - 1, -1, -1):
        settlement = LGD + coupons[step] / 2  # on average, half of the step's coupon is not due
        found.append(masses[step + 1] @ np.maximum(value, 0) + defaults[step] * settlement)
        value = kernels[step] @ (alive[step] * value + (1 - alive[step]) * settlement) / kernels[step].sum(axis=1)
        value -= coupons[step]
    return MILLION * np.array([0, *found[::-1]])


@pytest.mark.parametrize(("estimator", "precision"), [("integrated", 0.01), ("counting", 0.04)])
def test_with_no_common_loading_cva_agrees_with_a_quadrature(desk, estimator, precision):
    quarters = np.busday_offset((np.datetime64("2026-09") + 3 * np.arange(20)).astype("M8[D]") + 19, 0, "following")
    settings = {"simulation": {"grid": [str(day) for day in quarters]}, "credit": {"estimator": estimator}}
    row, times = run(desk, REFERENCE, cds(), settings), profile(desk)["years"]
    assert_near(
        row, "cva", formula(exposures_by_quadrature(times, 0.03 * np.diff(times) * 365 / 360), times), precision
    )


def loaded(loading):
    return name(loadings={"G": loading}), name("REF", loadings={"G": loading})


def test_the_cva_of_bought_protection_rises_with_the_common_loading(desk):
    rows = [run(desk, REFERENCE, cds(), *loaded(loading)) for loading in (0, 0.3, 0.6, 0.9)]
    for lower, higher in itertools.pairwise(rows):
        assert higher["cva"] - lower["cva"] > 4 * np.hypot(lower["cva_se"], higher["cva_se"])
    counted = run(desk, REFERENCE, cds(), *loaded(0.9), {"credit": {"estimator": "counting"}})
    assert_near(counted, "cva", rows[-1]["cva"], 0.03)


@pytest.mark.parametrize("csa", [{}, {"csa": {"threshold": "5M", "minimum_transfer": 1}}])
def test_a_payment_still_owed_at_a_joint_default_is_lost(desk, csa):
    one_step = {"simulation": {"grid": ["2031-06-30"], "paths": 8192}}
    row = run(desk, REFERENCE, cds(coupon=0, end="2031-06-30"), one_step, terms(**csa), *loaded(0.8))
    defaults = -np.expm1(-np.array([HAZARD, REFERENCE_HAZARD]) * 1826 / 365)
    both = multivariate_normal(cov=[[1, 0.64], [0.64, 1]]).cdf(norm.ppf(defaults))
    assert_near(row, "cva", LGD * LGD * MILLION * both, 0.015)


def test_bought_and_sold_protection_cancel_and_a_matured_one_is_nothing(desk):
    trades = (
        cds()["trades"]
        + cds(id="Q", side="seller")["trades"]
        + cds(id="R", start="2020-06-20", end="2025-06-20")["trades"]
    )
    row = run(desk, FEW, REFERENCE, {"trades": trades})
    assert (row["npv"], row["cva"]) == pytest.approx((0, 0), abs=1e-6)


def test_pfe_sees_the_payment_once_it_is_likely_enough(desk):
    yearly = {"simulation": {"grid": ["1Y"], "paths": 1024, "credit_paths": 25600}}
    for quantile, is_paid in ((0.97, True), (0.93, False)):  # 4.9% default within the year
        run(desk, REFERENCE, cds(coupon=0, end="2027-06-30"), yearly, {"exposure": {"pfe_quantile": quantile}})
        assert profile(desk)["pfe"][1] == pytest.approx(LGD * MILLION * is_paid, abs=1)
