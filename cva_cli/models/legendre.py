"""A Brownian motion inside a step, as a sum of four Legendre polynomials with standard normal coefficients.

Coefficient 0 is the step's increment and coefficient 1 its tilt. The last two bridge the days between: they are
scaled up to stand for all further terms, so that any single day has exactly the right variance and covariance with
the knots. Every job sees the same value on the same day.
"""

import numpy as np

from cva_cli.arrays import Array
from cva_cli.market.dates import DAYS_A_YEAR
from cva_cli.models.grid import Timeline

ORDERS = 4
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(5)


class Quadrature:
    """Integrals against dW from the start of a step to a day inside it, or to its end."""

    def __init__(self, elapsed_days: Array, step_days: Array) -> None:
        years, fraction = elapsed_days[:, None] / DAYS_A_YEAR, (elapsed_days / step_days)[:, None]
        self.remaining = years * (1 - _NODES) / 2  # years from each node to the day
        self._weights = years * _WEIGHTS / 2
        polynomials = np.polynomial.legendre.legvander(fraction * (_NODES + 1) - 1, ORDERS - 1)
        self._polynomials = polynomials * np.sqrt((2 * np.arange(ORDERS) + 1) * DAYS_A_YEAR / step_days[:, None, None])
        self._is_whole = elapsed_days == step_days

    def loadings(self, integrand: Array | float) -> Array:
        """(days, 4): the integral's loading on each coefficient. `integrand` is given at `remaining`."""
        loadings: Array = np.einsum("dn,dnk->dk", self._weights * integrand, self._polynomials)
        variance = (self._weights * integrand**2).sum(axis=1)
        missing = np.maximum(variance - (loadings[:, :2] ** 2).sum(axis=1), 0)
        loadings[:, 2:] *= np.sqrt(missing / np.maximum((loadings[:, 2:] ** 2).sum(axis=1), 1e-300))[:, None]
        # A step's end must not depend on the bridge, so there the tilt takes up the little that is missing.
        whole = self._is_whole
        loadings[whole, 1] = np.sign(loadings[whole, 1]) * np.sqrt(loadings[whole, 1] ** 2 + missing[whole])
        loadings[whole, 2:] = 0
        return loadings


class StepPositions:
    """The distinct (days elapsed, step length) pairs of a timeline, so that each is integrated only once."""

    def __init__(self, timeline: Timeline) -> None:
        lengths = np.append(np.diff(timeline.knots), 1)
        self.elapsed = np.arange(timeline.horizon + 1) - timeline.knots[timeline.step_of]
        width = int(lengths.max()) + 1
        keys = np.concatenate((lengths[timeline.step_of] * width + self.elapsed, lengths[:-1] * (width + 1)))
        distinct, position = np.unique(keys, return_inverse=True)
        self.of_day, self.of_step = position[: len(self.elapsed)], position[len(self.elapsed) :]
        self.days = distinct % width
        self.quadrature = Quadrature(self.days, distinct // width)
