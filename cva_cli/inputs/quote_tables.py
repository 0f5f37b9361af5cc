"""Tables of quotes, fixings and probabilities: which column has the labels, and which the figures."""

import re
from collections.abc import Callable

from cva_cli.inputs.nodes import Node, field_name
from cva_cli.inputs.scalars import is_figure, is_pillar
from cva_cli.inputs.sheets import Row
from cva_cli.inputs.table import Table, TableFile, heading_and_unit

_CORNER = re.compile(r"from.*|ratings?|years?|horizon|expiry.*")
_FIXING_COLUMNS = {"index": "index", "date": "date", "fixing_date": "date"} | dict.fromkeys(
    ("rate", "fixing", "value"), "rate"
)


def _widest_row(rows: list[Row]) -> Row | None:
    """The first row that is as wide as the table's body; a corner cell may be empty."""
    widths = [sum(map(bool, row.cells)) for row in rows]
    least = max(max(widths, default=0) - 1, 2)
    return next((row for row, width in zip(rows, widths, strict=True) if width >= least), None)


def _filled_columns(table: Table) -> list[int]:
    if not (filled := [k for k in range(len(table.header.cells)) if table.column(k)]):
        raise table.node("", table.header).refusal("the table has a header but no rows; add them")
    return filled


def _grid_cells(file: TableFile) -> tuple[Table, list[tuple[Row, str, str, str]]]:
    """Each filled cell with its row, the row's label and the column's."""
    table = file.open(_widest_row, "a row of column labels, and a label for each row")
    headings, filled = table.header.cells, _filled_columns(table)
    labels = next((k for k in filled if _CORNER.fullmatch(field_name(heading_and_unit(headings[k])[0]))), filled[0])
    others = [k for k in filled if k != labels]
    figures = [k for k in others if (k > labels or headings[k]) and any(map(is_figure, table.column(k)))]
    table.ignore(k for k in others if k not in figures)
    table.apply_unit(headings[labels], figures)
    table.learn([labels, *figures])
    seen: dict[str, Node] = {}
    for row in table.rows:
        table.put(seen, row.cells[labels], table.node("", row))
        if not row.cells[labels] or not any(row.cells[k] for k in figures):
            raise table.node("", row).refusal("the row needs a label and figures; if it is a note, delete it")
    return table, [
        (row, row.cells[labels], headings[k], row.cells[k]) for row in table.rows for k in figures if row.cells[k]
    ]


def _nested(table: Table, cells: list[tuple[Row, str, str, str]]) -> Node:
    """A mapping by the first label and then by the second."""
    groups: dict[str, tuple[Row, dict[str, Node]]] = {}
    for row, outer, inner, text in cells:
        table.put(groups.setdefault(outer, (row, {}))[1], inner, table.node(text, row))
    return table.node({outer: table.node(entries, row) for outer, (row, entries) in groups.items()}, table.header)


def load_grid(file: TableFile) -> Node:
    return _nested(*_grid_cells(file))


def load_by_year(file: TableFile) -> Node:
    """A row for each year, or, as the agencies print them, a column for each."""
    table, cells = _grid_cells(file)
    if all(inner[:1].isdecimal() and not outer[0].isdecimal() for _, outer, inner, _ in cells):
        cells = [(row, inner, outer, text) for row, outer, inner, text in cells]
    return _nested(table, cells)


def _header_of_pairs(rows: list[Row]) -> Row | None:
    """The row above the first quote if it is a header, and otherwise one made up."""
    for position, row in enumerate(rows):
        filled = [cell for cell in row.cells if cell]
        if len(row.cells) >= 2 and (is_pillar(filled[0]) or (len(filled) >= 2 and any(map(is_figure, filled)))):
            if position and sum(map(bool, rows[position - 1].cells)) >= 2:
                return rows[position - 1]
            width = max(k + 1 for k, cell in enumerate(row.cells) if cell)
            return Row(row.line - 1, [f"column {k + 1}" if row.cells[k] or k else "" for k in range(max(width, 2))])
    return None


def load_pairs(file: TableFile) -> Node:
    """A mapping from a column of pillars or currency pairs to a column of figures, with or without a header."""
    table = file.open(_header_of_pairs, "two columns, a pillar and a quote")

    def mostly(test: Callable[[str], bool]) -> list[int]:
        return [k for k in filled if 2 * sum(map(test, table.column(k))) > len(table.column(k))]

    filled = _filled_columns(table)
    labels = (mostly(is_pillar) or [k for k in filled if k not in mostly(is_figure)] or filled)[0]
    others = [k for k in filled if k != labels]
    figures = [k for k in mostly(is_figure) if k != labels and (k > labels or table.header.cells[k])] or others
    if len(figures) != 1:
        message = f"the table has {len(figures)} columns of figures; keep the pillars and one column of quotes"
        raise table.node("", table.rows[0]).refusal(message)
    table.ignore(k for k in others if k not in figures)
    table.apply_unit(table.header.cells[figures[0]], figures)
    table.learn([labels, *figures])
    entries: dict[str, Node] = {}
    for row in table.rows:
        table.put(entries, row.cells[labels], table.node(row.cells[figures[0]], row))
    return table.node(entries, table.rows[0])


def _fixing_column(heading: str) -> str:
    name = heading_and_unit(heading)[0]
    return _FIXING_COLUMNS.get(field_name(name), name)


def _header_of_fixings(rows: list[Row]) -> Row | None:
    dated = (row for row in rows[:50] if "date" in map(_fixing_column, row.cells))
    return next((row for row in dated if sum(map(bool, row.cells)) > 1 and not any(map(is_pillar, row.cells))), None)


def load_fixings(file: TableFile) -> Node:
    """A row for each fixing, or a row for each date with a column for each index."""
    table = file.open(_header_of_fixings, "a header row with the columns index, date and rate")
    names = [_fixing_column(heading) for heading in table.header.cells]
    day = names.index("date")
    if all(names.count(name) == 1 for name in ("index", "date", "rate")):
        index, figures = names.index("index"), [names.index("rate")]
        table.ignore(k for k in range(len(names)) if k not in (index, day, *figures))
    elif "index" in names or "rate" in names:
        raise table.node("", table.header).refusal(
            "the table needs one column each for index, date and rate; check the header"
        )
    else:
        index, figures = None, [k for k in range(len(names)) if k != day]
    for position in figures:
        table.apply_unit(table.header.cells[position], [position])
    table.learn([day, *figures])
    cells = [
        (row, names[k] if index is None else row.cells[index], row.cells[day], row.cells[k])
        for row in table.rows
        for k in figures
        if row.cells[k] or index is not None
    ]
    return _nested(table, cells)
