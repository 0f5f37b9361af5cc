"""Netting sets over the saved stages: their terms, and their cubes and scenarios block by block."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

from cva_cli.aggregation.exposure import Cube
from cva_cli.aggregation.netting_set import Assessment, NettingSet
from cva_cli.aggregation.spec import NettingSetSpec
from cva_cli.aggregation.terms import Break, resolve_terms
from cva_cli.arrays import Array
from cva_cli.credit.names import CreditModel
from cva_cli.credit.scenarios import Events, Scenarios, batches
from cva_cli.errors import log
from cva_cli.market.dates import day_of
from cva_cli.models.interface import Draws
from cva_cli.models.sampling import Block
from cva_cli.products import Trade
from cva_cli.stages.context import Context
from cva_cli.stages.gen_credit import draws_for
from cva_cli.store.market_file import read_deflator
from cva_cli.store.values_file import CubeKey

_UNSEEN_SHARE, _UNSEEN_DAYS = 0.2, 7


@dataclass(frozen=True)
class SavedBlock:
    """`events` are the saved scenarios, by name and batch, where an estimator counts them."""

    draws: Draws
    deflator: Array
    cubes: dict[CubeKey, Cube]
    events: dict[str, list[Events]]

    def scenarios(self, credit: CreditModel) -> Iterator[Scenarios]:
        for number, batch in enumerate(batches(credit.repeats)):
            yield Scenarios(credit, self.draws, batch, {name: events[number] for name, events in self.events.items()})

    def in_batch(self, keys: Iterable[CubeKey], scenarios: Scenarios) -> list[Cube]:
        return [self.cubes[key].in_batch(scenarios.batch) for key in keys]


def netting_set(
    context: Context, name: str, spec: NettingSetSpec, last_day: int, references: tuple[str, ...]
) -> NettingSet:
    ratings = context.run.spec.matrix.ratings if context.run.spec.matrix else ()
    grid = context.model.timeline.grid
    if references and last_day <= grid[-1]:  # a default in a CDS's last step is still to be settled at that step's end
        last_day = int(grid[grid.searchsorted(last_day)]) + 1
    terms = resolve_terms(spec, ratings, context.run.conventions.today, grid, last_day)
    return NettingSet(name, spec.counterparty, terms, references)


def trade_break(context: Context, trade: Trade | None) -> Break:
    if trade is None or not trade.break_dates:
        return Break()
    return Break.on(trade.break_dates, trade.break_barrier, context.run.conventions.today, context.model.timeline.grid)


def warn_of_moved_breaks(context: Context, name: str, spec: NettingSetSpec, trades: Iterable[Trade]) -> None:
    grid, today = context.model.timeline.grid, context.run.conventions.today
    puts = [(name, when) for when in spec.mutual_puts.dates] if spec.mutual_puts else []
    for owner, when in puts + [(trade.id, when) for trade in trades for when in trade.break_dates]:
        if (day := day_of(when) - today) <= 0:
            log.warning(f"{owner}: the break of {when} is not after as_of, so it is taken as not exercised")
        elif day < grid[-1] and day not in grid:
            (earlier,) = context.dates([grid[grid.searchsorted(day) - 1]])
            log.warning(f"{owner}: the break of {when} is no grid date, so it acts on {earlier}")


def warn_of_coarse_grid(context: Context, subject: str, last_day: int) -> None:
    """A default loses what is owed at its step's end, so the step of the last payment adds nothing."""
    grid = context.model.timeline.grid
    seen = int(grid[grid < last_day].max(initial=0))
    if last_day <= grid[-1] and last_day - seen > _UNSEEN_SHARE * last_day + _UNSEEN_DAYS:
        start, end = context.dates([seen, last_day])
        log.warning(
            f"{subject}: no grid date lies between {start} and its last payment on {end}, "
            f"{1 - seen / last_day:.0%} of its life, so CVA and DVA are unreliable; use a finer simulation.grid"
        )


class SavedSets:
    """The run's netting sets that have trades, in order of name."""

    def __init__(self, context: Context) -> None:
        self._context, run, values = context, context.run, context.values_file
        self.sets = {
            name: netting_set(context, name, run.spec.netting_sets[name], last_day, run.book.references(name))
            for name, last_day in values.last_days.items()
        }
        self._trades = {trade.id: trade for trade in run.book.trades}
        self._keys: dict[str, list[CubeKey]] = {}
        for key in values.numbers:
            self._keys.setdefault(key.netting_set, []).append(key)

    def netted(self, name: str) -> list[CubeKey]:
        return [key for key in self._keys.get(name, []) if key.netted]

    def singles(self, name: str) -> list[CubeKey]:
        """A cube for each trade, if `--per-trade` saved them."""
        return [key for key in self._keys[name] if key.trade] if self._context.values_file.per_trade else []

    def credit(self, sets: Iterable[NettingSet]) -> CreditModel:
        own = self._context.run.spec.credit.own
        return self._context.credit({name for one in sets for name in one.names(own)})

    def cubes_in(self, keys: Iterable[CubeKey]) -> int:
        """How many arrays of (dates, paths) they hold."""
        repeats = self._context.run.spec.simulation.repeats
        return sum((repeats if key.by_scenario else 1) * (2 if key.lag else 1) for key in keys)

    def read(
        self, block: Block, keys: Iterable[CubeKey], with_market: bool, counted: Sequence[Assessment] = ()
    ) -> SavedBlock:
        context = self._context
        cubes = {
            key: Cube(*context.values_file.block(key, block), trade_break(context, self._trades.get(key.trade)))
            for key in dict.fromkeys(keys)
        }
        names = {party.name for one in counted for party in (one.counterparty, one.own) if party}
        events = {
            name.name: context.credit_file.events(name, block, context.run.spec.simulation.repeats) for name in names
        }
        return SavedBlock(
            draws_for(context, block, with_market), read_deflator(context.market_file, block), cubes, events
        )
