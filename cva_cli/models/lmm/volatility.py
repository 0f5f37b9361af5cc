"""One currency's forward-rate volatilities, and the variances that follow while rates stay at today's forwards.

Tenor date j is day j x period. The front period is the one that holds today's day, and a forward's offset is its
number of periods behind the front. Its normal volatility and its direction among the factors depend on that offset.
"""

from dataclasses import dataclass
from functools import cache, cached_property, lru_cache
from itertools import pairwise

import numpy as np

from cva_cli.arrays import Array
from cva_cli.market.dates import DAYS_A_YEAR
from cva_cli.models.pieces import piecewise
from cva_cli.models.spec import LmmSpec
from cva_cli.products.flows import Observations

_LONGEST_YEARS = 180  # more than lies between any two dates that a run can name
_DECORRELATED_YEARS = np.linspace(0, 30, 61)
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(6)


def period_days(spec: LmmSpec) -> int:
    return int(DAYS_A_YEAR) * spec.tenor.months // 12


def tenor_dates(spec: LmmSpec) -> Array:
    return np.arange(0, _LONGEST_YEARS * int(DAYS_A_YEAR), period_days(spec))


def neighbours(maturities: Array, period: int) -> tuple[tuple[Array, Array], tuple[Array, Array]]:
    """The tenor dates on either side of each maturity, each with its weight."""
    dates, rest = np.divmod(maturities, period)
    return (dates, 1 - rest / period), (dates + 1, rest / period)


@cache
def directions(spec: LmmSpec) -> Array:
    """(offsets, factors): unit vectors, from the principal components of exp(-decorrelation x years apart)."""
    apart = np.abs(_DECORRELATED_YEARS[:, None] - _DECORRELATED_YEARS)
    values, vectors = np.linalg.eigh(np.exp(-spec.decorrelation * apart))
    components = (vectors * np.sign(vectors[0]) * np.sqrt(np.maximum(values, 0)))[:, : -spec.factors - 1 : -1]
    years = tenor_dates(spec) / DAYS_A_YEAR
    loadings = np.stack([np.interp(years, _DECORRELATED_YEARS, one) for one in components.T], axis=1)
    units: Array = loadings / np.linalg.norm(loadings, axis=1, keepdims=True)
    return units


@lru_cache(maxsize=32)
def shapes(spec: LmmSpec, maturities: tuple[float, ...], reversion: float) -> Array:
    """(offsets, maturities): each forward's volatility as a mix of those at `maturities`, which are in years.

    Past the last of them it falls as under Hull-White, averaged over the forward's period and over the front one.
    """
    years = tenor_dates(spec) / DAYS_A_YEAR
    mixes = np.stack([np.interp(years, maturities, unit) for unit in np.eye(len(maturities))], axis=1)
    within = years[1] * (_NODES + 1) / 2
    ahead = np.maximum(years[:, None, None] + within[:, None] - within - maturities[-1], 0)
    decay: Array = np.sqrt((_WEIGHTS / 2 @ np.exp(-reversion * ahead)) ** 2 @ _WEIGHTS / 2)
    return decay[:, None] * mixes


def shapes_of(spec: LmmSpec, parameters: dict[str, Array], currency: str) -> Array:
    maturities, reversion = parameters[f"{currency} maturities"], parameters[f"{currency} mean_reversion"]
    return shapes(spec, tuple(maturities.tolist()), float(reversion[0]))


@dataclass(frozen=True, eq=False)
class ForwardVolatility:
    """`normal[k]` has a volatility for each offset, and holds up to day `changes[k]`; the last holds for ever."""

    spec: LmmSpec
    changes: Array
    normal: Array

    @classmethod
    def of(cls, spec: LmmSpec, parameters: dict[str, Array], currency: str) -> "ForwardVolatility":
        changes = parameters[f"{currency} until"]
        surface = parameters[currency].reshape(len(changes), -1)
        return cls(spec, changes, surface @ shapes_of(spec, parameters, currency).T)

    @cached_property
    def period(self) -> int:
        return period_days(self.spec)

    @cached_property
    def loadings(self) -> Array:
        """(pieces, offsets, factors): the volatility of the log of each period's growth."""
        loadings: Array = self.normal[:, :, None] * directions(self.spec) * (self.period / DAYS_A_YEAR)
        return loadings

    def piece(self, days: Array) -> Array:
        return piecewise(self.changes, np.arange(len(self.changes)), days)

    def by_period(self, day: int, count: int) -> Array:
        """(the first `count` periods, factors): the loadings on a day; 0 for the periods that have passed."""
        front = day // self.period
        return np.pad(self.loadings[self.piece(np.array(day)), : count - front], ((front, 0), (0, 0)))

    def bond_loadings(self, days: Array, maturities: Array | int) -> Array:
        """(..., factors): the volatility of minus the log of a zero bond."""
        return self._from_front(days, maturities) - self._from_front(days, days)

    def bond_volatility(self, days: Array, expiry: int) -> tuple[Array, Array]:
        loadings = self.bond_loadings(days, expiry)
        return loadings[:, 0], (loadings[:, 1:] ** 2).sum(axis=1)

    def growth_spread(self, observations: Observations, days: Array) -> tuple[Array, Array]:
        variance, timing = np.zeros((2, len(days)))
        last = int(observations.fixing.max(initial=0))
        for first, stop in pairwise(self.breaks(last)):
            overlap = np.minimum(observations.fixing, stop) - np.maximum(days, first)
            open_ones = np.flatnonzero(overlap > 0)
            some, years, day = observations.take(open_ones), overlap[open_ones] / DAYS_A_YEAR, np.array(first)
            growth = self._from_front(day, some.end) - self._from_front(day, some.start)
            delay = self._from_front(day, some.measure) - self._from_front(day, some.pay)
            variance[open_ones] += years * (growth**2).sum(axis=1)
            timing[open_ones] += years * (growth * delay).sum(axis=1)
        accruing = np.flatnonzero(observations.compounded & (days < observations.end))
        end = observations.end[accruing, None]
        left = end - np.maximum(observations.start, days)[accruing, None]
        rates = (self.bond_loadings(end - left * (_NODES + 1) / 2, end) ** 2).sum(axis=-1)
        variance[accruing] += (rates * left) @ _WEIGHTS / (2 * DAYS_A_YEAR)
        return variance, timing

    def breaks(self, last: int) -> Array:
        """From 0 to `last`, the days between which every forward's volatility is constant."""
        return np.unique(np.concatenate((np.arange(0, last, self.period), self.changes[self.changes < last], [last])))

    @cached_property
    def _sums(self) -> Array:
        sums: Array = np.cumsum(self.loadings, axis=1) - self.loadings
        return sums

    def _from_front(self, days: Array, maturities: Array | int) -> Array:
        """The loadings summed from the start of the front period to each maturity."""
        piece, position = self.piece(days), maturities / self.period - days // self.period
        offset = position.astype(np.intp)
        summed: Array = self._sums[piece, offset] + (position - offset)[..., None] * self.loadings[piece, offset]
        return summed
