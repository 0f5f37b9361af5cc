"""A result table: named columns of one length."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

Table = dict[str, list[Any]]


def from_rows(columns: Sequence[str], rows: Iterable[Sequence[Any]]) -> Table:
    listed = list(rows)
    return {name: [row[position] for row in listed] for position, name in enumerate(columns)}


def from_records(records: Sequence[Mapping[str, Any]]) -> Table:
    return {name: [record[name] for record in records] for name in records[0]}


def records(table: Table) -> list[dict[str, Any]]:
    return [dict(zip(table, row, strict=True)) for row in zip(*table.values(), strict=True)]


def where(table: Table, keep: Callable[[dict[str, Any]], Any]) -> Table:
    return from_rows(list(table), (tuple(row.values()) for row in records(table) if keep(row)))


def only(table: Table, names: Iterable[str]) -> Table:
    """Those of these columns that the table has."""
    return {name: table[name] for name in names if name in table}


def without(table: Table, *names: str) -> Table:
    return {name: values for name, values in table.items() if name not in names}


def largest_first(table: Table, column: str) -> Table:
    order = sorted(range(len(table[column])), key=lambda position: -abs(table[column][position]))
    return {name: [values[position] for position in order] for name, values in table.items()}


def split(table: Table, *columns: str) -> dict[tuple[Any, ...], Table]:
    """A table for each different value of these columns."""
    groups: dict[tuple[Any, ...], list[tuple[Any, ...]]] = {}
    keys = zip(*(table[column] for column in columns), strict=True)
    for key, row in zip(keys, zip(*table.values(), strict=True), strict=True):
        groups.setdefault(key, []).append(row)
    return {key: from_rows(list(table), rows) for key, rows in groups.items()}


def first_rows(table: Table, count: int) -> Table:
    return {name: values[:count] for name, values in table.items()}
