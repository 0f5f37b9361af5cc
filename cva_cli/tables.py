"""A result table: named columns of one length."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

Table = dict[str, list[Any]]


def from_rows(columns: Sequence[str], rows: Iterable[Sequence[Any]]) -> Table:
    listed = list(rows)
    return {name: [row[position] for row in listed] for position, name in enumerate(columns)}


def from_records(records: Sequence[Mapping[str, Any]]) -> Table:
    return {name: [record[name] for record in records] for name in records[0]}


def records(table: Table) -> list[dict[str, Any]]:
    return [dict(zip(table, row, strict=True)) for row in zip(*table.values(), strict=True)]
