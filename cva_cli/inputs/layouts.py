"""Tables to nodes: where the header is, and what the rows and columns mean."""

import difflib
import re
from collections.abc import Callable, Iterable
from dataclasses import fields
from pathlib import Path

from cva_cli.errors import Fault, log
from cva_cli.inputs.nodes import Formats, Node, Source, field_name
from cva_cli.inputs.scalars import date_order_shown, decimal_marks_shown
from cva_cli.inputs.sheets import Row, Sheet, load_sheet
from cva_cli.inputs.text import file_fault
from cva_cli.products import PRODUCTS

TRADE_FIELDS = {"type", *(field.name for product in PRODUCTS.values() for field in fields(product))}
_TEXT_FIELDS = {"id", "netting_set", "reference"}
_BY_LETTERS = {name.replace("_", ""): name for name in TRADE_FIELDS} | {"tradeid": "id", "tradetype": "type"}
_FIXING_COLUMNS = {
    "index": "index",
    "date": "date",
    "fixing_date": "date",
    "rate": "rate",
    "fixing": "rate",
    "value": "rate",
}
# Words that exports use for terms which change a trade's value, so that ignoring the column would misprice it.
_SYNONYMS = {
    "margin": "spread",
    "float_spread": "spread",
    "day_count": "fixed_day_count",
    "frequency": "fixed_frequency",
}


class Table:
    """The rows under a header, with what the cells show about the file's number and date conventions."""

    def __init__(self, path: Path, sheet: Sheet, formats: Formats, header: Row, faults: list[Fault]) -> None:
        self.path, self.header, self.faults = path, header, faults
        self._formats, self._delimiter = formats, sheet.delimiter
        self.source = Source(str(path), path.parent, is_table=True)
        self.rows = [row for row in sheet.rows if row.line > header.line and row.cells != header.cells]
        if titles := [row.line for row in sheet.rows if row.line < header.line]:
            log.warning(
                f"{path}:{titles[0]}: took the {len(titles)} row(s) above the header on line {header.line} as a title"
            )
        width = len(header.cells)
        named = max((k + 1 for k, cell in enumerate(header.cells) if cell), default=0)
        for row in self.rows:
            if any(row.cells[named:]):
                message = f"the row has more cells than the header's {named}; quote any number with a separator in it"
                faults.append(self.node("", row).fault(message))
            row.cells.extend([""] * (width - len(row.cells)))

    def node(self, value: str | list[Node] | dict[str, Node], row: Row) -> Node:
        return Node(value, self.source, row.line)

    def learn(self, columns: Iterable[int]) -> None:
        """Reads the conventions off these columns."""
        texts = {row.cells[column] for column in columns for row in self.rows}
        shown, source = decimal_marks_shown(texts), self.source
        if not self._delimiter:  # a workbook's own numbers say nothing about those typed as text
            shown = decimal_marks_shown(text for text in texts if "," in text)
        source.decimal = self._formats.decimal or (next(iter(shown)) if len(shown) == 1 else None)
        source.point_is_decimal = self._delimiter in (",", "") and source.decimal != "comma" and "comma" not in shown
        source.date_order = self._formats.date_order or date_order_shown(texts)

    def put(self, entries: dict[str, Node], key: str, node: Node) -> None:
        if key in entries:
            self.faults.append(node.fault(f"'{key}' is given twice, also on line {entries[key].line}; keep one"))
        entries[key] = node


def _open(
    path: Path,
    sheet_name: str,
    formats: Formats,
    find: Callable[[list[Row]], Row | None],
    needs: str,
    faults: list[Fault],
) -> Table:
    sheet = load_sheet(path, sheet_name, formats, lambda rows: find(rows) is not None)
    if (header := find(sheet.rows)) is None:
        raise file_fault(path, f"found no header row; the table needs {needs}")
    return Table(path, sheet, formats, header, faults)


def _trade_column(heading: str) -> str:
    return _BY_LETTERS.get(re.sub(r"[\W_]", "", heading.casefold()), heading)


def _trade_header(rows: list[Row]) -> Row | None:
    return next((row for row in rows[:50] if len(TRADE_FIELDS & set(map(_trade_column, row.cells))) >= 3), None)


def load_trades(path: Path, sheet_name: str, formats: Formats, faults: list[Fault]) -> Node:
    table = _open(path, sheet_name, formats, _trade_header, "columns such as id, type and netting_set", faults)
    names, header = [_trade_column(heading) for heading in table.header.cells], table.node("", table.header)
    columns: dict[str, int] = {}
    ignored = []
    for position, name in enumerate(names):
        if name in columns:
            faults.append(header.fault(f"column '{name}' is given twice; keep one"))
        elif name in TRADE_FIELDS:
            columns[name] = position
        elif meant := _misspelt(field_name(name), TRADE_FIELDS - set(names)):
            faults.append(
                header.fault(f"there is no trade field '{name}'; did you mean '{meant}'? If not, rename the column")
            )
        elif name or any(row.cells[position] for row in table.rows):
            ignored.append(name or f"column {position + 1}")
    if ignored:
        log.warning(f"{header.place}: these columns are no trade fields and are not used: {', '.join(ignored)}")
    table.learn(position for name, position in columns.items() if name not in _TEXT_FIELDS)
    source = table.source
    trades = [
        Node({name: Node(cells[k], source, line) for name, k in columns.items() if cells[k]}, source, line)
        for line, cells in table.rows
    ]
    return table.node(trades, table.header)


