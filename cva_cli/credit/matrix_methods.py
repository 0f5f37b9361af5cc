"""Four ways to a risk-neutral rating matrix (paper, section 5)."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property, partial

import numpy as np

from cva_cli.arrays import Array
from cva_cli.credit.matrix import RatingMatrix, expm, generator_of, repaired_generator, with_diagonal
from cva_cli.credit.spec import MatrixMethod, MatrixSpec
from cva_cli.errors import log

_LEAST_PRIOR_RATE = 2e-4
_PULL = 0.004  # a rate e times its prior costs as much as a default probability that misses by this
_LEAST_PREMIUM = 0.01
_NUDGE = 1e-6
_USUAL_EXIT = 0.48  # a rating that is left at this rate keeps 62% a year


@dataclass(frozen=True)
class Calibration:
    """`premiums` are (years, ratings), for the methods that have them."""

    matrix: RatingMatrix
    premiums: Array = field(default_factory=lambda: np.empty((0, 0)))


class MatrixProblem:
    """A checked spec as arrays: the tables are complete and the rows of `one_year` sum to one."""

    def __init__(self, spec: MatrixSpec) -> None:
        self.spec, self.ratings = spec, spec.ratings
        self.years = np.array(sorted(spec.default_probabilities))
        self.targets = np.array([[spec.default_probabilities[year][r] for r in spec.ratings] for year in self.years])
        listed = sorted(spec.weights) or [1.0]
        self.weights = np.interp(self.years, listed, [spec.weights.get(year, 1.0) for year in listed])

    @cached_property
    def historical(self) -> Array:
        rows = [[self.spec.one_year[source][to] for to in (*self.ratings, "D")] for source in self.ratings]
        return np.vstack((rows, np.eye(len(self.ratings) + 1)[-1]))

    def possible_methods(self) -> list[MatrixMethod]:
        if self.spec.one_year and self.spec.default_probabilities:
            return ["given", "fit", "jlt", "mcnulty-levin"]
        return [self.spec.method]

    def calibrate(self, method: MatrixMethod) -> Calibration:
        methods = {"given": _given, "fit": _fit, "jlt": _jlt, "mcnulty-levin": _mcnulty_levin}
        return methods[method](self)

    def misses(self, matrix: RatingMatrix) -> Array:
        misses: Array = matrix.default_probabilities(self.years) - self.targets
        return misses

    def report_floor(self, rates: Array) -> None:
        if low := [rating for rating, rate in zip(self.ratings, rates, strict=True) if rate < self.spec.default_floor]:
            floor = f"{self.spec.default_floor * 1e4:g}bp"
            log.warning(f"matrix: raised the default rate of {', '.join(low)} to matrix.default_floor, {floor} a year")


def _given(problem: MatrixProblem) -> Calibration:
    return Calibration(RatingMatrix(problem.ratings, repaired_generator(problem.historical, problem.ratings)[None]))


def _fit(problem: MatrixProblem) -> Calibration:
    """Levenberg-Marquardt on the logs of the generator's rates. Default probabilities do not identify migration,
    so each rate is pulled toward a prior, and a rating is left no faster than is usual or than the prior has it."""
    from scipy.optimize import least_squares

    count = len(problem.ratings)
    free = ~np.eye(count + 1, dtype=bool)
    free[-1] = False
    prior = generator_of(problem.historical) if problem.spec.one_year else _built_in_prior(problem)
    start = np.log(np.maximum(prior[free], _LEAST_PRIOR_RATE))
    ceilings = np.maximum(-np.diag(with_diagonal(prior)), _USUAL_EXIT)
    gaps, gap_of = np.unique(np.diff(problem.years, prepend=0.0), return_inverse=True)
    scale = np.sqrt(problem.weights / problem.weights.max())[:, None]

    def generators(logs: Array) -> Array:
        rates = np.zeros((len(logs), count + 1, count + 1))
        rates[:, free] = np.exp(np.minimum(logs, 5.0))
        return with_diagonal(rates)

    def residuals(logs: Array) -> Array:
        rates, defaulted, found = generators(logs), np.eye(count + 1)[:, -1:], []
        year = expm(rates)
        steps = [expm(gap * rates) if gap % 1 else np.linalg.matrix_power(year, int(gap)) for gap in gaps]
        for gap in gap_of:
            defaulted = steps[gap] @ defaulted
            found.append(defaulted[:, :-1, 0])
        misses = (scale * (np.stack(found, axis=1) - problem.targets)).reshape(len(logs), -1)
        too_fast = np.maximum(-np.einsum("nrr->nr", rates) - ceilings, 0)
        return np.hstack((misses, _PULL * np.sqrt(problem.spec.prior_weight) * (logs - start), too_fast))

    fitted = least_squares(
        lambda x: residuals(x[None])[0], start, _jacobian(residuals), method="lm", ftol=1e-6, x_scale=1.0
    )
    return Calibration(RatingMatrix(problem.ratings, generators(fitted.x[None])))


def _jacobian(residuals: Callable[[Array], Array]) -> Callable[[Array], Array]:
    """By differences, all in one batch."""

    def jacobian(x: Array) -> Array:
        values = residuals(np.vstack((x, x + _NUDGE * np.eye(len(x)))))
        slopes: Array = (values[1:] - values[0]).T / _NUDGE
        return slopes

    return jacobian


def _built_in_prior(problem: MatrixProblem) -> Array:
    """A move of one rating down at 8% a year and up at 4%, a quarter as often for each further one."""
    count = len(problem.ratings)
    notches = np.arange(count) - np.arange(count)[:, None]
    rates = np.zeros((count + 1, count + 1))
    rates[:-1, :-1] = np.where(notches > 0, 0.08, 0.04) * 0.25 ** (np.abs(notches) - 1.0)
    rates[:-1, -1] = -np.log1p(-np.minimum(problem.targets[0], 0.99)) / problem.years[0]
    return rates


def _jlt(problem: MatrixProblem) -> Calibration:
    """Jarrow, Lando and Turnbull: each year, each rating's historical rates times a premium that meets that year's
    default probabilities. Between the listed years the targets have flat hazard rates."""
    rates = repaired_generator(problem.historical, problem.ratings)
    cap, count = problem.spec.premium_cap, len(problem.ratings)
    problem.report_floor(rates[:-1, -1])
    rates[:-1, -1] = np.maximum(rates[:-1, -1], problem.spec.default_floor)
    historical = with_diagonal(rates)
    known = np.vstack((np.zeros(count), np.log1p(-np.minimum(problem.targets, 1 - 1e-9))))
    state, premiums = np.eye(count + 1)[:-1], [np.ones(count)]
    for year in range(1, int(np.ceil(problem.years[-1])) + 1):
        until = min(year, problem.years[-1])
        target = -np.expm1([np.interp(until, [0, *problem.years], column) for column in known.T])
        residuals = partial(_jlt_misses, state, (until - year + 1) * historical, target)
        premiums.append(_least_squares_within(residuals, premiums[-1], _LEAST_PREMIUM, cap))
        state = state @ expm(np.append(premiums[-1], 0)[:, None] * historical)
    found = np.array(premiums[1:])
    if at_bound := int(((found > cap - 1e-6) | (found < _LEAST_PREMIUM + 1e-6)).sum()):
        log.warning(
            f"matrix: {at_bound} of {found.size} JLT premiums stop at {_LEAST_PREMIUM:g} or at matrix.premium_cap, "
            f"{cap:g}; the fit table shows what is then missed"
        )
    return Calibration(RatingMatrix(problem.ratings, np.pad(found, ((0, 0), (0, 1)))[:, :, None] * historical), found)


def _jlt_misses(state: Array, generator: Array, target: Array, premiums: Array) -> Array:
    """A row for each row of premiums."""
    scaled = np.hstack((premiums, np.zeros((len(premiums), 1))))[:, :, None] * generator
    misses: Array = (state @ expm(scaled)[:, :, -1:])[:, :, 0] - target
    return misses


def _least_squares_within(residuals: Callable[[Array], Array], x: Array, low: float, high: float) -> Array:
    """Gauss-Newton with each step solved within the bounds. scipy's own bounded methods stall or crawl here, where
    half of the premiums end on a bound."""
    from scipy.optimize import lsq_linear

    lengths = 0.5 ** np.arange(6)[:, None]
    misses = residuals(x[None])[0]
    for _ in range(30):
        step = lsq_linear(_jacobian(residuals)(x) / _NUDGE, -misses / _NUDGE, (low - x, high - x), "bvls").x
        tried = residuals(x + lengths * step)
        gains = 1 - (tried**2).sum(axis=1) / max(misses @ misses, 1e-300)
        if (gain := gains[best := gains.argmax()]) > 0:
            x, misses = np.clip(x + lengths[best] * step, low, high), tried[best]
        if gain < 1e-3 or np.abs(misses).max() < 1e-12:
            break
    return x


def _mcnulty_levin(problem: MatrixProblem) -> Calibration:
    """Eq. 9: the probability of ending at or under each rating moves by one premium, in standard deviations."""
    from scipy.optimize import minimize_scalar
    from scipy.special import ndtr, ndtri

    historical = problem.historical[:-1].copy()
    problem.report_floor(historical[:, -1])
    historical[:, -1] = np.maximum(historical[:, -1], problem.spec.default_floor)
    at_or_under = np.cumsum(historical[:, ::-1], axis=1)[:, ::-1]
    bounds = ndtri(np.minimum(at_or_under / at_or_under[:, :1], 1))

    def one_year(premium: float) -> Array:
        return np.vstack((-np.diff(ndtr(bounds + premium), axis=1, append=0.0), problem.historical[-1]))

    def error(premium: float) -> float:
        misses = problem.misses(RatingMatrix(problem.ratings, generator_of(one_year(premium))[None]))
        return float(problem.weights @ (misses**2).sum(axis=1))

    premium = problem.spec.premium
    if premium is None:
        premium = float(minimize_scalar(error, bounds=(-2, 2), method="bounded", options={"xatol": 1e-6}).x)
    generator = repaired_generator(one_year(premium), problem.ratings)
    return Calibration(RatingMatrix(problem.ratings, generator[None]), np.full((1, len(problem.ratings)), premium))
