"""`cva calibrate-matrix`: the risk-neutral rating matrix."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from cva_cli.credit.matrix import RatingMatrix
from cva_cli.credit.matrix_methods import MatrixProblem
from cva_cli.errors import ToleranceError, log, refuse
from cva_cli.stages.context import Context, noting
from cva_cli.store.matrix_file import write_matrix
from cva_cli.tables import Table, from_rows

_USUAL_YEARS = (1.0, 2.0, 3.0, 5.0, 7.0, 10.0, 20.0, 30.0)


def calibrate_matrix(context: Context) -> None:
    spec = context.run.spec.matrix
    if spec is None:
        raise refuse("the run file has no matrix section; add one, or skip calibrate-matrix", "matrix")
    with noting() as notes:
        problem = MatrixProblem(spec)
        calibration = problem.calibrate(spec.method)
        matrix, years = calibration.matrix, problem.years if len(problem.years) else np.array(_USUAL_YEARS)
        fit = _fit_table(problem, matrix)
        misses = np.abs(np.subtract(fit["fitted"], fit["target"]))
        if spec.tolerance is not None and misses[worst := int(misses.argmax())] > spec.tolerance:
            where = f"{fit['rating'][worst]}'s default probability in year {fit['year'][worst]:g}"
            raise ToleranceError(
                f"the matrix misses {where} by {misses[worst]:.2%}, over matrix.tolerance, {spec.tolerance:.2%}"
            )
        with context.creating(context.matrix_header(), context.provenance.matrix(), notes) as output:
            write_matrix(output, matrix)
            states = (*matrix.ratings, "D")
            output.table(
                "matrix", {"from": list(states)} | dict(zip(states, matrix.transition(0, 1).T.tolist(), strict=True))
            )
            output.table("fit", fit)
            if len(problem.years):
                output.table("methods", _comparison(problem, matrix))
            output.table("default_sources", _default_sources(matrix, years.tolist()))
            if calibration.premiums.size:
                rows = [
                    (r, k + 1, x)
                    for k, row in enumerate(calibration.premiums)
                    for r, x in zip(matrix.ratings, row, strict=True)
                ]
                output.table("premiums", from_rows(("rating", "year", "premium"), rows))


def _fit_table(problem: MatrixProblem, matrix: RatingMatrix) -> Table:
    """With no default probabilities to meet, the targets are those of the given matrix's own powers."""
    years, targets = problem.years, problem.targets
    if not len(years):
        years = np.array(_USUAL_YEARS)
        targets = np.array([np.linalg.matrix_power(problem.historical, int(year))[:-1, -1] for year in years])
    fitted = matrix.default_probabilities(years)
    rows = [
        (rating, float(year), targets[k, r], fitted[k, r], fitted[k, r] - targets[k, r])
        for r, rating in enumerate(matrix.ratings)
        for k, year in enumerate(years)
    ]
    return from_rows(("rating", "year", "target", "fitted", "error"), rows)


@contextmanager
def _silenced() -> Iterator[None]:
    level = log.level
    log.setLevel(logging.ERROR)
    try:
        yield
    finally:
        log.setLevel(level)


def _comparison(problem: MatrixProblem, chosen: RatingMatrix) -> Table:
    rows = []
    for method in problem.possible_methods():
        with _silenced():  # the repairs of a method that is not used would mislead
            matrix = chosen if method == problem.spec.method else problem.calibrate(method).matrix
        squares = problem.misses(matrix) ** 2
        weighted = np.average(squares.mean(axis=1), weights=problem.weights)
        least_kept = min(np.diag(matrix.transition(year, year + 1)).min() for year in range(len(matrix.generators)))
        rows.append(
            (method, matrix is chosen, np.sqrt(squares.mean()), np.sqrt(weighted), np.sqrt(squares.max()), least_kept)
        )
    return from_rows(("method", "used", "rms_error", "weighted_rms_error", "largest_error", "least_kept"), rows)


def _default_sources(matrix: RatingMatrix, years: list[float]) -> Table:
    """A jump to default is one from the rating held today; any other comes after a migration."""
    sources = {year: matrix.default_sources(year) for year in years}
    rows = [
        (rating, year, source, "jump" if source == rating else "migration", x, x / max(split[r].sum(), 1e-300))
        for r, rating in enumerate(matrix.ratings)
        for year, split in sources.items()
        for source, x in zip(matrix.ratings, split[r], strict=True)
    ]
    return from_rows(("rating", "year", "defaults_from", "kind", "probability", "share"), rows)
