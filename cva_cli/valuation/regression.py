"""Least-squares estimates of a conditional expectation, piecewise linear in a leading variable."""

from dataclasses import dataclass

import numpy as np

from cva_cli.arrays import Array

_KNOTS = np.array([-2.4, -1.7, -1.2, -0.8, -0.4, 0.0, 0.4, 0.8, 1.2, 1.7, 2.4])  # in standard deviations
_COARSE_KNOTS = np.array([-1.0, 0.0, 1.0])
_RIDGE = 1e-7


@dataclass(frozen=True)
class Regression:
    """Further variables enter by what the earlier ones leave unexplained, with slopes that vary with the first."""

    means: Array
    whitening: Array
    coefficients: Array

    @classmethod
    def fit(cls, variables: Array, targets: Array) -> "Regression":
        """`variables` is (variables, paths), and `targets` (paths,) or (targets, paths)."""
        means = variables.mean(axis=1, keepdims=True)
        rows: list[Array] = []
        centred = variables - means
        for row, variable in zip(np.eye(len(variables)), centred, strict=True):
            for earlier in rows:
                row = row - earlier * np.mean(variable * (earlier @ centred))
            deviation = (row @ centred).std()
            if deviation > 1e-3 * variable.std() + 1e-12 * np.abs(row @ means).item() + 1e-14:
                rows.append(row / deviation)
        whitening = np.array(rows).reshape(len(rows), len(variables))
        basis = _basis(whitening @ centred)
        normal = basis @ basis.T + np.diag([0.0, *[_RIDGE * basis.shape[1]] * (len(basis) - 1)])
        return cls(means, whitening, np.linalg.solve(normal, basis @ targets.T).T)

    def __call__(self, variables: Array) -> Array:
        estimates: Array = self.coefficients @ _basis(self.whitening @ (variables - self.means))
        return estimates


def _basis(standard: Array) -> Array:
    parts = [np.ones((1, standard.shape[1]))]
    if len(standard):
        leading, others = standard[:1], standard[1:]
        parts += [leading, np.maximum(leading - _KNOTS[:, None], 0), others, others**2, others * leading]
        parts += [other * np.maximum(leading - _COARSE_KNOTS[:, None], 0) for other in others]
    return np.concatenate(parts)
