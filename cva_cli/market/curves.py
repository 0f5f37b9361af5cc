"""Discount and survival curves: log-linear between nodes, with the last slope kept beyond them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cva_cli.arrays import Array
from cva_cli.market.dates import DAYS_A_YEAR


@dataclass(frozen=True, eq=False)
class Curve:
    """A flat forward (or hazard) rate up to each node. Days count from as_of."""

    nodes: Array
    rates: Array

    @classmethod
    def through(cls, nodes: Array, log_values: Array) -> "Curve":
        return cls(nodes, -np.diff(log_values, prepend=0.0) / np.diff(nodes, prepend=0) * DAYS_A_YEAR)

    def __call__(self, days: Array | int) -> Array:
        """Discount factors, or survival probabilities."""
        values: Array = np.exp(self.log(days))
        return values

    def log(self, days: Array | int) -> Array:
        return np.asarray(np.interp(days, *self._logs))

    @cached_property
    def _logs(self) -> tuple[Array, Array]:
        far = 1_000_000
        knots = np.concatenate(([0.0], self.nodes[:-1], [far]))
        return knots, np.concatenate(([0.0], -np.cumsum(self.rates * np.diff(knots)) / DAYS_A_YEAR))

    def with_rates(self, rates: Array) -> "Curve":
        return Curve(self.nodes, rates)


def years_in_segments(nodes: Array, days: Array) -> Array:
    """How long each day spends under each node's rate, (days, nodes): the curve's log is minus this times its rates."""
    starts = np.concatenate(([0], nodes[:-1]))
    lengths = np.append(np.diff(starts), np.inf)
    years: Array = np.clip(days[:, None] - starts, 0, lengths) / DAYS_A_YEAR
    return years
