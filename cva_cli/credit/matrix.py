"""The rating matrix, held as generators so that it serves any step length."""

from dataclasses import dataclass

import numpy as np

from cva_cli.arrays import Array
from cva_cli.errors import log


def expm(generators: Array) -> Array:
    from scipy import linalg  # runs with no matrix are spared this import

    return np.asarray(linalg.expm(generators))


def with_diagonal(rates: Array) -> Array:
    """Generators whose rows sum to zero, from their off-diagonal rates."""
    identity = np.eye(rates.shape[-1])
    off_diagonal = rates * (1 - identity)
    generators: Array = off_diagonal - identity * off_diagonal.sum(axis=-1, keepdims=True)
    return generators


def generator_of(matrix: Array) -> Array:
    """The valid generator nearest to a one-year matrix's logarithm: a negative rate is taken from the row's others."""
    from scipy import linalg

    off_diagonal = 1 - np.eye(len(matrix))
    if (np.abs(np.angle(values := np.linalg.eigvals(matrix))) < 3).all() and np.abs(values).min() > 1e-6:
        rates = np.real(linalg.logm(matrix)) * off_diagonal
    else:  # no real logarithm: assume at most one move a year
        stay = np.clip(np.diag(matrix), 1e-6, 1 - 1e-12)[:, None]
        rates = matrix * off_diagonal * np.log(stay) / (stay - 1)
    rates[-1] = 0
    positive = np.maximum(rates, 0)
    kept = np.maximum(rates.sum(axis=1), 0) / np.maximum(positive.sum(axis=1), 1e-300)
    return with_diagonal(positive * kept[:, None])


def repaired_generator(matrix: Array, ratings: tuple[str, ...]) -> Array:
    generator = generator_of(matrix)
    change = np.abs(expm(generator) - matrix)
    if change.max() > 1e-7:
        row, column = np.unravel_index(change.argmax(), change.shape)
        log.warning(
            f"matrix: the one-year matrix has no valid generator; the nearest one moves an entry by at most "
            f"{change.max():.4%} ({ratings[row]} to {(*ratings, 'D')[column]})"
        )
    return generator


@dataclass(frozen=True, eq=False)
class RatingMatrix:
    """`generators[k]` governs year k + 1, and the last one all later years. The last state is default."""

    ratings: tuple[str, ...]
    generators: Array

    def pieces(self, start: float, end: float) -> list[Array]:
        """Generator x time for each part of the interval, in years, that one generator governs."""
        last = len(self.generators) - 1
        cuts = [start, *(year for year in range(int(start) + 1, last + 1) if year < end), end]
        return [self.generators[min(int(cuts[k]), last)] * (cuts[k + 1] - cuts[k]) for k in range(len(cuts) - 1)]

    def transition(self, start: float, end: float) -> Array:
        return product_of_exponentials(self.pieces(start, end))

    def default_probabilities(self, years: Array) -> Array:
        """Cumulative, (years, ratings). The years must rise."""
        state, found = np.eye(len(self.ratings) + 1), []
        for start, end in zip([0.0, *years[:-1]], years, strict=True):
            state = state @ self.transition(start, end)
            found.append(state[:-1, -1])
        return np.array(found)

    def default_sources(self, year: float) -> Array:
        """(today's rating, the rating defaulted from): the cumulative default probability, split."""
        count, pieces = len(self.ratings), []
        for piece in self.pieces(0.0, year):
            split = np.zeros((2 * count, 2 * count))
            split[:count] = np.hstack((piece[:-1, :-1], np.diag(piece[:-1, -1])))
            pieces.append(split)
        return product_of_exponentials(pieces)[:count, count:]


def product_of_exponentials(pieces: list[Array]) -> Array:
    product = expm(pieces[0])
    for piece in pieces[1:]:
        product = product @ expm(piece)
    return np.maximum(product, 0)
