"""Numbers, dates and tenors: a value written in any convention is read back, and nothing is read wrongly."""

import math
from contextlib import suppress
from datetime import date
from decimal import Decimal

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cva_cli.fields import Quantity
from cva_cli.inputs.nodes import Source
from cva_cli.inputs.scalars import Unreadable, date_order_shown, parse_date, parse_number, parse_tenor, parse_whole
from cva_cli.market.dates import Tenor

seeded = settings(derandomize=True, database=None, max_examples=120, deadline=None)
AMOUNT, RATE = Quantity("an amount", "10M", -1e18, 1e18, "amount"), Quantity("a rate", "2%", -1, 1, bare=0.3)
CONVENTIONS = [(",", "."), (".", ","), (" ", ","), ("\u00a0", ","), ("\u202f", ","), ("'", "."), ("", "."), ("", ",")]
dates = st.dates(date(1980, 1, 1), date(2079, 12, 31))
numbers = st.builds(
    lambda digits, places: Decimal(digits).scaleb(-places), st.integers(-(10**12), 10**12), st.integers(0, 5)
)


def unsettled():
    return Source("a file", point_is_decimal=False)


def written(number, convention):
    return f"{number:,f}".translate({ord(","): convention[0], ord("."): convention[1]})


@seeded
@given(numbers, st.sampled_from(CONVENTIONS))
def test_a_number_is_read_back_in_a_known_convention(number, convention):
    source = Source("a file", decimal="point" if convention[1] == "." else "comma", point_is_decimal=False)
    assert parse_number(written(number, convention), AMOUNT, source) == float(number)


@seeded
@given(numbers | st.integers(1000, 999_999).map(Decimal), st.sampled_from(CONVENTIONS))
def test_in_an_unknown_convention_a_number_is_right_or_the_setting_is_named(number, convention):
    try:
        assert parse_number(written(number, convention), AMOUNT, unsettled()) == float(number)
    except Unreadable as problem:
        assert "formats.decimal" in str(problem)


@seeded
@given(st.integers(-200_000, 200_000))
def test_a_rate_is_the_same_float_in_every_unit(millionths):
    rate = Decimal(millionths).scaleb(-6)
    texts = [f"{rate:f}", f"{rate:e}", f"{rate.scaleb(2):f}%", f"{rate.scaleb(2):f} %", f"{rate.scaleb(4):f}bp"]
    assert {parse_number(text, RATE, Source("a file")) for text in texts} == {float(rate)}


@pytest.mark.parametrize(
    ("text", "value"),
    [("10M", 1e7), ("1e7", 1e7), ("2.5bn", 2.5e9), ("750k", 75e4), ("(100)", -100), ("100-", -100), ("\u22125", -5),
     ("1_000", 1000), ("1,00,000", 1e5), ("-.5", -0.5), ("089", 89), ("+3", 3), ("1.00E+07", 1e7)],
)  # fmt: skip
def test_amounts_as_people_write_them(text, value):
    assert parse_number(text, AMOUNT, unsettled()) == value


@pytest.mark.parametrize(
    "text", ["", "nan", "inf", "1e999", "1,2,3", "1.2.3", "12:30", "0x10", "5%", "--1", "(-1)", "$5"]
)
def test_what_is_no_amount_is_refused(text):
    with pytest.raises(Unreadable):
        parse_number(text, AMOUNT, unsettled())


def test_a_large_whole_number_keeps_its_last_digit():
    assert parse_whole(str(2**62 + 1), Quantity("a seed", "1", 0, 2**63, "none"), unsettled()) == 2**62 + 1


@seeded
@given(st.text("0123456789.,-+/ '_e%()mMbpyYd:T\u0663\u00b2\uff11", max_size=12))
def test_any_text_gives_a_value_or_a_refusal(text):
    with suppress(Unreadable):
        assert math.isfinite(parse_number(text, AMOUNT, unsettled()))
    with suppress(Unreadable):
        assert 1900 < parse_date(text, unsettled()).year < 2200
    with suppress(Unreadable):
        assert 0 <= parse_tenor(text).years <= 101


@seeded
@given(dates)
def test_a_date_is_read_back_in_every_spelling_with_one_reading(day):
    spellings = [
        "%Y-%m-%d",
        "%Y/%m/%d",
        "%Y%m%d",
        "%d.%m.%Y",
        "%d-%b-%Y",
        "%d-%b-%y",
        "%d%b%Y",
        "%d %B %Y",
        "%B %d, %Y",
    ]
    spellings += ["%Y-%m-%d 00:00:00", "%Y-%m-%dT00:00:00Z", "%a, %d %b %Y", "%Y-%b-%d"]
    assert {parse_date(day.strftime(spelling), unsettled()) for spelling in spellings} == {day}


@seeded
@given(st.lists(dates, min_size=1, max_size=3), st.sampled_from(["%d/%m/%Y", "%m/%d/%Y", "%d-%m-%Y", "%m/%d/%y"]))
def test_slashed_dates_are_right_if_the_file_settles_them_and_else_refused(days, spelling):
    texts = [day.strftime(spelling) for day in days]
    source = Source("a file", date_order=date_order_shown(texts))
    for day, text in zip(days, texts, strict=True):
        if any(other.day > 12 for other in days) or day.day == day.month:
            assert parse_date(text, source) == day
        else:
            with pytest.raises(Unreadable, match=r"formats\.date_order"):
                parse_date(text, source)


@pytest.mark.parametrize("text", ["2026-02-30", "2026-13-01", "46203", "2026-06-30 14:00", "1066-10-14", "June 2026"])
def test_what_is_no_date_is_refused(text):
    with pytest.raises(Unreadable):
        parse_date(text, unsettled())


@seeded
@given(st.integers(0, 99), st.integers(0, 11), st.integers(0, 500))
def test_a_tenor_is_its_months_or_its_days_however_written(years, months, weeks):
    total = 12 * years + months
    texts = [f"{total}M", f"{years}Y{months}M", f"{years}y {months}m", f"{total} months", str(Tenor(months=total))]
    assert {parse_tenor(text) for text in texts} == {Tenor(months=total)}
    assert parse_tenor(f"{weeks}W") == parse_tenor(f"{7 * weeks} days") == Tenor(days=7 * weeks)


@pytest.mark.parametrize("text", ["", "5", "Y", "1.1Y", "1M3D", "-1Y", "101Y", "5X"])
def test_what_is_no_tenor_is_refused(text):
    with pytest.raises(Unreadable):
        parse_tenor(text)
