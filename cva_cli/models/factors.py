"""The named market factors and their correlations: each currency's rates, then each foreign currency's FX rate."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cva_cli.arrays import Array
from cva_cli.errors import Faults, refuse, suggest
from cva_cli.market.snapshot import split_pair
from cva_cli.models.spec import ModelSpec

_ROUNDING = 1e-10


@dataclass(frozen=True, eq=False)
class Factors:
    """`currencies` start with the base. An FX factor is the log of the base-currency price of the foreign one."""

    currencies: tuple[str, ...]
    pairs: dict[str, str]  # foreign currency: its pair as the run file writes it
    correlation: Array

    def __len__(self) -> int:
        return 2 * len(self.currencies) - 1

    @property
    def base(self) -> str:
        return self.currencies[0]

    @property
    def names(self) -> list[str]:
        return [*self.currencies, *(foreign + self.base for foreign in self.currencies[1:])]

    def rate(self, currency: str) -> int:
        return self.currencies.index(currency)

    def fx(self, currency: str) -> int:
        return len(self.currencies) + self.currencies.index(currency) - 1

    def find(self, name: str) -> tuple[int, int]:
        """A factor's position, and -1 if the name is its pair the other way round."""
        for spelling, sign in ((name, 1), (name[3:] + name[:3], -1)):
            if spelling in self.names:
                return self.names.index(spelling), sign
        raise refuse(
            f"'{name}' is not a factor of the model; {suggest(name, [*self.currencies, *self.pairs.values()])}"
        )

    @cached_property
    def root(self) -> Array:
        """Lower triangular, with root @ root.T the correlation. Unlike LAPACK's, it allows correlations of 1."""
        root = np.zeros_like(self.correlation)
        for k in range(len(root)):
            column = self.correlation[k:, k] - root[k:, :k] @ root[k, :k]
            if column[0] > _ROUNDING:
                root[k:, k] = column / np.sqrt(column[0])
        return root


def market_factors(base: str, spec: ModelSpec) -> Factors:
    faults = Faults()
    currencies = (base, *sorted(set(spec.rates) - {base}))
    if base not in spec.rates:
        faults.add(f"the base currency, {base}, has no model; add it under model.rates", "model", "rates")
    pairs: dict[str, str] = {}
    for pair in spec.fx:
        with faults.under("model", "fx"):
            foreign = next(code for code in split_pair(pair) if code != base)
            if base not in split_pair(pair) or foreign in pairs:
                raise refuse(
                    f"{pair} must be the only pair of one currency with {base}; crosses follow from those", pair
                )
            if foreign not in currencies:
                raise refuse(f"{pair} needs a model for {foreign}; add it under model.rates", pair)
            pairs[foreign] = pair
    for foreign in currencies[1:]:
        if foreign not in pairs:
            faults.add(f"{foreign} has no FX model; add {foreign}{base} under model.fx", "model", "rates", foreign)
    faults.raise_any()
    factors = Factors(currencies, pairs, np.eye(2 * len(currencies) - 1))
    entries: dict[frozenset[int], str] = {}
    for position, (first, second, value) in enumerate(spec.correlations):
        with faults.under("model", "correlations", position):
            (i, sign), (j, other_sign) = factors.find(first), factors.find(second)
            if i == j or frozenset((i, j)) in entries:
                raise refuse(f"the correlation of {first} and {second} is already set; remove this entry")
            entries[frozenset((i, j))] = f"[{first}, {second}, {value:g}]"
            factors.correlation[i, j] = factors.correlation[j, i] = sign * other_sign * value
    faults.raise_any()
    if culprits := conflicting(factors.correlation):
        named = ", ".join(text for pair, text in entries.items() if pair <= culprits)
        message = f"the correlations {named} cannot hold together (one not listed is 0); weaken them or add the missing"
        raise refuse(message, "model", "correlations")
    return factors


def conflicting(correlation: Array) -> set[int]:
    """A minimal set of factors whose correlations are not positive semi-definite; empty if the matrix is valid."""

    def is_valid(kept: list[int]) -> bool:
        return bool(np.linalg.eigvalsh(correlation[np.ix_(kept, kept)])[0] > -_ROUNDING)

    kept = list(range(len(correlation)))
    if is_valid(kept):
        return set()
    for factor in list(kept):
        if not is_valid(others := [other for other in kept if other != factor]):
            kept = others
    return set(kept)
