"""Swaptions under any model, by regression (Longstaff and Schwartz, 2001), trained on paths of their own.

Each regression also finds a hedge in the swap and in bonds for the step that follows. Its gains have a mean of zero, so
taking them off the payoff leaves the value alone and removes most of the noise.
"""

from collections.abc import Sequence
from itertools import groupby
from weakref import WeakKeyDictionary

import numpy as np

from cva_cli.arrays import Array
from cva_cli.market.snapshot import Market
from cva_cli.models.grid import Timeline
from cva_cli.models.interface import Model, Paths
from cva_cli.models.sampling import Block
from cva_cli.products.flows import SwapOption
from cva_cli.valuation.exercise import exercise_shares
from cva_cli.valuation.linear import priced
from cva_cli.valuation.regression import Regression

_TRAINING_BYTES = 2**28
_SWAP, _ANNUITY, _FIRST_BOND, _EARLY_BOND = range(4)
_ASSETS = 4
_CROWDED_DAYS = 70  # in a step of at most 100, days further apart than this each lie near a knot


class _Stretch:
    """The days from one exercise day, or from today, to the next, and the swap that can be entered on that one."""

    def __init__(self, option: SwapOption, number: int, market: Market, model: Model, days: Array) -> None:
        self.days, self._currency = days, option.currency
        self.steps = model.timeline.step_of[days]
        self.is_knot = days == model.timeline.knots[self.steps]
        start, *later = option.entry_days[number:].tolist()
        self._maturities = (option.last_pay, later[0] if later else (start + option.last_pay) // 2, start)
        flows = priced(market, [leg.from_entry(start) for leg in option.legs])
        self._swap = model.collapse(option.currency, [flows], days)

    def assets(self, paths: Paths) -> Array:
        """Deflated, (days, assets, paths). The mean of three bonds stands in for the annuity."""
        days, assets = self.days, np.zeros((_ASSETS, len(self.days), paths.size), dtype=np.float32)
        self._swap.add_values(paths, assets, np.array([_SWAP]))
        bonds = paths.single_bonds(self._currency, np.tile(days, 3), np.repeat(self._maturities, len(days)))
        assets[[_ANNUITY, _EARLY_BOND, _FIRST_BOND]] = bonds.reshape(3, len(days), -1)
        assets[_ANNUITY] = assets[_ANNUITY:].mean(axis=0)
        assets[_ANNUITY:] *= paths.carrier(self._currency, days)
        return assets.transpose(1, 0, 2)


def _stretches(option: SwapOption, market: Market, model: Model, days: Array) -> list[_Stretch]:
    """As far as `days` go."""
    exercise = option.exercise_days
    days = np.union1d(days, exercise[exercise <= days[-1]])
    return [
        _Stretch(option, number, market, model, days[(days >= first) & (days <= last)])
        for number, (first, last) in enumerate(zip([0, *exercise[:-1]], exercise, strict=True))
        if first <= days[-1]
    ]


def _variables(assets: Array) -> Array:
    """Near enough: the swap rate less the strike, the first period's rate, and the rate to the end."""
    swap, annuity, first, early = assets.astype(float)
    return np.stack((swap / annuity, np.log(first / early), np.log(first / annuity)))


def _estimate(regression: Regression, assets: Array) -> Array:
    """The deflated value of waiting, which is at least that of entering the next swap whatever happens."""
    estimate: Array = np.maximum(regression(_variables(assets)) * assets[_ANNUITY], np.maximum(assets[_SWAP], 0))
    return estimate


def _hedged_step(assets: Array, later: Array, payoffs: Array) -> tuple[Regression, Array]:
    """From deflated payoffs that are hedged from the next day on: the day's regression, and those hedged from it on."""
    annuity = assets[_ANNUITY].astype(float)
    growth = later[_ANNUITY] / annuity
    moves = (later - assets * growth) / annuity  # of each asset, paid for by selling the annuity
    moves[_ANNUITY] = growth - 1
    regression, gains = Regression.hedged(_variables(assets), payoffs / annuity, moves)
    return regression, payoffs - gains * annuity


class Regressed:
    npv: float

    def __init__(self, option: SwapOption, market: Market, model: Model, days: Array) -> None:
        self._option, self._valued = option, days[days < option.exercise_days[-1]]
        self._stretches = _stretches(option, market, model, days)
        self._waiting: dict[int, Regression] = {}
        self._spreads = np.ones(len(option.exercise_days))
        self._read: WeakKeyDictionary[Paths, tuple[Array, Array]] = WeakKeyDictionary()

    def train(self, stretches: Sequence[_Stretch], samples: Sequence[Sequence[Array]], softness: float) -> None:
        """`samples` has, for each block, each stretch's assets."""
        payoffs, waiting = np.zeros(1), np.zeros(1)
        for number, stretch in reversed(list(enumerate(stretches))):
            assets = np.concatenate([sample[number] for sample in samples], axis=-1)
            swap = assets[-1, _SWAP]
            gain = (swap - waiting) / assets[-1, _ANNUITY]
            self._spreads[number] = max(float(gain.std()) / 2, 1e-9)
            payoffs = payoffs + exercise_shares(gain / self._spreads[number], softness) * (swap - payoffs)
            payoffs = self._train_stretch(stretch, assets, payoffs)
            if number:
                waiting = _estimate(self._waiting[int(stretch.days[0])], assets[0])
        self.npv = max(float(payoffs.mean()), 0.0)

    def _train_stretch(self, stretch: _Stretch, assets: Array, payoffs: Array) -> Array:
        """Returns the payoffs hedged from its first day on. The hedge is renewed on that day and on the knots only."""
        renewal = len(assets) - 1
        for position in reversed(range(renewal)):
            now, day, is_knot = assets[position], int(stretch.days[position]), stretch.is_knot[position]
            # Between two days inside one step the bridge is too smooth for a martingale, and a hedge would profit.
            if is_knot or stretch.steps[position] < stretch.steps[renewal]:
                self._waiting[day], hedged = _hedged_step(now, assets[renewal], payoffs)
                if is_knot or not position:
                    payoffs, renewal = hedged, position
            else:
                self._waiting[day] = Regression.fit(_variables(now), payoffs / now[_ANNUITY])
        return payoffs

    def advantages(self, paths: Paths, count: int) -> Array:
        return self._on(paths)[0][:count]

    def continuation(self, paths: Paths) -> Array:
        return self._on(paths)[1]

    def _on(self, paths: Paths) -> tuple[Array, Array]:
        if paths not in self._read:
            waiting, advantages = dict[int, Array](), []
            for number, stretch in reversed(list(enumerate(self._stretches))):
                exercise, all_assets = int(self._option.exercise_days[number]), stretch.assets(paths)
                for day, assets in zip(stretch.days.tolist(), all_assets, strict=True):
                    if day < exercise:
                        waiting[day] = _estimate(self._waiting[day], assets)
                    else:
                        gain = (assets[_SWAP] - waiting.get(day, 0.0)) / assets[_ANNUITY]
                        advantages.append(gain / self._spreads[number])
            values = np.array([waiting[day] for day in self._valued.tolist()]).reshape(-1, paths.size)
            values = values / paths.carrier(self._option.currency, self._valued)
            self._read[paths] = np.array(advantages[::-1]).reshape(-1, paths.size), values
        return self._read[paths]


def trained(
    options: Sequence[SwapOption], market: Market, model: Model, days: Array, blocks: Sequence[Block], softness: float
) -> list[Regressed]:
    """Options share a pass over the training paths, as far as memory allows. None depends on which others there are."""
    rules = [Regressed(option, market, model, days) for option in options]
    added = [_days_to_add(option.exercise_days, model.timeline) for option in options]
    for more, numbers in groupby(sorted(range(len(options)), key=added.__getitem__), added.__getitem__):
        trainer = model.on_grid(np.union1d(model.timeline.grid, more)) if more else model
        batch, room = [], _TRAINING_BYTES
        for number in numbers:
            stretches = _stretches(options[number], market, trainer, np.union1d(days, trainer.timeline.knots))
            batch.append((rules[number], stretches))
            room -= 4 * _ASSETS * blocks[0].all_paths * sum(len(stretch.days) for stretch in stretches)
            if room < 0:
                _train(batch, trainer, blocks, softness)
                batch, room = [], _TRAINING_BYTES
        if batch:
            _train(batch, trainer, blocks, softness)
    return rules


def _days_to_add(exercise: Array, timeline: Timeline) -> list[int]:
    """Training paths must reach the last exercise day, and step on those that crowd into one step."""
    shares_a_step = np.diff(timeline.knots.searchsorted(exercise)) == 0
    is_added = np.append(shares_a_step & (np.diff(exercise) < _CROWDED_DAYS), exercise[-1] > timeline.horizon)
    return [int(day) for day in exercise[is_added]]


def _train(
    batch: Sequence[tuple[Regressed, list[_Stretch]]], model: Model, blocks: Sequence[Block], softness: float
) -> None:
    samples = [
        [[stretch.assets(paths) for stretch in stretches] for _, stretches in batch]
        for paths in (model.paths(model.draw(block)) for block in blocks)
    ]
    for (rule, stretches), mine in zip(batch, zip(*samples, strict=True), strict=True):
        rule.train(stretches, mine, softness)
