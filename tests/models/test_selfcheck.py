"""The self-check raises no false alarm, however few the paths and however skewed the prices."""

import numpy as np
import pytest

from cva_cli.models.sampling import SCRAMBLINGS
from cva_cli.models.selfcheck import Verdict

PRICES = 23 * 10  # in a run of ten currencies
RUNS = 10_000


def verdict(points, deviation, count, drift=0.0):
    """On `count` independent lognormal prices, each from `points` independent points in every scrambling."""
    normals = np.random.default_rng(points).standard_normal((points, count, SCRAMBLINGS), dtype=np.float32)
    logs = deviation * normals - deviation**2 / 2 + drift
    return Verdict.of(np.stack([x.mean(axis=0) for x in (np.exp(logs), logs, logs**2)]), points * SCRAMBLINGS)


@pytest.mark.parametrize("deviation", [0.01, 1.0, 4.0])
def test_ten_thousand_runs_of_ten_currencies_on_16_paths_raise_no_alarm(deviation):
    assert verdict(1, deviation, PRICES * RUNS).holds.all()


@pytest.mark.parametrize(("points", "count"), [(4, 200_000), (32, 20_000), (512, 2000)])
@pytest.mark.parametrize("deviation", [0.01, 1.0, 2.0, 4.0])
def test_with_more_paths_no_miss_comes_near_its_tolerance(points, count, deviation):
    found = verdict(points, deviation, count)
    assert (np.abs(found.ratio - 1) / found.tolerance).max() < 0.8


@pytest.mark.parametrize("drift", [-0.06, 0.06])
def test_a_drift_of_a_fifth_of_a_deviation_is_caught(drift):
    assert not verdict(512, 0.3, 100, drift).holds.any()
