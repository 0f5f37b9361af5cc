"""A netting set on Monte Carlo paths. Each path carries its own future losses, and regressions estimate them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from cva_cli.arrays import Array
from cva_cli.backward.case import Steps
from cva_cli.backward.path_values import ByStatus
from cva_cli.backward.spreads import Debtor, Losses
from cva_cli.backward.statuses import Statuses
from cva_cli.market.dates import DAYS_A_YEAR
from cva_cli.models.interface import Draws
from cva_cli.valuation.regression import Regression

_FITTED_PATHS = 2048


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
class Choice:
    """A Bermudan's exercise days. `gains` is (those days, paths), and `variables` has such an array a regressor."""

    statuses: Statuses
    steps: Array
    gains: Array
    variables: Array


@dataclass(frozen=True)
class PathSpace:
    """`netted` gives (statuses, paths) for a step, and `spreads` is by debtor. Only `choice` has statuses: the other
    swaptions are in the values, as each path exercised them."""

    steps: Steps
    deflator: Array
    netted: Array | ByStatus
    spreads: Sequence[Array | DrawnCredit]
    choice: Choice | None = None

    @property
    def size(self) -> int:
        return int(self.deflator.shape[1])

    @property
    def options(self) -> list[Statuses]:
        return [self.choice.statuses] if self.choice else []

    def values(self, step: int) -> Array:
        return np.asarray(self.netted[step][:, None], dtype=float)

    def share_lost(self, debtor: int, step: int) -> Array:
        return np.atleast_2d(self.spreads[debtor][step])

    def gain(self, option: int, number: int) -> Array:
        assert self.choice is not None
        return np.asarray(self.choice.gains[number], dtype=float)

    def reach(self, values: Array) -> float:
        return 0.0

    def expected(self, values: Array, realised: Array) -> Array:
        """The estimate only places the line between who owes, so the netted value and a few paths are enough for it."""
        pairs = zip(values, realised, strict=True)
        return np.array([Regression.fit(x[:, :_FITTED_PATHS], y[:, :_FITTED_PATHS])(x) for x, y in pairs])

    def foreseen(self, step: int, realised: Array) -> Array:
        assert self.choice is not None
        variables = self.choice.variables[:, self.choice.steps.searchsorted(step)].astype(float)
        if (samples := realised.shape[1]) > 1:
            assets = [drawn.nearness[step].ravel() for drawn in self.spreads if isinstance(drawn, DrawnCredit)]
            variables = np.vstack((np.tile(variables, samples), *assets))
        return Regression.fit(variables, realised.reshape(len(realised), -1))(variables).reshape(realised.shape)

    def back(self, step: int, values: Array) -> Array:
        values *= self.deflator[step] / self.deflator[step - 1]
        return values
