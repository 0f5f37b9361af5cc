"""Figures as people read them, the same in the terminal and in the report."""

from collections.abc import Sequence

from cva_cli.tables import Table

_PERCENT = {"target", "fitted", "simulated", "independent", "probability", "share", "recovery", "zero_rate"}
_PERCENT |= {"quoted", "model", "error", "rms_error", "weighted_rms_error", "largest_error", "least_kept"}
_PLAIN = {"year", "years", "correlation", "value", "premium"}


def table_texts(table: Table) -> dict[str, list[str]]:
    """A column's figures share their number of decimals, and a standard error has those of its figure."""
    texts = {}
    for name, values in table.items():
        if values and isinstance(values[0], float):
            leader = name.removesuffix("_se") if name.removesuffix("_se") in table else name
            texts[name] = _figures(leader, values, sorted(abs(x) for x in table[leader] if x))
        else:
            texts[name] = [str(value) for value in values]
    return texts


def _figures(name: str, values: Sequence[float], sizes: Sequence[float]) -> list[str]:
    """`sizes` are sorted, with no zero."""
    if name in _PLAIN:
        return [f"{value:.6g}" for value in values]
    if name in _PERCENT or name.startswith("to "):
        return [f"{value:z.3%}" for value in values]
    if "spread" in name or "boundary" in name:
        return [f"{value * 1e4:z,.2f}bp" for value in values]
    decimals = 0 if not sizes or sizes[len(sizes) // 4] >= 100 else 2 if sizes[-1] > 2 else 5
    return [f"{value:z,.{decimals}f}" for value in values]
