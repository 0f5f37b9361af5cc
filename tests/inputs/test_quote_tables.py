"""Quotes, fixings and matrices in tables."""

import pytest

from tests.inputs.reading import meaning, put, refusal
from tests.support import RATINGS

ZERO_RATES = "market.curves.EUR-ESTR.zero_rates=table.csv"
MATRIX = """from,AA,A,BBB,BB,D
AA,0.9,0.08,0.014,0.004,0.002
A,0.03,0.87,0.08,0.015,0.005
BBB,0.005,0.05,0.85,0.08,0.015
BB,0.002,0.008,0.07,0.85,0.07
"""


def reversed_columns(text):
    return "\n".join(",".join(line.split(",")[::-1]) for line in text.splitlines())


@pytest.mark.parametrize(
    "content",
    [
        "pillar,rate\n1Y,0.002\n2031-06-30,2.125%\n",
        "1Y,20bp\n2031-06-30,0.02125\n",
        ",1Y,20bp\n,20310630,0.02125\n",
        "ESTR\n\nTenor;Rate (%)\n12M;0,2\n30.06.2031;2,125\n",
        "rate,pillar\n2.125%,2031-06-30\n0.2%,1Y\n",
        ",source,pillar,rate,remark\n0,desk,1Y,0.002,\n1,desk,2031-06-30,0.02125,checked\n",
    ],
)
def test_a_curve_in_a_table(desk, content):
    curves = meaning(put(desk.write(), "table.csv", content), ZERO_RATES)["market.curves"]
    assert curves["EUR-ESTR"]["zero_rates"] == {"1Y": 0.002, "2031-06-30": 0.02125}


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("pillar,bid,ask\n1Y,1%,1.1%\n", "table.csv:2: the table has 2 columns of figures"),
        ("1Y,n/a\n2Y,1%\n3Y,1%\n", "table.csv:1: market.curves.EUR-ESTR.zero_rates.1Y: 'n/a' is not a rate"),
        ("pillar,rate\n1Y,\n2Y,1%\n", "table.csv:2: market.curves.EUR-ESTR.zero_rates.1Y: '' is not a rate"),
        ("1Y,2,5%\n2Y,2,6%\n", "the table has 2 columns of figures"),
        ("1Y,1%\n1Y,2%\n", "table.csv:2: '1Y' is given twice, also on line 1"),
        ("pillar,rate %\n1Y,0.05\n", "0.05 could be a fraction or 0.05%"),
    ],
)
def test_no_quote_is_dropped_or_guessed(desk, content, words):
    assert words in refusal(put(desk.write(), "table.csv", content), ZERO_RATES)


@pytest.mark.parametrize(
    "content",
    [
        "index,date,rate\nEUR-ESTR,2026-06-26,1.9%\nEUR-ESTR,2026-06-29,2%\nEUR-EURIBOR-6M,2026-06-29,2.1%\n",
        "Fixing Date;Value (%);Index\n26/06/2026;1,9;EUR-ESTR\n29/06/2026;2;EUR-ESTR\n29/06/2026;2,1;EUR-EURIBOR-6M\n",
        "Date,EUR-ESTR,EUR-EURIBOR-6M\n2026-06-26,0.019,\n2026-06-29,0.02,0.021\n",
    ],
)
def test_fixings_long_or_wide(desk, content):
    fixings = meaning(put(desk.write(), "table.csv", content), "market.fixings=table.csv")["market.fixings"]
    assert fixings == {"EUR-ESTR": {"2026-06-26": 0.019, "2026-06-29": 0.02}, "EUR-EURIBOR-6M": {"2026-06-29": 0.021}}


@pytest.mark.parametrize(
    "content",
    [
        MATRIX,
        MATRIX.replace("from", ""),
        MATRIX + "D,0,0,0,0,1\n",
        MATRIX.replace(",", ";").replace(".", ","),
        "One-year moves\n" + MATRIX.replace("\n", ",checked\n").replace("D,checked", "Default,Remark"),
        MATRIX.replace("AA", "Aa").replace("BBB", "Baa").replace("BB", "Ba"),
        reversed_columns(MATRIX),
        "from (%),AA,A,BBB,BB,D\nAA,90,8,1.4,.4,.2\nA,3,87,8,1.5,.5\nBBB,.5,5,85,8,1.5\nBB,.2,.8,7,85,7\n",
    ],
)
def test_a_matrix_in_a_table(desk, content):
    inline = meaning(desk.write(RATINGS))["matrix"]["one_year"]
    read = meaning(put(desk, "table.csv", content), "matrix.one_year=table.csv")["matrix"]["one_year"]
    assert read == {rating: pytest.approx(row, abs=1e-15) for rating, row in inline.items()}


def test_a_column_of_withdrawn_ratings_is_spread_in_proportion(desk, caplog):
    content = MATRIX.replace("D\n", "D,NR\n").replace("0.9,0.08,0.014,0.004,0.002", "0.45,0.04,0.007,0.002,0.001,0.5")
    read = meaning(put(desk.write(RATINGS), "table.csv", content), "matrix.one_year=table.csv")["matrix"]["one_year"]
    assert read["AA"] == pytest.approx(RATINGS["matrix"]["one_year"]["AA"])
    assert "spread the NR column" in caplog.text and "AA (50.00%)" in caplog.text


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (MATRIX.replace("0.87", "0.78"), "table.csv:3: row A of the matrix sums to 91.00%"),
        (MATRIX.replace("0.9,", "90,"), "'90' would be 9000%; give its unit"),
        ("\n".join(map(",".join, zip(*(row.split(",") for row in MATRIX.split()), strict=True))), "transposed"),
        (MATRIX.split("\n")[0], "the table has a header but no rows"),
        (MATRIX + "Source: made up\n", "table.csv:6: the row needs a label and figures"),
    ],
)
def test_a_faulty_matrix_is_refused(desk, content, words):
    assert words in refusal(put(desk.write(RATINGS), "table.csv", content), "matrix.one_year=table.csv")


@pytest.mark.parametrize(
    "content",
    ["year,AA,A,BBB,BB\n1,1%,2%,3%,4%\n5,5%,6%,7%,8%", "rating,1Y,5Y\nAA,1%,5%\nA,2%,6%\nBBB,3%,7%\nBB,4%,8%"],
)
def test_default_probabilities_with_years_down_or_across(desk, content):
    matrix = meaning(put(desk.write(RATINGS), "table.csv", content), "matrix.default_probabilities=table.csv")["matrix"]
    assert matrix["default_probabilities"]["5.0"] == {"AA": 0.05, "A": 0.06, "BBB": 0.07, "BB": 0.08}


@pytest.mark.parametrize(
    ("given", "taken"), [("Baa2", "BBB"), ("BBB-", "BBB"), ("Aa3", "AA"), ("A+", "A"), ("ba1", "BB")]
)
def test_an_agency_spelling_or_notch_maps_to_the_matrix(desk, caplog, given, taken):
    assert meaning(desk.write(RATINGS), f"credit.names.ACME.rating={given}")["credit.names"]["ACME"]["rating"] == taken
    assert f"rating {given} is taken as the matrix's {taken}" in caplog.text
