"""A run's grid: given, kept from the saved market, or laid out around the book's events."""

from collections.abc import Iterator

from cva_cli.arrays import Array
from cva_cli.errors import refuse
from cva_cli.inputs.run import Run
from cva_cli.market.dates import day_of, pillar_day
from cva_cli.models.grid import auto_grid, given_grid
from cva_cli.products.flows import merge
from cva_cli.products.runoff import exposure_shapes

_MOST_SETS = 64  # the dates cannot suit more sets than this any better


def book_horizon(run: Run) -> int:
    """The last day that an automatic grid must reach."""
    last = max(contract.last_day for contract in run.book.contracts(run.book.trades))
    if (wanted := run.spec.simulation.horizon) is not None:
        last = max(last, pillar_day(run.conventions.today, wanted) - run.conventions.today)
    return max(last, 1)


def covers(run: Run, grid: Array) -> bool:
    return run.spec.simulation.grid != "auto" or grid[-1] >= book_horizon(run)


def new_grid(run: Run) -> Array:
    spec, today = run.spec.simulation.grid, run.conventions.today
    if spec != "auto":
        return given_grid(today, spec)
    if (horizon := book_horizon(run)) > 100 * 366:
        raise refuse("the book runs for over 100 years, past the limit of a grid; check the trades' ends", "simulation")
    puts = [when for terms in run.spec.netting_sets.values() if terms.mutual_puts for when in terms.mutual_puts.dates]
    breaks = [when for trade in run.book.trades for when in trade.break_dates]
    return auto_grid(horizon, [day_of(when) - today for when in sorted(puts) + sorted(breaks)], _shapes(run))


def _shapes(run: Run) -> Iterator[tuple[Array, Array]]:
    """Of the netting sets, or of a sample of them from the smallest to the largest."""
    book, sets = run.book, run.spec.netting_sets
    names = sorted(filter(book.in_set, sets), key=lambda name: (len(book.in_set(name)), name))
    for name in names[:: -(-len(names) // _MOST_SETS)]:
        contract, puts = merge(book.contracts(book.in_set(name))), sets[name].mutual_puts
        days = [day_of(when) - run.conventions.today for when in puts.dates] if puts and not puts.barrier else []
        last = min((day for day in days if day > 0), default=contract.last_day)
        for shape, size in exposure_shapes(contract, run.spec.base_currency, sets[name].lag):
            yield shape[: last + 1], size[: last + 1]
