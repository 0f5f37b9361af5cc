"""Figures as people read them, the same in the terminal and in the report."""

from collections.abc import Sequence
from typing import Any

_PERCENT = {
    "target",
    "fitted",
    "simulated",
    "simulated_se",
    "independent",
    "probability",
    "share",
    "recovery",
    "zero_rate",
}
_PERCENT |= {"quoted", "model", "error", "rms_error", "weighted_rms_error", "largest_error", "least_kept"}
_PLAIN = {"year", "years", "correlation", "value", "premium"}


def column_texts(name: str, values: Sequence[Any]) -> list[str]:
    """A column's figures share their number of decimals."""
    if not values or not isinstance(values[0], float):
        return [str(value) for value in values]
    if name in _PLAIN:
        return [f"{value:.6g}" for value in values]
    if name in _PERCENT:
        return [f"{value:z.3%}" for value in values]
    if "spread" in name or "boundary" in name:
        return [f"{value * 1e4:z,.2f}bp" for value in values]
    largest = max(map(abs, values))
    decimals = 0 if largest >= 1000 or not largest else 2 if largest > 2 else 5
    return [f"{value:z,.{decimals}f}" for value in values]