def _misspelt(name: str, absent: set[str]) -> str | None:
    """The absent field that a heading is a slip for, or is with a unit added, as in `spread (bp)`."""
    stem = re.sub(r"_?(\(.*\)|\[.*\]|%|_bps?|_pct)$", "", name)
    for candidate in (stem, _SYNONYMS.get(stem)):
        if candidate in absent:
            return candidate
    return next(iter(difflib.get_close_matches(name, sorted(absent), n=1, cutoff=0.82)), None)


def _widest_row(rows: list[Row]) -> Row | None:
    """The first row that is as wide as the table's body; a corner cell may be empty."""
    widths = [sum(map(bool, row.cells)) for row in rows]
    return next((row for row, width in zip(rows, widths, strict=True) if width >= max(max(widths) - 1, 2)), None)


def _first_filled(table: Table) -> int:
    return min((next(k for k, cell in enumerate(row.cells) if cell) for row in table.rows), default=0)


def load_grid(path: Path, sheet_name: str, formats: Formats, faults: list[Fault]) -> Node:
    """A mapping by row label and then by column label."""
    return _grid(
        _open(path, sheet_name, formats, _widest_row, "a row of column labels, and a label for each row", faults)
    )


def _grid(table: Table) -> Node:
    labels, first = table.header.cells, _first_filled(table)
    table.learn(range(first, len(labels)))
    entries: dict[str, Node] = {}
    for row in table.rows:
        cells: dict[str, Node] = {}
        for label, cell in zip(labels[first + 1 :], row.cells[first + 1 :], strict=False):
            if cell:
                table.put(cells, label, table.node(cell, row))
        table.put(entries, row.cells[first], table.node(cells, row))
    return table.node(entries, table.header)


def load_pairs(path: Path, sheet_name: str, formats: Formats, faults: list[Fault]) -> Node:
    """A mapping from the first column to the second, with or without a header."""

    def find(rows: list[Row]) -> Row | None:
        for position, row in enumerate(rows):
            filled = [cell for cell in row.cells if cell]
            if len(filled) >= 2 and re.match(r"[-+(\u2212]?[.,]?\d", filled[1]):
                above = rows[position - 1] if position else None
                is_header = above and sum(map(bool, above.cells)) >= 2 and not re.search(r"\d", "".join(above.cells))
                return above if is_header else Row(row.line - 1, ["-"] * (row.cells.index(filled[1]) + 1))
        return None

    table = _open(path, sheet_name, formats, find, "two columns, a pillar and a quote", faults)
    first = _first_filled(table)
    table.learn((first, first + 1))
    entries: dict[str, Node] = {}
    for row in table.rows:
        if any(row.cells[first + 2 :]):
            raise table.node("", row).refusal("the table has more than two columns; keep the pillar and one quote")
        table.put(entries, row.cells[first], table.node(row.cells[first + 1], row))
    return table.node(entries, table.header)


def load_fixings(path: Path, sheet_name: str, formats: Formats, faults: list[Fault]) -> Node:
    """A row for each fixing, or a row for each date with a column for each index."""

    def find(rows: list[Row]) -> Row | None:
        dated = (row for row in rows[:50] if "date" in (_FIXING_COLUMNS.get(field_name(cell)) for cell in row.cells))
        return next((row for row in dated if sum(map(bool, row.cells)) > 1), None)

    table = _open(path, sheet_name, formats, find, "the columns index, date and rate", faults)
    names = [_FIXING_COLUMNS.get(field_name(cell), cell) for cell in table.header.cells]
    columns = [names.index(name) for name in ("index", "date", "rate") if names.count(name) == 1]
    if len(columns) == 3:
        table.learn(columns[1:])
        index_at, date_at, rate_at = columns
        quotes = [(row, row.cells[index_at], row.cells[date_at], row.cells[rate_at]) for row in table.rows]
        if ignored := [name for k, name in enumerate(names) if name and k not in columns]:
            log.warning(f"{path}:{table.header.line}: these columns are not used: {', '.join(ignored)}")
    elif "index" in names or "rate" in names:
        raise table.node("", table.header).refusal(
            "the table needs one column each for index, date and rate; check the header"
        )
    else:
        table.learn(range(len(names)))
        day = names.index("date")
        quotes = [
            (r, name, r.cells[day], r.cells[k])
            for r in table.rows
            for k, name in enumerate(names)
            if k != day and r.cells[k]
        ]
    by_index: dict[str, dict[str, Node]] = {}
    for row, index, when, rate in quotes:
        table.put(by_index.setdefault(index, {}), when, table.node(rate, row))
    return table.node({index: table.node(entries, table.header) for index, entries in by_index.items()}, table.header)
