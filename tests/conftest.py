import os

import pytest

pytest.register_assert_rewrite("tests.support", "tests.sensitivities.reruns")

for variable in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS"):  # before numpy loads, as the command does
    os.environ[variable] = "1"
os.environ["CVA_DEBUG"] = "1"  # an unexpected failure fails its test with a traceback


@pytest.fixture
def desk(tmp_path):
    from tests.support import Desk

    return Desk(tmp_path)
