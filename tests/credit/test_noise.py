import numpy as np
import pytest
from scipy import stats

from cva_cli.credit.noise import LEVEL_OF_ZERO, LEVELS_A_DEVIATION, Discrete, probabilities_under, standard_normals


def test_draws_are_independent_normals_into_the_tails():
    draws = standard_normals(np.random.default_rng(1), 4, 250_001).astype(float)
    assert stats.kstest(draws.ravel(), "norm").pvalue > 0.001
    expected = draws.size * stats.norm.cdf(-3.5)
    for count in ((draws < -3.5).sum(), (draws > 3.5).sum()):
        assert abs(count - expected) < 4 * np.sqrt(expected)
    for power in (1, 2):  # the two halves share their radii
        assert np.abs(np.corrcoef(draws**power) - np.eye(4)).max() < 4 / np.sqrt(draws.shape[1])


@pytest.mark.parametrize("slots", [1, 7, 256])
def test_discrete_quantiles_invert_each_rows_distribution(slots):
    generator = np.random.default_rng(slots)
    weights = generator.random((5, 9)) * (generator.random((5, 9)) < 0.7)
    rows, uniforms = generator.integers(5, size=2000), generator.random(2000)
    exact = (np.cumsum(weights, axis=1)[rows] <= (uniforms * weights.sum(axis=1)[rows])[:, None]).sum(axis=1)
    assert Discrete(weights, slots).quantiles(rows, uniforms).tolist() == exact.tolist()


def tabulated(x):
    found = np.empty(len(x), dtype=np.float32)
    probabilities_under((LEVEL_OF_ZERO + LEVELS_A_DEVIATION * x).astype(np.float32), found)
    return found.astype(float)


def test_the_table_has_no_bias_even_in_a_move_smaller_than_its_spacing():
    x = np.random.default_rng(2).normal(-2, 1, 400_000)
    assert tabulated(x).mean() == pytest.approx(stats.norm.cdf(x).mean(), rel=1e-5)
    assert (tabulated(x + 2e-5) - tabulated(x)).mean() == pytest.approx(2e-5 * stats.norm.pdf(x).mean(), rel=0.03)
    assert tabulated(np.array([-1e12, -8, 6, 1e12])).tolist() == [0, 0, 1, 1]
