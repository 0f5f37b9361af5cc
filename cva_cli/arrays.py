"""The array type used throughout, and helpers for ragged data."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]


def spans(first: Array, stop: Array) -> tuple[Array, Array]:
    """Every pair (i, k) with first[i] <= k < stop[i], as two arrays in order of i."""
    counts = np.maximum(stop - first, 0)
    owners = np.repeat(np.arange(len(counts)), counts)
    return owners, np.arange(len(owners)) - (np.cumsum(counts) - counts - first)[owners]


def add_rows(target: Array, rows: Array, values: Array) -> None:
    """target[rows] += values, where `rows` is sorted, may repeat, and has at most some hundreds."""
    starts = np.flatnonzero(np.diff(rows, prepend=-1))
    if len(starts) == len(rows):
        target[rows] += values
        return
    distinct = rows[starts]
    target[distinct] += (distinct[:, None] == rows).astype(values.dtype) @ values


def accumulate(operation: np.ufunc, values: Array) -> Array:
    """Accumulate down the rows, in place. Row by row is several times faster than `operation.accumulate`."""
    for row in range(1, len(values)):
        operation(values[row - 1], values[row], out=values[row])
    return values


def interpolate_rows(tables: Array, rows: Array, positions: Array) -> Array:
    """Linear interpolation in tables[rows] at fractional column numbers; flat beyond the ends."""
    width = tables.shape[-1]
    positions = np.clip(positions, 0, width - 1.001)
    whole = np.floor(positions)
    positions -= whole
    cells = whole.astype(np.intp)
    cells += rows * width
    flat = tables.reshape(-1)
    left, right = flat.take(cells, mode="clip"), flat[1:].take(cells, mode="clip")  # faster than checking bounds
    right -= left
    result: Array = left + positions * right
    return result


@dataclass(frozen=True)
class Columns:
    """Base of the records whose fields are all arrays of one length."""

    def __len__(self) -> int:
        return len(next(iter(vars(self).values())))

    def take(self, selection: Array | slice) -> Self:
        return type(self)(*[column[selection] for column in vars(self).values()])

    @classmethod
    def join(cls, parts: Sequence[Self]) -> Self:
        return cls(*(np.concatenate([getattr(part, field.name) for part in parts]) for field in fields(cls)))
