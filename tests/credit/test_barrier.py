import numpy as np
import pytest
from scipy import stats

from cva_cli.credit.barrier import solve_barrier
from cva_cli.credit.layers import credit_layers
from cva_cli.credit.spec import BarrierSpec, CreditSpec
from tests.credit.runs import survivors

GRIDS = {
    "quarterly": np.arange(0, 3651, 91),
    "uneven": np.array([0, 7, 14, 30, 60, 90, 91, 180, 270, 364, 365, 450, 540, 730]),
    "yearly": np.arange(0, 3651, 365),
}


def solved(grid, hazard, **spec):
    survival = np.exp(-hazard * grid / 365)
    return solve_barrier(grid, survival, credit_layers(CreditSpec({}, **spec))).mean, survival


@pytest.mark.parametrize("hazard", [0.002, 0.03, 0.5])
@pytest.mark.parametrize("grid", GRIDS)
def test_first_passage_by_quadrature_gives_the_curve(grid, hazard):
    barrier, survival = solved(GRIDS[grid], hazard)
    assert 1 - survivors(barrier, GRIDS[grid] / 365)[1:] == pytest.approx(1 - survival[1:], rel=0.004, abs=0.5 / 81920)


@pytest.mark.parametrize("freedom", [2, 4, 30])
def test_with_fat_tails_the_first_barrier_is_the_student_quantile_of_equation_7(freedom):
    barrier, survival = solved(GRIDS["yearly"], 0.01, degrees_of_freedom=freedom)
    assert barrier[0] == pytest.approx(stats.t.ppf(1 - survival[1], freedom), rel=0.002)


@pytest.mark.parametrize("reversion", [0.0, 0.5, 3.0])
def test_a_stochastic_barrier_holds_against_a_simulation_of_equation_8(reversion):
    grid, volatility, count = np.arange(0, 1826, 73), 0.8, 100_000
    barrier, survival = solved(grid, 0.04, barrier=BarrierSpec(reversion, volatility))
    generator, step, alive = np.random.default_rng(3), 0.2, np.ones(count, dtype=bool)
    variance = -np.expm1(-2 * reversion * step) / (2 * reversion) if reversion else step
    asset = level = np.zeros(count)
    for mean, target in zip(barrier, survival[1:], strict=True):
        asset = asset + np.sqrt(step) * generator.standard_normal(count)
        level = level * np.exp(-reversion * step) + volatility * np.sqrt(variance) * generator.standard_normal(count)
        alive &= asset > mean + level
        assert abs(alive.mean() - target) < 4 * np.sqrt(target * (1 - target) / count)


def test_a_step_with_no_hazard_has_a_barrier_out_of_reach():
    grid, survival = np.array([0, 365, 730, 1095]), np.array([1, 0.95, 0.95, 0.9])
    barrier = solve_barrier(grid, survival, credit_layers(CreditSpec({}))).mean
    assert barrier[1] < -100
    assert survivors(barrier[[0, 2]], np.array([0, 1, 3]))[1:] == pytest.approx([0.95, 0.9], abs=2e-4)
