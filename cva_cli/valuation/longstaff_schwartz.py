"""Swaptions under any model, by regression (Longstaff and Schwartz, 2001), trained on paths of their own."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from cva_cli.arrays import Array
from cva_cli.market.snapshot import Market
from cva_cli.models.interface import Model, Paths
from cva_cli.models.sampling import Block
from cva_cli.products.flows import SwapOption
from cva_cli.valuation.exercise import exercise_shares
from cva_cli.valuation.linear import flow_by_flow, priced
from cva_cli.valuation.regression import Regression

_TRAINING_BYTES = 2**28


@dataclass(frozen=True)
class Sample:
    """What the regressions need of some paths, on the option's days: its exercise and valuation days together."""

    variables: Array  # (days, variables, paths)
    carriers: Array  # (days, paths)
    swaps: Array  # (exercise days, paths)

    @classmethod
    def join(cls, samples: Sequence["Sample"]) -> "Sample":
        return cls(*(np.concatenate(part, axis=-1) for part in zip(*(vars(s).values() for s in samples), strict=True)))


class Regressed:
    npv: float

    def __init__(self, option: SwapOption, market: Market, days: Array) -> None:
        self.option, self._valued = option, days[days < option.exercise_days[-1]]
        self.days = np.union1d(self._valued, option.exercise_days)
        self._swaps = [priced(market, [leg.from_entry(entry) for leg in option.legs]) for entry in option.entry_days]
        self._waiting: dict[int, Regression] = {}
        self._spreads = np.ones(len(option.exercise_days))

    def variables(self, paths: Paths, days: Array) -> Array:
        """(days, 3, paths): the forward bonds over the swap that comes next, over its first part, and up to it."""
        option = self.option
        following = np.minimum(option.exercise_days.searchsorted(days, side="right"), len(option.entry_days) - 1)
        start = np.maximum(option.entry_days[following], days)
        early, end = start + (option.last_pay - start) // 4, np.full(len(days), option.last_pay)
        logs = [np.log(paths.bonds(option.currency, days, maturities)) for maturities in (start, early, end)]
        return np.stack((logs[2] - logs[0], logs[1] - logs[0], logs[0]), axis=1)

    def swaps(self, paths: Paths, count: int) -> Array:
        """The value of exercising on each of the first exercise days."""
        days = self.option.exercise_days[:count].tolist()
        values = [
            flow_by_flow(flows, self.option.currency, paths, day) for flows, day in zip(self._swaps, days, strict=False)
        ]
        return np.array(values).reshape(count, paths.size)

    def sample(self, paths: Paths) -> Sample:
        carriers = paths.carrier(self.option.currency, self.days)
        return Sample(self.variables(paths, self.days), carriers, self.swaps(paths, len(self._swaps)))

    def train(self, sample: Sample, softness: float) -> None:
        exercise = {day: k for k, day in enumerate(self.option.exercise_days.tolist())}
        realised = np.zeros(sample.carriers.shape[1])  # deflated
        # Between exercise days the target is the estimated value on the next one, which is less noisy.
        estimated = realised
        for position, day in reversed(list(enumerate(self.days.tolist()))):
            variables, carrier = sample.variables[position], sample.carriers[position]
            self._waiting[day] = Regression.fit(variables, (realised if day in exercise else estimated) / carrier)
            if day in exercise:
                swap, waiting = sample.swaps[exercise[day]], np.maximum(self._waiting[day](variables), 0)
                self._spreads[exercise[day]] = max(float((swap - waiting).std()) / 2, 1e-9)
                share = exercise_shares((swap - waiting) / self._spreads[exercise[day]], softness)
                realised = share * swap * carrier + (1 - share) * realised
                estimated = np.maximum(swap, waiting) * carrier
                estimated *= max(realised.mean(), 0) / max(estimated.mean(), 1e-300)  # a maximum of estimates is biased
        self.npv = float(realised.mean())

    def advantages(self, paths: Paths, count: int) -> Array:
        gains = self.swaps(paths, count) - self._estimates(paths, self.option.exercise_days[:count])
        advantages: Array = gains / self._spreads[:count, None]
        return advantages

    def continuation(self, paths: Paths) -> Array:
        return self._estimates(paths, self._valued)

    def _estimates(self, paths: Paths, days: Array) -> Array:
        estimates = [self._waiting[day](x) for day, x in zip(days.tolist(), self.variables(paths, days), strict=True)]
        floored: Array = np.maximum(np.array(estimates).reshape(len(days), paths.size), 0)
        return floored


def trained(
    options: Sequence[SwapOption], market: Market, model: Model, days: Array, blocks: Sequence[Block], softness: float
) -> list[Regressed]:
    """As many options as fit in memory share one pass over the training paths."""
    rules = [Regressed(option, market, days) for option in options]
    if (last := max((option.exercise_days[-1] for option in options), default=0)) > model.timeline.horizon:
        model = model.on_grid(np.append(model.timeline.grid, last))
    at_once = max(_TRAINING_BYTES // (32 * len(days) * blocks[0].all_paths), 1)
    for first in range(0, len(rules), at_once):
        some = rules[first : first + at_once]
        samples = [
            [rule.sample(paths) for rule in some] for paths in (model.paths(model.draw(block)) for block in blocks)
        ]
        for rule, parts in zip(some, zip(*samples, strict=True), strict=True):
            rule.train(Sample.join(parts), softness)
    return rules
