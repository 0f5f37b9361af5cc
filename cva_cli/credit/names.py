"""Names calibrated on a grid, and how they depend on the market and on each other."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from cva_cli.arrays import Array
from cva_cli.credit.barrier import Barrier, solve_barrier
from cva_cli.credit.chain import Chain, rating_chain, rating_curve
from cva_cli.credit.layers import Layers, credit_layers
from cva_cli.credit.matrix import RatingMatrix
from cva_cli.credit.noise import Discrete
from cva_cli.credit.spec import CreditSpec, NameSpec
from cva_cli.errors import refuse
from cva_cli.market.curves import Curve
from cva_cli.models.factors import Factors
from cva_cli.models.grid import Timeline

_ROUNDING = 1e-9


@dataclass(frozen=True)
class Loadings:
    """An asset value's weights on the market's independent drivers and on systematic factors (eq. 6)."""

    market: tuple[float, ...]
    systematic: tuple[tuple[str, float], ...]

    @property
    def explained(self) -> float:
        return sum(x**2 for x in self.market) + sum(x**2 for _, x in self.systematic)

    @property
    def own(self) -> float:
        return float(np.sqrt(max(1 - self.explained, 1e-10)))

    @property
    def moves_with_market(self) -> bool:
        return any(self.market)


def asset_loadings(spec: NameSpec, factors: Factors) -> Loadings:
    correlations, seen = np.zeros(len(factors)), set()
    for factor, value in spec.correlations.items():
        position, sign = factors.find(factor)
        if position in seen:
            raise refuse(f"has its correlation with {factor} twice; keep one", "correlations", factor)
        seen.add(position)
        correlations[position] = sign * value
    market = np.linalg.lstsq(factors.root, correlations)[0] if correlations.any() else correlations
    loadings = Loadings(tuple(market.tolist()), tuple(sorted((key, x) for key, x in spec.loadings.items() if x)))
    if loadings.explained > 1 + _ROUNDING or np.abs(factors.root @ market - correlations).max() > 1e-6:
        entries = ", ".join(f"{key} {x:g}" for key, x in (*spec.correlations.items(), *spec.loadings.items()))
        message = (
            f"has correlations and loadings ({entries}) that cannot hold together with model.correlations: "
            "they explain more than all of its asset variance. Weaken them, or list the correlations that they "
            "imply with other factors"
        )
        raise refuse(message, "correlations" if spec.correlations else "loadings")
    return loadings


@dataclass(frozen=True, eq=False)
class Name:
    """`chain` is None without a rating or a matrix. `barrier` is None where no asset path is needed."""

    name: str
    recovery: float
    loadings: Loadings
    curve: Curve
    grid: Array
    chain: Chain | None
    barrier: Barrier | None

    @cached_property
    def unrated(self) -> Chain:
        return Chain.unrated(self.curve.log(self.grid))

    @cached_property
    def survival(self) -> Array:
        return self.curve(self.grid)

    @cached_property
    def step_defaults(self) -> Array:
        """The probability of default in each step."""
        defaults: Array = self.survival[:-1] * self.unrated.moves[:, 0, 1]
        return defaults

    def default_steps(self, uniforms: Array) -> Array:
        """From 1, by inverting the curve; one past the last step for no default."""
        return self._default_times.quantiles(0, uniforms) + 1

    @cached_property
    def _default_times(self) -> Discrete:
        return Discrete(np.append(self.step_defaults, self.survival[-1])[None], slots=4096)


@dataclass(frozen=True, eq=False)
class CreditModel:
    spec: CreditSpec
    factors: Factors
    timeline: Timeline
    repeats: int
    matrix: RatingMatrix | None
    names: dict[str, Name]

    @cached_property
    def layers(self) -> Layers:
        return credit_layers(self.spec)

    @cached_property
    def tied_to_market(self) -> frozenset[str]:
        """The names whose scenarios need the market's normals."""
        return frozenset(name for name, one in self.names.items() if one.loadings.moves_with_market)

    def with_names(self, *names: Name) -> "CreditModel":
        return replace(self, names=self.names | {name.name: name for name in names})

    def only(self, names: Collection[str]) -> "CreditModel":
        return replace(self, names={name: self.names[name] for name in sorted(names)})

    def calibrate(self, name: str, spec: NameSpec, curve: Curve | None, needs_asset: bool = False) -> Name:
        """`curve` is the quoted one, if there is one. A CDS's reference name needs an asset path in any case."""
        grid, chain, loadings = self.timeline.grid, None, asset_loadings(spec, self.factors)
        if self.matrix and spec.rating:
            rating = self.matrix.ratings.index(spec.rating)
            chain = rating_chain(self.matrix, rating, grid, curve)
            curve = curve or rating_curve(self.matrix, rating, grid)
        assert curve is not None
        return self.with_loadings(Name(name, spec.recovery, loadings, curve, grid, chain, None), loadings, needs_asset)

    def with_loadings(self, name: Name, loadings: Loadings, needs_asset: bool = False) -> Name:
        """A barrier depends on the name's curve and not on its loadings, so one that is there is kept."""
        bands = name.chain.alive if name.chain and self.spec.ratings == "bands" else None
        barrier = None
        if needs_asset or loadings.explained or bands is not None or self.spec.degrees_of_freedom:
            barrier = name.barrier or solve_barrier(name.grid, name.survival, self.layers, bands)
        return replace(name, loadings=loadings, barrier=barrier)

    def are_tied(self, first: Name, second: Name) -> bool:
        """Whether two names' defaults depend on each other by more than the market."""
        shared = dict(first.loadings.systematic).keys() & dict(second.loadings.systematic).keys()
        return bool(shared or self.spec.degrees_of_freedom)
