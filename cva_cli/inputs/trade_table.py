"""A table with a row for each trade."""

import difflib
import re
from dataclasses import fields

from cva_cli.inputs.nodes import SURELY_DECIMAL, Node, field_name
from cva_cli.inputs.sheets import Row
from cva_cli.inputs.table import TableFile, heading_and_unit
from cva_cli.products import PRODUCTS

TRADE_FIELDS = {"type", *(field.name for product in PRODUCTS.values() for field in fields(product))}
_TEXT_FIELDS = {"id", "netting_set", "reference"}
_BY_LETTERS = {name.replace("_", ""): name for name in TRADE_FIELDS}
_BY_LETTERS |= {"tradeid": "id", "tradetype": "type", "startdate": "start", "enddate": "end"}
# Words that exports use for terms which change a trade's value, so that ignoring the column would misprice it.
_SYNONYMS = {
    "margin": "spread",
    "float_spread": "spread",
    "day_count": "fixed_day_count",
    "frequency": "fixed_frequency",
    "maturity": "end",
    "maturity_date": "end",
    "effective_date": "start",
}


def _field(heading: str) -> str:
    return _BY_LETTERS.get(re.sub(r"[\W_]", "", heading_and_unit(heading)[0].casefold()), heading)


def _header(rows: list[Row]) -> Row | None:
    return next((row for row in rows[:50] if len(TRADE_FIELDS & set(map(_field, row.cells))) >= 3), None)


def load_trades(file: TableFile) -> Node:
    table = file.open(_header, "a header row with columns such as id, type and netting_set")
    names, columns, ignored = [_field(heading) for heading in table.header.cells], dict[str, int](), []
    for position, name in enumerate(names):
        if name in columns:
            table.fault(table.header, f"column '{name}' is given twice; keep one")
        elif name in TRADE_FIELDS:
            columns[name] = position
        elif meant := _misspelt(field_name(name), TRADE_FIELDS - set(names)):
            remedy = f"did you mean '{meant}'? If not, rename the column"
            table.fault(table.header, f"there is no trade field '{name}'; {remedy}")
        else:
            ignored.append(position)
    table.ignore(ignored, "are no trade fields and ")
    figures = [position for name, position in columns.items() if name not in _TEXT_FIELDS]
    for position in figures:
        table.apply_unit(table.header.cells[position], [position])
    table.learn(figures)
    for position in (columns[name] for name in _TEXT_FIELDS & columns.keys()):
        for row in table.rows:
            row.cells[position] = row.cells[position].removesuffix(SURELY_DECIMAL)
    source, placed = table.source, list(columns.items())
    trades = [
        Node({name: Node(cells[k], source, line) for name, k in placed if cells[k]}, source, line)
        for line, cells in table.rows
    ]
    return table.node(trades, table.header)


def _misspelt(name: str, absent: set[str]) -> str | None:
    """The absent field that a heading is a slip for, or is with a remark added, as in `notional (mm)`."""
    stem = re.sub(r"_?(\(.*\)|\[.*\])$", "", heading_and_unit(name)[0])
    for candidate in (stem, _SYNONYMS.get(stem)):
        if candidate in absent:
            return candidate
    return next(iter(difflib.get_close_matches(name, sorted(absent), n=1, cutoff=0.82)), None)
