"""Tables on stdout: for people, as CSV or as JSON. A user's text stays text in each."""

import csv
import json
import sys
from collections.abc import Sequence
from typing import Any

from cva_cli.report.formatting import column_texts
from cva_cli.tables import Table, records

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
_MOST_RICH_ROWS = 500


def print_table(table: Table, title: str = "") -> None:
    from rich import box
    from rich.cells import cell_len
    from rich.console import Console
    from rich.table import Table as RichTable
    from rich.text import Text

    texts = {name: column_texts(name, values) for name, values in table.items()}
    is_text = [not values or isinstance(values[0], str) for values in table.values()]
    widths = [max(map(cell_len, (name, *column))) for name, column in texts.items()]
    rows = list(zip(*texts.values(), strict=True))
    if title:
        print(title)
    if len(rows) > _MOST_RICH_ROWS:  # Rich takes a millisecond a row
        for row in (tuple(texts), *rows):
            print(
                "  ".join(
                    x.ljust(w) if left else x.rjust(w) for x, w, left in zip(row, widths, is_text, strict=True)
                ).rstrip()
            )
        return
    shown = RichTable(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, padding=(0, 0, 0, 1))
    for name, left in zip(texts, is_text, strict=True):
        shown.add_column(Text(name), justify="left" if left else "right", no_wrap=True)
    for row in rows:
        shown.add_row(*map(Text, row))
    # As wide as the table, so that no figure is ever cut short.
    Console(width=sum(widths) + 3 * len(widths), markup=False, emoji=False, highlight=False).print(shown)
    print()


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
