"""CSV and xlsx files to rows of text."""

import csv
import re
from collections import Counter
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from cva_cli.inputs.nodes import Formats
from cva_cli.inputs.text import decode, file_fault, read_bytes

_DELIMITERS = ",;\t|"
_BLANKS = " \t\n\u00a0\u202f\u200b\ufeff"
_FORCED_TEXT = re.compile(r'="(.*)"')  # how exports keep a spreadsheet from turning 0123 into 123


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
            if any(cleaned := [cell and _cleaned(cell) for cell in cells]):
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
    from cva_cli.inputs.workbook import read_workbook

    sheets = {
        name: [Row(line, cleaned) for line, cells in enumerate(grid, 1) if any(cleaned := list(map(_cleaned, cells)))]
        for name, grid in read_workbook(content, path, sheet_name).items()
    }
    filled = [name for name, rows in sheets.items() if rows]
    if len(wanted := [name for name in filled if is_wanted(sheets[name])]) > 1:
        remedy = f"name one, as in {path.name}#{wanted[0]}"
        raise file_fault(path, f"the sheets {', '.join(wanted)} could each be the table; {remedy}")
    return sheets[wanted[0]] if wanted else []
