"""`cva diff`: the change between two runs' results, and the inputs that differ."""

import json
import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from cva_cli.errors import refuse
from cva_cli.stages.provenance import OWN_SECTIONS
from cva_cli.store.files import Saved
from cva_cli.tables import Table, from_records, from_rows, records

_ABSENT = ""
_WHOLE_ENTRIES = ("trades", "netting_sets", "credit.names")  # one that comes or goes is a single change


def diff(old_path: Path, new_path: Path) -> dict[str, Table]:
    """Each path is a cva.h5, or the folder that holds one."""
    old, new = (Saved(path / "cva.h5" if path.is_dir() else path, "cva") for path in (old_path, new_path))
    if (was := old.inputs["base_currency"]) != (now := new.inputs["base_currency"]):
        raise refuse(f"{old.path} is in {was} and {new.path} in {now}; compare runs of one base currency")
    before, after = ({row["netting_set"]: row for row in records(saved.table("summary"))} for saved in (old, new))
    rows = [
        {"netting_set": name, "status": "added" if name not in before else "kept" if name in after else "removed"}
        | _change(before.get(name, {}), after.get(name, {}))
        for name in after | before
    ]
    inputs = [
        difference
        for key in new.inputs | old.inputs
        if key not in OWN_SECTIONS
        for difference in _differences(key, old.inputs.get(key), new.inputs.get(key))
    ]
    if old.program_version != new.program_version:
        inputs.append(("the version of cva", old.program_version, new.program_version))
    if old.header.parents["market"] != new.header.parents["market"] and not _moves_market(inputs):
        inputs.append(("the grid's dates", old.header.parents["market"], new.header.parents["market"]))
    return {
        "changes": from_records(sorted(rows, key=lambda row: -abs(row["cva_change"]))),
        "total": from_records([_change(*(records(saved.table("total"))[0] for saved in (old, new)))]),
        "inputs": from_rows(("input", "old", "new"), inputs),
    }


def _moves_market(differences: list[tuple[str, str, str]]) -> bool:
    sections, exceptions = ("as_of", "market", "model", "simulation"), ("market.fixings", "simulation.credit_paths")
    return any(key.startswith(sections) and not key.startswith(exceptions) for key, _, _ in differences)


def _change(old: dict[str, Any], new: dict[str, Any]) -> dict[str, Any]:
    """The error is that of independent runs; on shared scenarios the change is more exact than that."""
    row: dict[str, Any] = {}
    for name in ("cva", "dva"):
        was, now = old.get(name, 0.0), new.get(name, 0.0)
        error = math.hypot(old.get(f"{name}_se", 0.0), new.get(f"{name}_se", 0.0))
        row |= {f"{name}_old": was, f"{name}_new": now, f"{name}_change": now - was, f"{name}_change_se": error}
    return row | {f"{name}_change": new.get(name, 0.0) - old.get(name, 0.0) for name in ("bcva", "npv")}


def _differences(key: str, old: Any, new: Any) -> Iterator[tuple[str, str, str]]:
    if old == new:
        return
    if not all(value is None or isinstance(value, dict) for value in (old, new)):
        yield key, _text(old), _text(new)
        return
    old, new = old or {}, new or {}
    for name in new | old:
        if key in _WHOLE_ENTRIES and (name not in old or name not in new):
            yield f"{key}.{name}", *(("present", "removed") if name in old else (_ABSENT, "added"))
        else:
            yield from _differences(f"{key}.{name}", old.get(name), new.get(name))


def _text(value: Any) -> str:
    if isinstance(value, float):
        return f"{value:.12g}"
    return _ABSENT if value is None else value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)
