"""Tables on stdout: for people, as CSV or as JSON. A user's text stays text in each."""

import csv
import json
import sys
from collections.abc import Mapping, Sequence
from typing import Any

from cva_cli.errors import refuse, suggest
from cva_cli.report.formatting import table_texts
from cva_cli.tables import Table, first_rows, records

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
_MOST_RICH_ROWS = 500
_MOST_ROWS_OF_SEVERAL = 100


def print_table(table: Table, title: str = "") -> None:
    """No figure is ever cut short or folded, however narrow the terminal."""
    columns = [[name, *texts] for name, texts in table_texts(table).items()]
    is_text = [not values or isinstance(values[0], str) for values in table.values()]
    if title:
        print(title)
    # Rich takes a millisecond a row, and a log file has no use for its styles.
    (_print_rich if sys.stdout.isatty() and len(columns[0]) <= _MOST_RICH_ROWS else _print_plain)(columns, is_text)
    print()


def _width(text: str) -> int:
    if text.isascii():
        return len(text)
    from rich.cells import cell_len

    return cell_len(text)


def _print_plain(columns: list[list[str]], is_text: list[bool]) -> None:
    padded = []
    for column, left in zip(columns, is_text, strict=True):
        width = max(map(_width, column))
        gaps = [" " * (width - _width(text)) for text in column]
        padded.append([text + gap if left else gap + text for text, gap in zip(column, gaps, strict=True)])
        padded[-1].insert(1, "-" * width)
    print("\n".join("  ".join(row).rstrip() for row in zip(*padded, strict=True)))


def _print_rich(columns: list[list[str]], is_text: list[bool]) -> None:
    from rich import box
    from rich.console import Console
    from rich.table import Table as RichTable
    from rich.text import Text

    shown = RichTable(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, padding=(0, 0, 0, 1))
    for column, left in zip(columns, is_text, strict=True):
        shown.add_column(Text(column[0]), justify="left" if left else "right", no_wrap=True)
    for row in list(zip(*columns, strict=True))[1:]:
        shown.add_row(*map(Text, row))
    Console(width=sum(max(map(_width, column)) + 3 for column in columns)).print(shown)


def print_csv(table: Table) -> None:
    writer = csv.writer(sys.stdout, lineterminator="\n")
    for row in (list(table), *zip(*table.values(), strict=True)):
        writer.writerow(_inert(row))


def _inert(row: Sequence[Any]) -> list[Any]:
    """A leading apostrophe keeps a spreadsheet from running a name as a formula."""
    return [f"'{cell}" if isinstance(cell, str) and cell.startswith(_FORMULA_STARTS) else cell for cell in row]


def print_json(value: Any) -> None:
    print(json.dumps(value, indent=1, allow_nan=False))


def print_as(table: Table, form: str, title: str = "") -> None:
    if form == "csv":
        print_csv(table)
    elif form == "json":
        print_json(records(table))
    else:
        print_table(table, title)


def print_several(tables: Mapping[str, Table], chosen: str | None, form: str) -> None:
    """With none chosen, all of them; but a CSV file holds only one, the first."""
    if chosen is not None and chosen not in tables:
        raise refuse(f"there is no table '{chosen}'; {suggest(chosen, tables)}")
    if chosen or form == "csv":
        print_as(tables[chosen or next(iter(tables))], form)
    elif form == "json":
        print_json({name: records(table) for name, table in tables.items()})
    else:
        for name, table in tables.items():
            print_table(first_rows(table, _MOST_ROWS_OF_SEVERAL), name)
            if (more := len(records(table)) - _MOST_ROWS_OF_SEVERAL) > 0:
                print(f"and {more:,} more rows; add the word {name} to the command to see them all\n")
