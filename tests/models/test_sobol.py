import numpy as np
import pytest
import QuantLib as ql

from cva_cli.models.sampling import SCRAMBLINGS, blocks
from cva_cli.models.sobol import SOBOL_DIMENSIONS, _directions, step_normals, uniforms


@pytest.mark.parametrize("bit", [0, 3, 11, 19])
def test_the_direction_numbers_are_joe_and_kuos(bit):
    generator = ql.SobolRsg(SOBOL_DIMENSIONS, 0, ql.SobolRsg.JoeKuoD7)
    generator.skipTo(2 ** (bit + 1) - 2)  # in Gray-code order the next point is the direction number itself
    assert list(generator.nextInt32Sequence()) == _directions()[bit].tolist()


def test_each_scrambling_has_one_point_in_every_interval_of_each_dimension():
    points = np.hstack([uniforms(block, SOBOL_DIMENSIONS) for block in blocks(seed=7, paths=2048)])
    intervals = np.sort((points.reshape(SOBOL_DIMENSIONS, -1, SCRAMBLINGS) * 128).astype(int), axis=1)
    assert (intervals == np.arange(128)[:, None]).all()


def test_the_bridge_gives_independent_standard_increments_on_uneven_steps():
    knots, paths = np.array([0, 1, 8, 30, 130, 137, 237]), 8192
    normals = np.concatenate([step_normals(block, knots, 2) for block in blocks(3, paths)], axis=2).reshape(-1, paths)
    assert np.abs(normals @ normals.T / paths - np.eye(len(normals))).max() < 4 / paths**0.5
