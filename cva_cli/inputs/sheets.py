"""CSV and xlsx files to rows of text."""

import csv
import io
import re
import zipfile
from collections import Counter
from collections.abc import Callable
from datetime import date
from pathlib import Path
from typing import NamedTuple

from cva_cli.inputs.nodes import Formats
from cva_cli.inputs.text import LARGEST_FILE, decode, file_fault, read_bytes

_DELIMITERS = ",;\t|"
_BLANKS = " \t\n\u00a0\u202f\u200b\ufeff"
_FORCED_TEXT = re.compile(r'="(.*)"')  # how exports keep a spreadsheet from turning 0123 into 123
_UNCOMPUTED = re.compile(
    rb'<(?:\w+:)?c (?=[^>]*\br="([A-Z]+\d+)")[^>]*?(?:t="e"[^>]*>|(?<!t="str")(?<!/)><(?:\w+:)?f\b[^>]*?(?:/>|>[^<]*</(?:\w+:)?f>)(?:<(?:\w+:)?v ?/>|<v></v>)?</(?:\w+:)?c>)'
)


class Row(NamedTuple):
    line: int
    cells: list[str]


class Sheet(NamedTuple):
    """Empty rows are left out. `delimiter` is empty for a workbook."""

    rows: list[Row]
    delimiter: str


def load_sheet(path: Path, sheet_name: str, formats: Formats, is_wanted: Callable[[list[Row]], bool]) -> Sheet:
    """Of a workbook's sheets, the one named, or else the only one that `is_wanted`."""
    content = read_bytes(path)
    if content.startswith(b"PK\x03\x04"):
        return Sheet(_workbook_rows(content, path, sheet_name, is_wanted), "")
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise file_fault(path, "this is an old or password-protected workbook; save it as plain xlsx or as CSV")
    lines = decode(content, path, formats.encoding).split("\n")
    if declared := re.fullmatch(r'"?sep=(.)"?[,;\t ]*', lines[0], re.IGNORECASE):
        delimiter, lines[0] = declared[1], ""
    else:
        delimiter = max(_DELIMITERS, key=lambda candidate: _regularity(lines[:60], candidate))
    reader = csv.reader((line + "\n" for line in lines), delimiter=delimiter, skipinitialspace=True)
    rows, line = [], 1
    try:
        for cells in reader:
            if any(cleaned := [_cleaned(cell) for cell in cells]):
                rows.append(Row(line, cleaned))
            if reader.line_num > line and any(cell.count(delimiter) > 3 and "\n" in cell for cell in cells):
                raise file_fault(path, "a quote opens here and swallows the rows after it; close it", line)
            line = reader.line_num + 1
    except csv.Error as error:
        raise file_fault(path, f"not valid CSV: {error}; check the quotes", line) from error
    return Sheet(rows, delimiter)


def _cleaned(cell: str) -> str:
    cell = cell.strip(_BLANKS)
    return forced[1] if cell.startswith("=") and (forced := _FORCED_TEXT.fullmatch(cell)) else cell


def _regularity(lines: list[str], delimiter: str) -> tuple[int, bool]:
    """How many lines split into the commonest number of cells. Decimal commas can tie with the true delimiter."""
    widths = Counter(re.sub(r'"[^"]*"', "", line).count(delimiter) for line in lines if line.strip(_DELIMITERS + " "))
    widths.pop(0, None)
    return max(widths.values(), default=0), delimiter != "," and bool(widths)


def _workbook_rows(content: bytes, path: Path, sheet_name: str, is_wanted: Callable[[list[Row]], bool]) -> list[Row]:
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        _check_archive(content, path)
        workbook = CalamineWorkbook.from_filelike(io.BytesIO(content))
        sheets = {
            name: [
                Row(line, cells)
                for line, values in enumerate(workbook.get_sheet_by_name(name).to_python(skip_empty_area=False), 1)
                if any(cells := [_cell_text(value) for value in values])
            ]
            for name in workbook.sheet_names
            if sheet_name in ("", name)
        }
    except (CalamineError, zipfile.BadZipFile, RuntimeError, EOFError) as error:
        raise file_fault(path, f"not a readable workbook ({error}); save it again as xlsx or CSV") from error
    filled = [name for name, rows in sheets.items() if rows]
    if len(wanted := [name for name in filled if is_wanted(sheets[name])] or filled) != 1:
        remedy = f"name one of {', '.join(workbook.sheet_names)}, as in {path.name}#{workbook.sheet_names[0]}"
        raise file_fault(path, f"{len(wanted)} sheets could be the table; {remedy}")
    return sheets[wanted[0]]


def _check_archive(content: bytes, path: Path) -> None:
    """An error cell, or a formula with no saved result, would read as empty and so silently take a default."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if sum(entry.file_size for entry in archive.infolist()) > 2 * LARGEST_FILE:
            raise file_fault(path, f"the workbook unpacks to over {2 * LARGEST_FILE // 2**20} MB; save it as CSV")
        for name in archive.namelist():
            if name.startswith("xl/worksheets/sheet") and (cell := _UNCOMPUTED.search(archive.read(name))):
                message = f"cell {cell[1].decode()} holds an error or a formula with no result"
                raise file_fault(path, f"{message}; mend it, recalculate and save the workbook")


def _cell_text(value: object) -> str:
    if isinstance(value, float):
        # The exponent marks the point as a decimal one, whatever the sheet's text cells use.
        text = f"{value:.15g}"
        return text + "e0" if re.fullmatch(r"-?[1-9]\d{0,2}\.\d{3}", text) else text
    return value.isoformat() if isinstance(value, date) else _cleaned(str(value))
