"""Trade files and run files, saved as people save them, mean what the clean file means."""

import re
from datetime import date

import openpyxl
import pytest

from tests.inputs.reading import meaning, put, refusal
from tests.support import ONE_CURRENCY, SWAP

SET = "Société"
CLEAN = f"""id,type,netting_set,notional,start,end,side,fixed_rate,index,spread
0123,swap,{SET},12500000.5,2026-07-15,2036-07-15,payer,0.0265,EUR-EURIBOR-6M,
NO,swap,{SET},1250,2027-04-03,2030-04-03,receiver,-0.001,EUR-ESTR,0.0015
"""
TERMS = {"type": "swap", "netting_set": SET}
TRADES = {
    "0123": TERMS | {"id": "0123", "notional": 12500000.5, "start": "2026-07-15", "end": "2036-07-15"}
    | {"side": "payer", "fixed_rate": 0.0265, "index": "EUR-EURIBOR-6M"},
    "NO": TERMS | {"id": "NO", "notional": 1250, "start": "2027-04-03", "end": "2030-04-03"}
    | {"side": "receiver", "fixed_rate": -0.001, "index": "EUR-ESTR", "spread": 0.0015},
}  # fmt: skip
GERMAN = CLEAN.replace(",", ";").replace(".", ",")


def dated(text, spelling):
    return re.sub(r"\d{4}-\d\d-\d\d", lambda match: date.fromisoformat(match[0]).strftime(spelling), text)


SAVED = {
    "clean": CLEAN,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16 with tabs": CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "UTF-16 with no mark": CLEAN.encode("utf-16-le"),
    "Windows-1252": CLEAN.encode("cp1252"),
    "old Mac line ends": CLEAN.replace("\n", "\r"),
    "decomposed accents": CLEAN.replace("é", "e\u0301"),
    "decimal commas": GERMAN,
    "German in full": dated(GERMAN.replace("12500000", "12.500.000").replace("1250;", "1.250;"), "%d.%m.%Y"),
    "declared separator": "sep=;\n" + GERMAN,
    "thousands": CLEAN.replace("12500000.5", '"12,500,000.50"').replace("1250,", '"1,250",'),
    "title and empty rows": "Swaps, end of day\n\n" + CLEAN.replace("\n", "\n,,,\n"),
    "header case": CLEAN.replace("id,type,netting_set", "Trade ID, TYPE ,Netting Set").replace("start", "Start Date"),
    "value case": CLEAN.replace("swap", "Swap").replace("payer", "PAYER").replace("EUR-ESTR", "eur-estr"),
    "American dates": dated(CLEAN, "%m/%d/%Y"),
    "British dates": dated(CLEAN, "%d/%m/%Y"),
    "month names": dated(CLEAN, "%d-%b-%y"),
    "forced text": CLEAN.replace("0123", '"=""0123"""'),
    "repeated header": CLEAN.replace("\nNO", "\n" + CLEAN.split("\n")[0] + "\nNO"),
    "units in headings": CLEAN.replace("fixed_rate", "Fixed Rate (%)").replace("0.0265", "2.65")
    .replace("-0.001", "-0.1").replace("spread", "spread_bp").replace("0.0015", "15"),
    "another product's column": CLEAN.replace("\n", ",N/A\n").replace("spread,N/A", "spread,strike"),
}  # fmt: skip


@pytest.fixture
def book(desk):
    return desk.write({"trades": "trades.csv"}, base=ONE_CURRENCY | {"netting_sets": {SET: {"counterparty": "ACME"}}})


@pytest.mark.parametrize("way", SAVED)
def test_a_csv_file_gives_the_same_trades(book, way):
    assert meaning(put(book, "trades.csv", SAVED[way]))["trades"] == TRADES


@pytest.mark.parametrize(
    ("content", "words", "setting"),
    [
        (dated(CLEAN.replace("07-15", "07-02"), "%d/%m/%Y"),
         "trades.csv:3: NO start: '03/04/2027' could be", "date_order=dmy"),
        (CLEAN.replace("12500000.5", "1").replace("0.0265", "1%").replace("-0.001", "0").replace("0.0015", "")
         .replace("1250", '"1,250"'), "trades.csv:3: NO notional: '1,250' could be 1.250 or 1250", "decimal=point"),
        (CLEAN.encode("mac-roman").replace(b"0123", b"\x8f"),
         "trades.csv:2: the file is neither", "encoding=mac-roman"),
    ],
)  # fmt: skip
def test_what_is_ambiguous_names_the_setting_that_settles_it(book, content, words, setting):
    message = refusal(put(book, "trades.csv", content))
    assert words in message and f"formats.{setting.split('=')[0]}" in message
    trade = meaning(book, f"formats.{setting}")["trades"]["NO"]
    assert (trade["start"], trade["notional"], trade["netting_set"]) == ("2027-04-03", 1250, SET)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (CLEAN.replace("spread", "spraed"), "trades.csv:1: there is no trade field 'spraed'; did you mean 'spread'?"),
        (CLEAN.replace("spread", "Margin"), "did you mean 'spread'?"),
        (CLEAN.replace("notional", "Notional (mm)"), "did you mean 'notional'?"),
        (CLEAN.replace("spread", "Index"), "column 'index' is given twice"),
        (CLEAN.replace("fixed_rate", "fixed_rate (%)"), "0.0265 could be a fraction or 0.0265%"),
        (CLEAN.replace("12500000.5", "12,500,000"), "trades.csv:2: the row has more cells than the header"),
        (CLEAN.replace("0123", '"0123'), "trades.csv:2: a quote opens here"),
        (CLEAN.replace("0.0015", "#N/A"), "NO spread: '#N/A' is a spreadsheet's error"),
        (CLEAN.replace("1250,", "$1250,"), "'$1250' has a currency in it"),
        (CLEAN.replace("2030-04-03", "47576"), "looks like a spreadsheet's day number"),
        (CLEAN + "Total,,,12501250.5\n", "trades.csv:4: Total has no type; delete the row if it is a total"),
        (CLEAN[:-26], "trades.csv:3: NO (swap) lacks"),
        (CLEAN.encode().replace(b"NO", b"N\xd6"), "trades.csv:3: the file is partly UTF-8"),
        (b"\xd0\xcf\x11\xe0" + bytes(600), "save it as plain xlsx or as CSV"),
        (b"PK\x03\x04" + bytes(600), "not a readable workbook"),
        ("", "trades.csv: found no table"),
        (CLEAN.split("\n")[0], "there are no trades"),
    ],
)
def test_a_faulty_table_is_refused_with_its_cause(book, content, words):
    assert words in refusal(put(book, "trades.csv", content))


