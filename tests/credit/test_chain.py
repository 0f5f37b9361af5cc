import numpy as np
import pytest

from cva_cli.credit.chain import rating_chain, rating_curve
from cva_cli.credit.matrix import RatingMatrix, generator_of, with_diagonal
from cva_cli.market.curves import Curve
from tests.credit.runs import SCALE, transition

MATRIX = RatingMatrix(tuple(SCALE), generator_of(transition(1))[None])
GRID = np.array([0, 7, 30, 31, 200, 365, 900, 1825, 3650])


def test_with_its_ratings_own_curve_a_name_moves_by_the_matrix():
    for curve in (None, rating_curve(MATRIX, 1, GRID)):
        exact = np.array([transition(day / 365)[1, :-1] for day in GRID])
        assert rating_chain(MATRIX, 1, GRID, curve).alive == pytest.approx(exact, abs=1e-8)


@pytest.mark.parametrize("seed", range(12))
def test_any_matrix_is_scaled_to_any_curve(seed):
    generator = np.random.default_rng(seed)
    rates = generator.exponential(0.05, (3, 5, 5)) * (generator.random((3, 5, 5)) < 0.7)
    rates[:, -1] = 0
    hazards = 10 ** generator.uniform(-5, 0.5, 3) * (generator.random(3) < 0.8)
    curve = Curve(np.array([100, 1000, 3000]), hazards)
    chain = rating_chain(RatingMatrix(tuple(SCALE), with_diagonal(rates)), seed % 4, GRID, curve)
    assert chain.moves.min() >= 0
    assert chain.moves.sum(axis=2) == pytest.approx(1, abs=1e-9)
    assert np.log(chain.alive.sum(axis=1)) == pytest.approx(curve.log(GRID), rel=1e-6, abs=1e-12)


@pytest.mark.parametrize("step", [365, 30])
def test_ratings_drawn_given_default_times_have_the_matrix_law_on_any_grid(step):
    grid, count, generator = np.arange(0, 3651, step), 100_000, np.random.default_rng(4)
    chain, times = rating_chain(MATRIX, 1, grid, None), grid / 365
    default_steps = np.searchsorted([transition(time)[1, -1] for time in times], generator.random(count))
    ratings = chain.draw(default_steps, generator).dense(1, len(grid), count)
    states = np.where(np.arange(len(grid))[:, None] < default_steps, ratings, 4)

    def assert_shares(cells, exact):
        shares = np.bincount(cells, minlength=exact.size) / count
        assert (np.abs(shares - exact.ravel()) <= 4.5 * np.sqrt(np.abs(exact.ravel()) / count) + 1e-12).all()

    middle = len(grid) // 3
    joint = transition(times[middle])[1, :, None] * transition(times[-1] - times[middle])
    assert_shares(5 * states[middle] + states[-1], joint)
    before_default = sum(transition(time)[1, :-1] for time in times[:-1]) * transition(step / 365)[:-1, -1]
    assert_shares(ratings[-1, default_steps < len(grid)], before_default)
