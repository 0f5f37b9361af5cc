"""The market factors and their correlations."""

import numpy as np
import pytest

from cva_cli.models.factors import Factors, conflicting
from cva_cli.models.sampling import blocks
from tests.models.runs import built
from tests.support import DOLLARS, DROP


@pytest.mark.parametrize(
    ("model", "words"),
    [
        (
            {"correlations": [["EUR", "USD", 0.9], ["EUR", "EURUSD", 0.9]]},
            "[EUR, USD, 0.9], [EUR, EURUSD, 0.9] cannot hold together",
        ),
        ({"correlations": [["EUR", "USD", 1.2]]}, "1.2"),
        ({"correlations": [["EUR", "EURUSX", 0.2]]}, "did you mean 'EURUSD'"),
        ({"correlations": [["EUR", "EURUSD", 0.2], ["USDEUR", "EUR", -0.2]]}, "already set"),
        ({"correlations": [["EUR", "EUR", 0.5]]}, "already set"),
        ({"fx": {"EURUSD": DROP}, "correlations": []}, "USD has no FX model"),
        ({"fx": {"USDEUR": {"volatility": 0.09}}}, "must be the only pair"),
        ({"rates": {"USD": DROP}, "correlations": []}, "needs a model for USD"),
    ],
)
def test_a_fault_in_the_factors_is_refused_with_its_line(desk, model, words):
    result = desk.write(DOLLARS, {"model": model}).cva("gen-market", code=2)
    assert words in result.stderr
    assert "run.yaml:" in result.stderr


def test_simulated_moves_have_the_correlations_of_the_pair_as_it_is_written(desk):
    _, model, _ = built(desk, [0, 7], DOLLARS)
    day, moves = np.array([7]), []
    for block in blocks(1, 4096):
        paths = model.paths(model.draw(block))
        dollars_a_euro = paths.carrier("EUR", day) / paths.carrier("USD", day)
        moves.append(np.log([*(1 / paths.bonds(code, day, day + 30) for code in ("EUR", "USD")), dollars_a_euro])[:, 0])
    np.testing.assert_allclose(np.corrcoef(np.hstack(moves))[[0, 0, 1], [1, 2, 2]], [0.5, 0.2, -0.2], atol=0.01)


@pytest.mark.parametrize("rank", range(1, 6))
def test_the_root_gives_the_correlations_back_even_where_they_are_singular(rank):
    vectors = np.random.default_rng(rank).normal(size=(5, rank))
    vectors /= np.linalg.norm(vectors, axis=1, keepdims=True)
    factors = Factors(("EUR", "GBP", "USD"), {}, vectors @ vectors.T)
    assert not conflicting(factors.correlation)
    np.testing.assert_allclose(factors.root @ factors.root.T, factors.correlation, atol=1e-8)


def test_only_the_factors_in_a_conflict_are_blamed():
    correlation = np.eye(5)
    for first, second, value in ((0, 2, 0.8), (2, 4, 0.8), (0, 4, -0.5), (1, 3, 0.9)):
        correlation[first, second] = correlation[second, first] = value
    assert conflicting(correlation) == {0, 2, 4}
