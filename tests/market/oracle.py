"""QuantLib's own calendars, day counts and indices, under our names."""

from contextlib import contextmanager
from datetime import date

import QuantLib as ql

BASES = {
    "ACT/360": ql.Actual360(),
    "ACT/365F": ql.Actual365Fixed(),
    "30/360": ql.Thirty360(ql.Thirty360.BondBasis),
    "30E/360": ql.Thirty360(ql.Thirty360.European),
    "ACT/ACT": ql.ActualActual(ql.ActualActual.ISDA),
}
TARGET, LONDON = ql.TARGET(), ql.UnitedKingdom(ql.UnitedKingdom.Exchange)
NEW_YORK, US_BONDS = ql.UnitedStates(ql.UnitedStates.Settlement), ql.UnitedStates(ql.UnitedStates.GovernmentBond)

SWAPS = {  # the index on a curve; its swaps' calendar, spot days, fixed frequency and basis, and floating frequency
    "EUR-ESTR": (ql.Estr, TARGET, 2, "1Y", "ACT/360", "1Y"),
    "EUR-EONIA": (ql.Eonia, TARGET, 2, "1Y", "ACT/360", "1Y"),
    "EUR-EURIBOR-3M": (ql.Euribor3M, TARGET, 2, "1Y", "30/360", "3M"),
    "EUR-EURIBOR-6M": (ql.Euribor6M, TARGET, 2, "1Y", "30/360", "6M"),
    "USD-SOFR": (ql.Sofr, US_BONDS, 2, "1Y", "ACT/360", "1Y"),
    "USD-FEDFUNDS": (ql.FedFunds, ql.UnitedStates(ql.UnitedStates.FederalReserve), 2, "1Y", "ACT/360", "1Y"),
    "USD-LIBOR-3M": (
        lambda curve: ql.USDLibor(ql.Period("3M"), curve),
        ql.JointCalendar(NEW_YORK, LONDON),
        2,
        "6M",
        "30/360",
        "3M",
    ),
    "GBP-SONIA": (ql.Sonia, LONDON, 0, "1Y", "ACT/365F", "1Y"),
    "GBP-LIBOR-6M": (lambda curve: ql.GBPLibor(ql.Period("6M"), curve), LONDON, 0, "6M", "ACT/365F", "6M"),
    "JPY-TONA": (ql.Tonar, ql.Japan(), 2, "1Y", "ACT/365F", "1Y"),
    "CHF-SARON": (ql.Saron, ql.Switzerland(), 2, "1Y", "ACT/360", "1Y"),
}
EPOCH = ql.Date(1, 1, 1970)


def when(day):
    """From a date, its text, or days since 1970."""
    return ql.DateParser.parseISO(str(day)) if isinstance(day, str | date) else EPOCH + int(day)


def schedule(start, end, frequency, calendar):
    rule = ql.ModifiedFollowing
    return ql.Schedule(start, end, ql.Period(frequency), calendar, rule, rule, ql.DateGeneration.Backward, False)


def curve_through(dates, discounts):
    curve = ql.DiscountCurve(dates, discounts, ql.Actual365Fixed())
    curve.enableExtrapolation()
    return ql.YieldTermStructureHandle(curve)


@contextmanager
def dated(as_of):
    """QuantLib's date and fixings belong to the whole process, so they are put back."""
    settings = ql.Settings.instance()
    before, settings.evaluationDate = settings.evaluationDate, when(as_of)
    try:
        yield settings.evaluationDate
    finally:
        settings.evaluationDate = before
        ql.IndexManager.instance().clearHistories()