def test_extra_columns_are_listed(book, caplog):
    put(book, "trades.csv", CLEAN.replace("\n", ",x,y\n").replace("spread,x,y", "spread,Trader,Desk"))
    assert meaning(book)["trades"] == TRADES
    assert "are not used: Trader, Desk" in caplog.text


def workbook():
    made = openpyxl.Workbook()
    made.active.title = "Read me"
    made.active.append(["Notes", "#REF!", "=1/0"])
    sheet = made.create_sheet("Swaps")
    sheet.append(["End of day"])
    sheet.append([None, *CLEAN.split("\n")[0].split(","), "Check"])
    for trade in TRADES.values():
        cells = trade | {key: date.fromisoformat(trade[key]) for key in ("start", "end")}
        sheet.append([None, *(cells.get(key) for key in CLEAN.split("\n")[0].split(",")), "#N/A"])
    return made


def test_a_workbook_gives_the_same_trades_whatever_its_unused_cells_hold(book):
    made = workbook()
    made.copy_worksheet(made["Swaps"]).sheet_state = "hidden"
    made.save(book.folder / "book.xlsx")
    assert meaning(book, "trades=book.xlsx")["trades"] == TRADES


def test_a_workbooks_number_with_three_decimals_is_that_number_and_as_an_id_that_text(book):
    made = workbook()
    made["Swaps"]["B3"], made["Swaps"]["E3"] = 1.234, 2.345
    made.save(book.folder / "book.xlsx")
    assert meaning(book, "trades=book.xlsx")["trades"]["1.234"]["notional"] == 2.345


@pytest.mark.parametrize("cell", ["#DIV/0!", "=I3/2"])
def test_a_cell_with_no_value_does_not_take_the_default(book, cell):
    made = workbook()
    made["Swaps"]["K3"] = cell
    made.save(book.folder / "book.xlsx")
    assert "book.xlsx:3: 0123 spread: '#ERROR!' is a spreadsheet's error" in refusal(book, "trades=book.xlsx")


def test_one_of_several_sheets_must_be_named(book):
    made = workbook()
    made.copy_worksheet(made["Swaps"]).delete_rows(4)
    made.save(book.folder / "book.xlsx")
    assert "name one, as in book.xlsx#Swaps" in refusal(book, "trades=book.xlsx")
    assert "did you mean 'Swaps'?" in refusal(book, "trades=book.xlsx#swap")
    assert list(meaning(book, "trades=book.xlsx#Swaps Copy")["trades"]) == ["0123"]


def test_a_stray_cell_in_the_far_corner_is_refused_before_the_sheet_is_loaded(book):
    made = workbook()
    made["Swaps"]["XFD1048576"] = "x"
    made.save(book.folder / "book.xlsx")
    assert "spans over the limit" in refusal(book, "trades=book.xlsx")


@pytest.mark.parametrize(
    "save",
    [
        lambda text: text.encode("utf-8-sig"),
        lambda text: text.replace("\n", "\r\n").encode("utf-16"),
        lambda text: text.replace("  ", "\u00a0 ").encode(),
        lambda text: ("---\n" + text.replace("\n", " \t\n") + "...\n").encode(),
        lambda text: text.replace("'", "").replace("2036-07-02", "2 July 2036").encode(),
    ],
)
def test_a_run_file_from_any_editor_means_the_same(desk, save):
    clean = meaning(desk.write())
    desk.run_file.write_bytes(save(desk.run_file.read_text()))
    assert meaning(desk) == clean


def test_a_run_file_may_name_its_own_code_page(desk):
    text = desk.write({"formats": {"encoding": "gbk"}}).run_file.read_text()
    desk.run_file.write_bytes(text.replace("ACME", "中行").encode("gbk"))
    assert list(meaning(desk)["credit.names"]) == ["中行"]


@pytest.mark.parametrize("name", ["0123", "NO", "1.10", "12:30", "1e3", "null", "2026-06-30"])
def test_yaml_keeps_a_name_as_typed(desk, name):
    text = desk.write({"trades": [SWAP | {"id": "XX"}]}).run_file.read_text()
    desk.run_file.write_text(text.replace("XX", name).replace("ACME", name))
    resolved = meaning(desk)
    assert list(resolved["trades"]) == list(resolved["credit.names"]) == [name]
