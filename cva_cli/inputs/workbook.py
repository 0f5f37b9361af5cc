"""An xlsx file's sheets as grids of text."""

import io
import re
import zipfile
import zlib
from collections.abc import Iterator
from datetime import date
from pathlib import Path
from xml.etree import ElementTree

from python_calamine import CalamineError, CalamineWorkbook, SheetVisibleEnum

from cva_cli.errors import suggest
from cva_cli.inputs.nodes import BROKEN_CELL, SURELY_DECIMAL
from cva_cli.inputs.text import LARGEST_FILE, file_fault

MOST_CELLS = 50_000_000
_DAMAGE = (CalamineError, zipfile.BadZipFile, zlib.error, ElementTree.ParseError, RuntimeError, EOFError, KeyError)
_MAY_BE_BROKEN = re.compile(rb"""t=["']e["']|<(?:\w+:)?f[ />]""")
Grid = list[list[str]]


def read_workbook(content: bytes, path: Path, sheet_name: str) -> dict[str, Grid]:
    """The named sheet, or else all that are not hidden."""
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            if sum(entry.file_size for entry in archive.infolist()) > 2 * LARGEST_FILE:
                raise file_fault(path, f"the workbook unpacks to over {2 * LARGEST_FILE // 2**20} MB; save it as CSV")
            workbook, parts = CalamineWorkbook.from_filelike(io.BytesIO(content)), _sheet_parts(archive)
            if sheet_name and sheet_name not in parts:
                raise file_fault(path, f"it has no sheet '{sheet_name}'; {suggest(sheet_name, parts)}")
            shown = [sheet.name for sheet in workbook.sheets_metadata if sheet.visible == SheetVisibleEnum.Visible]
            names = [sheet_name] if sheet_name else shown
            return {name: _grid(workbook, name, archive.read(parts[name]), path) for name in names}
    except _DAMAGE as error:
        raise file_fault(path, f"not a readable workbook ({error}); save it again as xlsx or CSV") from error


def _sheet_parts(archive: zipfile.ZipFile) -> dict[str, str]:
    """Where the archive keeps each sheet."""
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    targets = {link.attrib["Id"]: link.attrib["Target"].removeprefix("/").removeprefix("xl/") for link in links}
    return {
        sheet.attrib["name"]: "xl/" + targets[link]
        for sheet in ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet")
        for key, link in sheet.items()
        if key.endswith("}id")
    }


def _grid(workbook: CalamineWorkbook, name: str, xml: bytes, path: Path) -> Grid:
    # The sheet is held as a full rectangle, so one stray cell in its far corner would take all the memory.
    filled = re.findall(rb'c r="([A-Z]{1,3})(\d{1,7})"[^>]*(?<!/)>', xml)
    width = max((_column(letters.decode()) for letters in {letters for letters, _ in filled}), default=0) + 1
    if filled and width * int(filled[-1][1]) > MOST_CELLS:
        raise file_fault(path, f"sheet {name} spans over the limit of {MOST_CELLS:,} cells; clear its stray cells")
    grid = [list(map(_cell_text, row)) for row in workbook.get_sheet_by_name(name).to_python(skip_empty_area=False)]
    for row, column in _broken_cells(xml) if _MAY_BE_BROKEN.search(xml) else ():
        grid += [[] for _ in range(row + 1 - len(grid))]
        grid[row] += [""] * (column + 1 - len(grid[row]))
        grid[row][column] = BROKEN_CELL
    return grid


def _broken_cells(xml: bytes) -> Iterator[tuple[int, int]]:
    """An error, or a formula with no saved result, would read as empty and so silently take a default."""
    line = 0
    for row in ElementTree.fromstring(xml).iterfind(".//{*}row"):
        line, column = int(row.get("r", line + 1)), -1
        for cell in row.iterfind("{*}c"):
            column = _column(cell.attrib["r"].rstrip("0123456789")) if "r" in cell.attrib else column + 1
            has_result = cell.findtext("{*}v") or (cell.get("t") == "str" and cell.find("{*}v") is not None)
            if cell.get("t") == "e" or (cell.find("{*}f") is not None and not has_result):
                yield line - 1, column


def _column(letters: str) -> int:
    """From 0: A is 0 and AA is 26."""
    return sum((ord(letter) - ord("A") + 1) * 26**power for power, letter in enumerate(reversed(letters))) - 1


def _cell_text(value: object) -> str:
    if isinstance(value, float):
        text = str(int(value)) if value.is_integer() and abs(value) < 2**53 else f"{value:.15g}"
        return text + SURELY_DECIMAL if re.fullmatch(r"-?[1-9]\d{0,2}\.\d{3}", text) else text
    return value.isoformat() if isinstance(value, date) else str(value)
