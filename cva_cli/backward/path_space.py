"""A netting set on Monte Carlo paths. Each path carries its own future losses, and regressions estimate them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np

from cva_cli.arrays import Array
from cva_cli.backward.case import Steps
from cva_cli.backward.spreads import Debtor, Losses
from cva_cli.backward.statuses import Statuses
from cva_cli.market.dates import DAYS_A_YEAR
from cva_cli.models.interface import Draws
from cva_cli.valuation.regression import Regression


class DrawnCredit:
    """A correlated debtor's asset values and defaults, in the first batch of credit scenarios on each path.

    A holder who acts on the asset value needs the defaults that follow from it, and not their likelihoods.
    """

    def __init__(self, debtor: Debtor, work: Sequence[Draws], steps: Steps, losses: Losses, days: Array) -> None:
        """`nearness` to default is kept for the steps of `days`. It is 1 at the barrier, and 0 once past it."""
        asset = debtor.asset
        assert asset is not None and asset.name.barrier is not None
        dates, is_seen = asset.dates(days), days >= asset.name.grid[1]
        reach = np.sqrt(np.maximum(steps.ends[-1] - days, 1) / DAYS_A_YEAR)[:, None]
        default_dates, nearness = [], []
        for scenarios in (next(asset.scenarios(draws)) for draws in work):
            distances = scenarios.assets(asset.name).values[dates - 1] - asset.name.barrier.mean[dates - 1, None]
            defaults = scenarios.events(asset.name).default_steps
            near = np.exp(-np.maximum(distances, 0) / reach) * ((defaults > dates[:, None]) & is_seen[:, None])
            nearness.append(near.astype(np.float32).reshape(len(days), scenarios.repeats, scenarios.draws.block.size))
            default_dates.append(defaults.reshape(scenarios.repeats, -1))
        self.nearness = dict(zip(steps.days.searchsorted(days).tolist(), np.concatenate(nearness, axis=2), strict=True))
        self._default_dates, self._dates = np.hstack(default_dates), asset.dates(steps.days)
        self._falls = debtor.losses(steps).falls[:, 0] / np.maximum(asset.name.step_defaults[self._dates - 1], 1e-300)
        self._standing = np.maximum(losses.standing, 1 / asset.credit.repeats)

    def __getitem__(self, step: int) -> Array:
        """(scenarios of a path, paths): the share lost."""
        return np.asarray((self._default_dates == self._dates[step]) * (self._falls[step] / self._standing[step]))


@dataclass(frozen=True)
class PathSpace:
    """`variables` are the regressors, each (days, paths), and the first leads. `spreads` is by debtor."""

    steps: Steps
    deflator: Array
    variables: Sequence[Array]
    value_on: Callable[[int], Array]
    spreads: Sequence[Array | DrawnCredit]
    options: Sequence[Statuses] = ()
    gains: Array = field(default_factory=lambda: np.empty((0, 0)))

    @property
    def size(self) -> int:
        return int(self.deflator.shape[1])

    def values(self, step: int) -> Array:
        return self.value_on(step)[:, None]

    def share_lost(self, debtor: int, step: int) -> Array:
        return np.atleast_2d(self.spreads[debtor][step])

    def gain(self, option: int, number: int) -> Array:
        return np.asarray(self.gains[number])

    def reach(self, values: Array) -> float:
        return 0.0

    def expected(self, step: int, realised: Array) -> Array:
        variables = self._market(step)
        return Regression.fit(variables, realised[:, 0])(variables)[:, None]

    def foreseen(self, step: int, realised: Array) -> Array:
        assets = [drawn.nearness[step].ravel() for drawn in self.spreads if isinstance(drawn, DrawnCredit)]
        if not assets or realised.shape[1] * self.size != len(assets[0]):
            return self.expected(step, realised.mean(axis=1, keepdims=True))
        variables = np.vstack((np.tile(self._market(step), realised.shape[1]), *assets))
        return Regression.fit(variables, realised.reshape(len(realised), -1))(variables).reshape(realised.shape)

    def back(self, step: int, values: Array) -> Array:
        return np.asarray(values * (self.deflator[step] / self.deflator[step - 1]))

    def _market(self, step: int) -> Array:
        return np.array([variable[step] for variable in self.variables], dtype=float)
