"""The part of a long or wide table that people read first, in the terminal and in the report."""

from collections.abc import Callable

from cva_cli.tables import Table, from_records, only, records, split, where, without

_HEADLINE = ("netting_set", "counterparty", "npv", "cva", "cva_se", "dva", "dva_se", "bcva")


def _worst_checks(table: Table) -> Table:
    """For each instrument, the date that came nearest to its tolerance."""
    parts = split(table, "check").values()
    return from_records(
        [max(records(part), key=lambda row: abs(row["ratio"] - 1) / row["tolerance"]) for part in parts]
    )


_ABRIDGED: dict[tuple[str, str], Callable[[Table], Table]] = {
    ("cva", "summary"): lambda table: only(table, (*_HEADLINE, "cva_formula", "dva_formula")),
    ("market", "calibration"): lambda table: without(where(table, lambda row: row["in_basket"]), "in_basket"),
    ("market", "self_check"): _worst_checks,
    ("values", "netting_sets"): lambda table: without(table, "last_day"),
    ("incremental", "incremental"): lambda table: without(
        table, "dva_before", "dva_after", "bcva_change_se", "cva_spread_se", "bcva_spread_se", "annuity"
    ),
    ("greeks", "totals"): lambda table: where(table, lambda row: row["bucket"] == "total"),
}


def abridged(kind: str, name: str, table: Table) -> Table:
    return _ABRIDGED.get((kind, name), dict)(table)
