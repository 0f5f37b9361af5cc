"""Least-squares estimates of a conditional expectation, piecewise linear in a leading variable."""

from dataclasses import dataclass

import numpy as np

from cva_cli.arrays import Array

_KNOTS = np.array([-2.4, -1.7, -1.2, -0.8, -0.4, 0.0, 0.4, 0.8, 1.2, 1.7, 2.4])  # in standard deviations
_COARSE_KNOTS = np.array([-1.0, 0.0, 1.0])
_HEDGE_KNOTS = np.arange(-3.0, 3.0)
_RIDGE = 1e-7
_HEDGE_RIDGE = 3e-4  # assets that move as one differ by rounding, and a hedge in that would make greeks noisy
_LEAST_MOVE = 1e-4


@dataclass(frozen=True)
class Regression:
    """Further variables enter by what the earlier ones leave unexplained, with slopes that vary with the first."""

    means: Array
    whitening: Array
    coefficients: Array

    @classmethod
    def fit(cls, variables: Array, targets: Array) -> "Regression":
        """`variables` is (variables, paths), and `targets` (paths,) or (targets, paths)."""
        means, whitening = _standardising(variables)
        return cls(means, whitening, _least_squares(_basis(whitening @ (variables - means)), targets))

    @classmethod
    def hedged(cls, variables: Array, targets: Array, moves: Array) -> tuple["Regression", Array]:
        """As `fit`, together with holdings of assets, whose gains it returns too.

        `moves` is (assets, paths), with a mean of 0 given the variables. The holdings of the first two assets follow
        the leading variable closely, and the others' roughly.
        """
        means, whitening = _standardising(variables)
        basis = _basis(standard := whitening @ (variables - means))
        moves = moves / (moves.std(axis=1, keepdims=True) + _LEAST_MOVE)
        leading = standard[:1].sum(axis=0)  # 0 where no variable varies
        holdings = np.concatenate((basis[:1], np.clip(leading - _HEDGE_KNOTS[:, None], 0, 1), standard[1:]))
        hedges = np.concatenate([holdings * moves[0], holdings * moves[1], moves[2:], moves[2:] * leading])
        coefficients = _least_squares(np.concatenate((basis, hedges)), targets, len(hedges))
        return cls(means, whitening, coefficients[: len(basis)]), coefficients[len(basis) :] @ hedges

    def __call__(self, variables: Array) -> Array:
        estimates: Array = self.coefficients @ _basis(self.whitening @ (variables - self.means))
        return estimates


def _standardising(variables: Array) -> tuple[Array, Array]:
    """The means, and the rows that turn the centred variables into uncorrelated ones of unit variance."""
    means = variables.mean(axis=1, keepdims=True)
    centred = variables - means
    covariance = centred @ centred.T / variables.shape[1]
    rows: list[Array] = []
    for number, row in enumerate(np.eye(len(variables))):
        for earlier in rows:
            row = row - earlier * (earlier @ covariance[number])
        deviation = np.sqrt(max(row @ covariance @ row, 0))
        if deviation > 1e-3 * np.sqrt(covariance[number, number]) + 1e-12 * np.abs(row @ means).item() + 1e-14:
            rows.append(row / deviation)
    return means, np.array(rows).reshape(len(rows), len(variables))


def _least_squares(basis: Array, targets: Array, hedges: int = 0) -> Array:
    """The first function is the constant, which the ridge leaves alone, and the last ones are the hedges."""
    ridges = np.repeat([0, _RIDGE, _HEDGE_RIDGE], [1, len(basis) - 1 - hedges, hedges])
    normal = basis @ basis.T + np.diag(ridges * basis.shape[1])
    coefficients: Array = np.linalg.solve(normal, basis @ targets.T).T
    return coefficients


def _basis(standard: Array) -> Array:
    parts = [np.ones((1, standard.shape[1]))]
    if len(standard):
        leading, others = standard[:1], standard[1:]
        parts += [leading, np.maximum(leading - _KNOTS[:, None], 0), others, others**2, others * leading]
        parts += [other * np.maximum(leading - _COARSE_KNOTS[:, None], 0) for other in others]
    return np.concatenate(parts)
