"""What each command prints of the file that it wrote."""

from collections.abc import Callable, Sequence
from pathlib import Path

from cva_cli.cli.options import Options
from cva_cli.cli.printing import print_json, print_table
from cva_cli.errors import log
from cva_cli.store.files import Saved
from cva_cli.tables import Table, records

_SHOWN = {
    "matrix": ("matrix", "fit", "methods"),
    "market": ("calibration", "self_check"),
    "credit": ("names",),
    "values": ("netting_sets",),
    "cva": ("summary", "total"),
    "greeks": ("totals",),
    "incremental": ("incremental",),
    "wrong-way": ("wrong_way",),
    "backward": ("summary", "comparison", "exercise"),
}
_HEADLINE = (
    "netting_set",
    "counterparty",
    "npv",
    "cva",
    "cva_se",
    "dva",
    "dva_se",
    "bcva",
    "cva_formula",
    "dva_formula",
)


def _rows(table: Table, keep: Sequence[bool]) -> Table:
    return {name: [value for value, kept in zip(values, keep, strict=True) if kept] for name, values in table.items()}


def _worst_checks(table: Table) -> Table:
    """For each instrument, the date that came nearest to its tolerance."""
    worst: dict[str, tuple[float, int]] = {}
    for position, row in enumerate(records(table)):
        worst[row["check"]] = max(
            worst.get(row["check"], (0.0, 0)), (abs(row["ratio"] - 1) / row["tolerance"], position)
        )
    chosen = {position for _, position in worst.values()}
    return _rows(table, [position in chosen for position in range(len(table["check"]))])


_ABRIDGED: dict[tuple[str, str], Callable[[Table], Table]] = {
    ("cva", "summary"): lambda table: {name: table[name] for name in _HEADLINE},
    ("market", "calibration"): lambda table: {
        k: v for k, v in _rows(table, table["in_basket"]).items() if k != "in_basket"
    },
    ("market", "self_check"): _worst_checks,
    ("values", "netting_sets"): lambda table: {name: values for name, values in table.items() if name != "last_day"},
    ("greeks", "totals"): lambda table: _rows(table, [bucket == "total" for bucket in table["bucket"]]),
}


def summarise(path: Path, options: Options, warnings: list[str]) -> None:
    saved = Saved(path)
    kind = saved.header.kind
    tables = {name: saved.table(name) for name in _SHOWN[kind] if name in saved.table_names}
    log.debug(f"{path} has fingerprint {saved.header.fingerprint}")
    if options.as_json:
        described = {"file": str(path), "kind": kind, "fingerprint": saved.header.fingerprint, "warnings": warnings}
        print_json(described | {name: records(table) for name, table in tables.items()})
    elif not options.quiet:
        for name, table in tables.items():
            print_table(_ABRIDGED.get((kind, name), dict)(table), f"{path}: {name}")
    saved.close()
