"""What each command prints of the file that it wrote."""

from collections.abc import Mapping
from typing import Any

from cva_cli.cli.options import Options
from cva_cli.cli.printing import print_json, print_table
from cva_cli.errors import log
from cva_cli.report.abridged import abridged
from cva_cli.store.files import Saved
from cva_cli.tables import Table, records

_SHOWN = {
    "matrix": ("matrix", "fit", "methods"),
    "market": ("calibration", "self_check"),
    "credit": ("names",),
    "values": ("netting_sets",),
    "cva": ("summary", "total"),
    "greeks": ("totals", "hedges"),
    "incremental": ("incremental",),
    "wrong-way": ("wrong_way",),
    "backward": ("summary", "comparison", "exercise", "coupons"),
}


def summarise(saved: Saved, options: Options, warnings: list[str]) -> None:
    path, kind = saved.path, saved.header.kind
    tables = {name: saved.table(name) for name in _SHOWN[kind] if name in saved.table_names}
    saved.close()
    log.debug(f"{path} has fingerprint {saved.header.fingerprint}")
    facts = {"file": str(path), "kind": kind, "fingerprint": saved.header.fingerprint, "warnings": warnings}
    print_summary(options, facts, tables, {f"{path}: {name}": abridged(kind, name, x) for name, x in tables.items()})


def print_summary(
    options: Options, facts: Mapping[str, Any], tables: Mapping[str, Table], by_title: Mapping[str, Table]
) -> None:
    """The facts and tables for `--json`, and otherwise the titled tables."""
    if options.as_json:
        print_json({**facts, **{name: records(table) for name, table in tables.items()}})
    elif not options.quiet:
        for title, table in by_title.items():
            print_table(table, title)
