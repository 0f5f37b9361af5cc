"""A netting set's agreement, resolved against the grid and the rating scale."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from datetime import date
from math import inf

from cva_cli.aggregation.spec import CsaSpec, NettingSetSpec, TerminationSpec
from cva_cli.arrays import Array
from cva_cli.market.dates import day_of


@dataclass(frozen=True)
class Side:
    """One party's terms. `thresholds` has one for each rating, or one for all; `fires` is empty with no trigger.
    Where a trigger stands as a zero threshold, `agreed` has the CSA's own thresholds."""

    thresholds: tuple[float, ...] = (inf,)
    fires: tuple[bool, ...] = ()
    minimum_transfer: float = 0.0
    agreed: tuple[float, ...] = ()

    @property
    def levels(self) -> list[float]:
        return sorted(set(self.thresholds))

    def threshold(self, rating: int) -> float:
        return self.thresholds[min(rating, len(self.thresholds) - 1)]


@dataclass(frozen=True)
class Break:
    """A right to end a netting set or a trade just after some grid dates."""

    positions: tuple[int, ...] = ()
    barrier: float = 0.0

    @classmethod
    def on(cls, dates: Iterable[date], barrier: float, today: int, grid: Array) -> "Break":
        """A date between grid dates acts on the one before it, as a payment on that date would."""
        days = [day for when in dates if 0 < (day := day_of(when) - today) <= grid[-1]]
        return cls(tuple(sorted(set((grid.searchsorted(days, side="right") - 1).tolist()))), barrier)


@dataclass(frozen=True)
class Terms:
    """`independent_amount` is the counterparty's less ours. Nothing is owed after `last_day`."""

    counterparty: Side = field(default_factory=Side)
    own: Side = field(default_factory=Side)
    independent_amount: float = 0.0
    lag: int = 0
    balance: float | None = None
    trigger_barrier: float = 0.0
    puts: Break = field(default_factory=Break)
    last_day: int = 10**6

    @property
    def has_memory(self) -> bool:
        """Whether collateral can differ from what today's value calls for, so that posting it is a risk too."""
        return bool(
            self.lag or self.independent_amount or self.counterparty.minimum_transfer or self.own.minimum_transfer
        )

    def without_triggers(self) -> "Terms":
        """Those that stand as zero thresholds stay."""
        counterparty, own = replace(self.counterparty, fires=()), replace(self.own, fires=())
        return replace(self, counterparty=counterparty, own=own, trigger_barrier=0.0)

    def without_termination(self) -> "Terms":
        counterparty, own = (
            Side(x.agreed or x.thresholds, (), x.minimum_transfer) for x in (self.counterparty, self.own)
        )
        return replace(self, counterparty=counterparty, own=own, trigger_barrier=0.0, puts=Break())

    def bare(self) -> "Terms":
        return Terms(last_day=self.last_day)


def resolve_terms(spec: NettingSetSpec, ratings: tuple[str, ...], today: int, grid: Array, last_day: int) -> Terms:
    csa, triggers = spec.csa or CsaSpec(), spec.termination or TerminationSpec()
    own_transfer = csa.minimum_transfer if csa.own_minimum_transfer is None else csa.own_minimum_transfer
    puts = spec.mutual_puts
    return Terms(
        _side(csa.threshold, triggers.below, csa.minimum_transfer, ratings, triggers.as_zero_threshold),
        _side(csa.own_threshold, triggers.own_below, own_transfer, ratings, triggers.as_zero_threshold),
        csa.independent_amount - csa.own_independent_amount,
        spec.lag,
        csa.balance,
        triggers.barrier,
        Break.on(puts.dates, puts.barrier, today, grid) if puts else Break(),
        last_day + spec.lag,
    )


def _side(
    threshold: float | Mapping[str, float] | None,
    below: str | None,
    transfer: float,
    ratings: tuple[str, ...],
    as_zero: bool,
) -> Side:
    if isinstance(threshold, Mapping):
        thresholds = [threshold[min(threshold, key=ratings.index)]]
        for rating in ratings:
            thresholds.append(threshold.get(rating, thresholds[-1]))
        thresholds = thresholds[1:]
    else:
        thresholds = [inf if threshold is None else threshold] * max(len(ratings), 1)
    fires = [position > ratings.index(below) for position in range(len(ratings))] if below else []
    if as_zero and fires:
        zeroed = [0.0 if fired else x for fired, x in zip(fires, thresholds, strict=True)]
        return Side(_distinct(zeroed), (), transfer, _distinct(thresholds))
    return Side(_distinct(thresholds), tuple(fires) * any(fires), transfer)


def _distinct(thresholds: list[float]) -> tuple[float, ...]:
    return tuple(thresholds if len(set(thresholds)) > 1 else thresholds[:1])
