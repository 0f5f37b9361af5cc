"""Day counts, tenors, calendars and schedules, against QuantLib on random dates."""

from datetime import date

import numpy as np
import pytest
import QuantLib as ql

from cva_cli.errors import InputError
from cva_cli.market.calendars import HOLIDAY_FILES, Calendars, CalendarSpec, built_in_names
from cva_cli.market.dates import Tenor, date_of, day_of, pillar_day, year_fractions
from cva_cli.market.indices import BUILT_IN
from tests.market import holidays
from tests.market.oracle import BASES, EPOCH, LONDON, NEW_YORK, SWAPS, TARGET, US_BONDS, schedule, when

TENORS = {"1W": Tenor(days=7), "28D": Tenor(days=28)} | {f"{n}M": Tenor(months=n) for n in (1, 3, 6, 12, 24)}
CALENDARS = {
    "TARGET": TARGET,
    "London": LONDON,
    "USD": NEW_YORK,
    "US-GOVERNMENT-BONDS": US_BONDS,
    "TOKYO": ql.Japan(),
    "TARGET + ZURICH": ql.JointCalendar(TARGET, ql.Switzerland()),
}


def random_days(count, seed):
    """Half of them are within days of a month's end, where the rules differ."""
    random = np.random.default_rng(seed)
    firsts = random.integers(30 * 12, 110 * 12, count).astype("datetime64[M]").astype("datetime64[D]").astype(int)
    return firsts + np.where(random.random(count) < 0.5, random.integers(-3, 2, count), random.integers(0, 28, count))


@pytest.mark.parametrize("basis", BASES)
def test_day_counts(basis):
    starts, ends = np.sort([random_days(500, 1), random_days(500, 2)], axis=0)
    expected = [BASES[basis].yearFraction(when(a), when(b)) for a, b in zip(starts, ends, strict=True)]
    assert year_fractions(starts, ends, basis) == pytest.approx(expected, abs=1e-12)


@pytest.mark.parametrize("tenor", TENORS)
def test_tenors(tenor):
    for day in random_days(100, 3):
        assert when(pillar_day(day, TENORS[tenor])) == when(day) + ql.Period(tenor)


@pytest.mark.parametrize("name", CALENDARS)
def test_business_day_rules(name):
    ours, theirs, days = Calendars({})[name], CALENDARS[name], random_days(300, 4)
    rules = {ql.Following: ours.following, ql.Preceding: ours.preceding, ql.ModifiedFollowing: ours.modified_following}
    for rule, table in rules.items():
        assert table[days].tolist() == [theirs.adjust(when(day), rule) - EPOCH for day in days]
    for lag in (-10, -2, 0, 1, 2):
        assert ours.advance(days, lag).tolist() == [theirs.advance(when(day), lag, ql.Days) - EPOCH for day in days]


@pytest.mark.parametrize("name", ["TARGET", "TOKYO"])
@pytest.mark.parametrize("tenor", TENORS)
def test_schedules(name, tenor):
    calendar, random = Calendars({})[name], np.random.default_rng(5)
    for end in random_days(60, 6).tolist():
        whole = when(end) - ql.Period(tenor) * int(random.integers(2, 9)) - EPOCH
        for start in (whole, whole - 1, whole + 1, end - int(random.integers(15, 2000))):
            expected = sorted({day - EPOCH for day in schedule(when(start), when(end), tenor, CALENDARS[name])})
            assert calendar.schedule(start, end, TENORS[tenor]).tolist() == expected


@pytest.mark.parametrize("name", SWAPS)
def test_an_index_is_published_on_quantlibs_days(name):
    ours, theirs = BUILT_IN[name], SWAPS[name][0](ql.YieldTermStructureHandle())
    first, stop = day_of(date(2020, 1, 1)), day_of(date(2030, 1, 1))
    published = [day for day in range(first, stop) if theirs.isValidFixingDate(when(day))]
    assert Calendars({})[ours.published_on].between(first, stop).tolist() == published
    assert BASES[ours.day_count] == theirs.dayCounter()


@pytest.mark.parametrize("name", sorted(set(built_in_names()) - {"WEEKENDS"}))
def test_a_built_in_calendar_has_quantlibs_holidays(name):
    if not (HOLIDAY_FILES / f"{name}.txt").read_text().startswith(holidays.HEADING):
        pytest.skip("the files come from another release of QuantLib; `make holidays` renews them")
    theirs = holidays.CALENDARS[name].holidayList(EPOCH, ql.Date(31, 12, 2139))
    closed = Calendars({})["WEEKENDS"].is_open & ~Calendars({})[name].is_open
    assert np.flatnonzero(closed).tolist() == [day - EPOCH for day in theirs]


def test_an_own_calendar_has_its_weekend_and_holidays_and_joins_others():
    calendars = Calendars({"GULF": CalendarSpec((date(2026, 12, 22),), weekend=("friday", "saturday"))})
    first, stop = day_of(date(2026, 12, 20)), day_of(date(2026, 12, 29))
    assert [date_of(day).day for day in calendars["GULF"].between(first, stop)] == [20, 21, 23, 24, 27, 28]
    assert [date_of(day).day for day in calendars["GULF+LONDON"].between(first, stop)] == [21, 23, 24]


def test_an_unknown_calendar_is_refused_with_its_nearest_spelling():
    with pytest.raises(InputError, match="did you mean 'TARGET'"):
        Calendars({})["LONDON+TARGTE"]
