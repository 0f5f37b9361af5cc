"""One currency's step. docs/lmm.md derives it.

X_j is the zero bond to tenor date j, over the currency's bank account and over its price today. With R_j = X_j / X_j+1
and the forward's floor k_j, the log of R_j has the volatility v_j = loading_j x (1 - k_j / R_j) / (1 - k_j). A step
freezes v, so that each X_j moves as an exact lognormal martingale.
"""

import numpy as np

from cva_cli.arrays import Array
from cva_cli.errors import refuse
from cva_cli.market.dates import DAYS_A_YEAR
from cva_cli.market.snapshot import Market
from cva_cli.models.grid import Timeline
from cva_cli.models.legendre import StepPositions
from cva_cli.models.lmm.volatility import ForwardVolatility, period_days, tenor_dates
from cva_cli.models.spec import LmmSpec
from cva_cli.products.flows import Observations

_LEAST_ROOM = 0.002  # between a forward and its floor; any nearer, and its lognormal volatility is several times 100%
_HIGHEST_RISE = 0.25  # a forward this far above today's gains no more volatility, or lognormal rates would explode
_SUMS = np.tri(24, dtype=np.float32)  # products with this are several times faster than cumsum
_LEAST_BOND = 1e-30  # keeps ratios of bonds finite


def floors(spec: LmmSpec, market: Market, currency: str) -> Array:
    """For each period, the growth at a rate of minus the displacement, over today's forward growth."""
    years = period_days(spec) / DAYS_A_YEAR
    growth = np.exp(-np.diff(market.discount(currency).log(tenor_dates(spec))))
    if (lowest := (growth.min() - 1) / years) + spec.displacement < _LEAST_ROOM:
        raise refuse(
            f"{currency} has a forward rate of {lowest:.2%}, and model.lmm.displacement, {spec.displacement:.2%}, "
            f"keeps rates above {-spec.displacement:.2%}; raise it to {_LEAST_ROOM - lowest + 0.01:.1%} or more",
            "model",
            "lmm",
            "displacement",
        )
    ratios: Array = max(1 - years * spec.displacement, 0) / growth
    return ratios


class RateDynamics:
    """Steps are in single precision, which halves their time and leaves about 0.01bp of noise in a forward rate."""

    def __init__(
        self, volatility: ForwardVolatility, floors: Array, timeline: Timeline, positions: StepPositions, quanto: Array
    ) -> None:
        """`quanto` is, for each step, the FX volatility times its correlation with this currency's first factor."""
        self.volatility, self.timeline, self.positions, self._quanto = volatility, timeline, positions, quanto
        self.period = volatility.period
        self._floors, self._slopes = floors, (floors / (floors - 1)).astype(np.float32)[:, None]
        self._steepest = np.float32(np.expm1(-_HIGHEST_RISE * self.period / DAYS_A_YEAR))
        self._loadings = volatility.loadings.transpose(0, 2, 1).astype(np.float32)
        self._pieces, self.fronts = volatility.piece(timeline.knots), timeline.knots // self.period
        lengths = np.diff(timeline.knots)
        self._middles = (timeline.knots[:-1] + lengths / 2) / self.period - self.fronts[:-1]
        # For each position in a step, the loadings on the Legendre coefficients of W and of the integral of
        # (time - the step's middle) dW, which is what freezing the front forward's weight at the middle leaves out.
        step_days = np.ones(len(positions.days))
        step_days[positions.of_day[:-1]], step_days[positions.of_step] = lengths[timeline.step_of[:-1]], lengths
        quadrature = positions.quadrature
        motion = quadrature.loadings(1.0)
        past_middle = (positions.days - step_days / 2)[:, None] / DAYS_A_YEAR
        self._tilt = past_middle * motion - quadrature.loadings(quadrature.remaining)
        self._tilt_variance = (self._tilt**2).sum(axis=1)
        self._motion, self._overlap, self._years = (
            x.astype(np.float32) for x in (motion, (motion * self._tilt).sum(axis=1), positions.days / DAYS_A_YEAR)
        )

    def moved(self, step: int, bonds: Array, positions: Array, coefficients: Array) -> tuple[Array, Array]:
        """From X at a step's start, (tenor dates from the front on, paths), X at some positions in the step.

        `coefficients` is (factors, 4, paths). Also returns the front forward's normal volatility, (paths,).
        """
        count, front, piece = len(bonds) - 1, self.fronts[step], self._pieces[step]
        scales = bonds[1:] - bonds[:-1]
        scales /= bonds[:-1]
        np.maximum(scales, self._steepest, out=scales)
        scales *= self._slopes[front : front + count]
        scales += 1
        np.maximum(scales, 0, out=scales)
        loadings = self._bond_loadings(self._loadings[piece, :, :count], scales, float(self._middles[step]))
        front_volatility = float(self.volatility.normal[piece, 0]) * scales[0]
        years = self._years[positions, None]
        drivers = -self._motion[positions] @ coefficients
        drivers[0] += float(self._quanto[step]) * years + self._overlap[positions, None] * front_volatility
        logs = np.einsum("fjp,fdp->djp", loadings, drivers)
        logs -= years[:, None] / 2 * np.einsum("fjp,fjp->jp", loadings, loadings)
        moved = np.exp(logs, out=logs)
        moved *= bonds
        np.maximum(moved, _LEAST_BOND, out=moved)
        return moved, front_volatility

    @staticmethod
    def _bond_loadings(by_period: Array, scales: Array, elapsed: float) -> Array:
        """(factors, tenor dates, paths), of minus log X: the earlier periods' sum, less the front's past share."""
        factors, count = by_period.shape
        loadings = np.empty((factors, count + 1, scales.shape[1]), dtype=np.float32)
        np.multiply(by_period[:, :1] * -elapsed, scales[0], out=loadings[:, 0])
        for start in range(0, count, len(_SUMS)):
            stop = min(start + len(_SUMS), count)
            part, sums = loadings[:, start + 1 : stop + 1], _SUMS[: stop - start, : stop - start]
            np.matmul(sums * by_period[:, None, start:stop], scales[start:stop], out=part)
            part += loadings[:, start, None]
        return loadings

    def tilts(self, steps: Array, positions: Array, front_volatilities: Array, coefficients: Array) -> Array:
        """The log of the factor that all bonds have in common, from each step's start to a position in it."""
        logs: Array = (self._tilt[positions, None] @ coefficients)[:, 0]
        logs -= (self._quanto[steps] * self._overlap[positions])[:, None]
        logs -= self._tilt_variance[positions, None] / 2 * front_volatilities
        logs *= front_volatilities
        return logs

    def growth_floor(self, observations: Observations) -> Array:
        """The floor of the displaced lognormal whose volatility has this growth's slope in a parallel move of rates."""
        start, end = observations.start / self.period, observations.end / self.period
        ceilings = 1 / (1 - self._floors[((start + end) / 2).astype(np.intp)])
        # Bonds are linear between tenor dates, which bends their logs.
        bends = [x + x % 1 * (1 - x % 1) for x in (start, end)]
        span = np.maximum(end - start, 1 / self.period)
        floor: Array = 1 - 1 / np.maximum(1 + (ceilings - (bends[1] - bends[0]) / span) / span, 1)
        return floor
