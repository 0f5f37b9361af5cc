import numpy as np
import pytest
from scipy.special import ndtr, ndtri

from cva_cli.normal import normal_cdf, normal_quantile


@pytest.mark.parametrize(("dtype", "lowest", "tolerance"), [(np.float64, -35, 1e-12), (np.float32, -8, 3e-6)])
def test_the_distribution_is_scipys_far_into_the_lower_tail(dtype, lowest, tolerance):
    x = np.linspace(lowest, 40, 20_001).astype(dtype)
    assert normal_cdf(x).dtype == dtype
    np.testing.assert_allclose(normal_cdf(x), ndtr(x.astype(float)), rtol=tolerance)


def test_the_distribution_takes_scalars_and_infinities():
    assert normal_cdf(0.3) == pytest.approx(ndtr(0.3), rel=1e-14)
    assert normal_cdf(np.array([-np.inf, np.inf])) == pytest.approx([0, 1], abs=1e-250)


def test_quantiles_are_scipys_for_every_sobol_point():
    lower = np.geomspace(2.0**-33, 0.5, 5001)
    probabilities = np.concatenate((lower, 1 - lower, np.random.default_rng(1).random(5000)))
    np.testing.assert_allclose(normal_quantile(probabilities), ndtri(probabilities), atol=4e-7)
