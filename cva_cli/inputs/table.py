"""The rows under a table's header, with what they show about the file's numbers and dates."""

import re
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

from cva_cli.errors import Fault, log
from cva_cli.inputs.nodes import Formats, Node, Source
from cva_cli.inputs.scalars import date_order_shown, decimal_marks_shown, is_bare_number
from cva_cli.inputs.sheets import Row, Sheet, load_sheet
from cva_cli.inputs.text import file_fault

_HEADING_UNIT = re.compile(
    r"(.*?)[ _]*(?:[(\[](?:in )?(%|bps?|pct)[)\]]|(?:in )?(%)|[ _](?:in )?(bps?|pct))", re.IGNORECASE
)
_NO_FRACTION = re.compile(r"[^\d.,]*(0*[1-9]|0*[.,][3-9])")  # 0.3 or more


class TableFile(NamedTuple):
    """`sheet` is empty unless the run names one. Faults that leave the rest readable are added to `faults`."""

    path: Path
    sheet: str
    formats: Formats
    faults: list[Fault]

    def open(self, find_header: Callable[[list[Row]], Row | None], needs: str) -> "Table":
        sheet = load_sheet(self.path, self.sheet, self.formats, lambda rows: find_header(rows) is not None)
        if (header := find_header(sheet.rows)) is None:
            raise file_fault(self.path, f"found no table; it needs {needs}")
        return Table(self, sheet, header)


def heading_and_unit(heading: str) -> tuple[str, str]:
    """`Spread (bp)` is Spread and bp."""
    if not (match := _HEADING_UNIT.fullmatch(heading)):
        return heading, ""
    return match[1], "bp" if (match[2] or match[3] or match[4]).casefold().startswith("bp") else "%"


class Table:
    def __init__(self, file: TableFile, sheet: Sheet, header: Row) -> None:
        self.header, self.faults = header, file.faults
        self._formats, self._delimiter = file.formats, sheet.delimiter
        self.source = Source(str(file.path), file.path.parent, is_table=True)
        self.rows = [row for row in sheet.rows if row.line > header.line and row.cells != header.cells]
        if titles := [row.line for row in sheet.rows if row.line < header.line]:
            log.warning(f"{file.path}:{titles[0]}: took the {len(titles)} row(s) above the table as its title")
        named = max((k + 1 for k, cell in enumerate(header.cells) if cell), default=0)
        for row in self.rows:
            if any(row.cells[named:]):
                self.fault(
                    row, f"the row has more cells than the header's {named}; quote any number with a separator in it"
                )
            row.cells.extend([""] * (len(header.cells) - len(row.cells)))

    def node(self, value: str | list[Node] | dict[str, Node], row: Row) -> Node:
        return Node(value, self.source, row.line)

    def fault(self, row: Row, message: str) -> None:
        self.faults.append(self.node("", row).fault(message))

    def column(self, position: int) -> list[str]:
        """Its cells that are not empty."""
        return [cell for row in self.rows if (cell := row.cells[position])]

    def ignore(self, positions: Iterable[int], reason: str = "") -> None:
        names = [self.header.cells[k] or f"column {k + 1}" for k in positions if self.header.cells[k] or self.column(k)]
        if names:
            log.warning(f"{self.node('', self.header).place}: these columns {reason}are not used: {', '.join(names)}")

    def learn(self, columns: Sequence[int]) -> None:
        """Reads the conventions off these columns."""
        texts = {row.cells[column] for column in columns for row in self.rows}
        # A workbook's own numbers say nothing about those typed as text.
        shown, source = decimal_marks_shown(x for x in texts if "," in x or self._delimiter), self.source
        source.decimal = self._formats.decimal or (next(iter(shown)) if len(shown) == 1 else None)
        source.point_is_decimal = self._delimiter in (",", "") and source.decimal != "comma" and "comma" not in shown
        source.date_order = self._formats.date_order or date_order_shown(texts)

    def apply_unit(self, heading: str, columns: Sequence[int]) -> None:
        """Gives bare numbers the unit in their heading, if some are too large to be the fractions that sheets keep."""
        if not (unit := heading_and_unit(heading)[1]):
            return
        bare = [(row, k) for row in self.rows for k in columns if is_bare_number(row.cells[k])]
        texts = [row.cells[k] for row, k in bare if re.search("[1-9]", row.cells[k])]
        if texts and not any(_NO_FRACTION.match(text) and "e-" not in text.lower() for text in texts):
            message = f"under '{heading}', {texts[0]} could be a fraction or {texts[0]}{unit}"
            self.fault(self.header, f"{message}; write {unit} in the cells, or take it out of the heading")
        for row, k in bare:
            row.cells[k] += unit

    def put(self, entries: dict[str, Node], key: str, node: Node) -> None:
        if key in entries:
            self.faults.append(node.fault(f"'{key}' is given twice, also on line {entries[key].line}; keep one"))
        entries[key] = node
