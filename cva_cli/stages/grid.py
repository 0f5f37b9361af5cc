"""A run's grid: given, kept from the saved market, or laid out around the book's events."""

import numpy as np

from cva_cli.arrays import Array
from cva_cli.errors import refuse
from cva_cli.inputs.run import Run
from cva_cli.market.dates import DAYS_A_YEAR, day_of, pillar_day
from cva_cli.models.grid import auto_grid, given_grid
from cva_cli.products.flows import Contract, merge
from cva_cli.valuation.linear import leg_values, unit_values

_LARGE_EVENT = 0.04  # a day's share of all the risk that runs off in its netting set
_TYPICAL_RATE_VOLATILITY, _TYPICAL_FX_VOLATILITY = 0.01, 0.1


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
    drops = [
        drop for name in run.spec.netting_sets for drop in _drops(run, merge(run.book.contracts(run.book.in_set(name))))
    ]
    # Exposure falls on a payment day, so the day before it closes the step that still has the payment at risk.
    eves = [day - 1 for _, day in sorted(drops, reverse=True)]
    return auto_grid(horizon, [*(day_of(when) - today for when in sorted(puts) + sorted(breaks)), *eves])


def _drops(run: Run, contract: Contract) -> list[tuple[float, int]]:
    """(size, day) of the days on which a large part of a netting set's risk runs off. Sizes are rough, to rank them."""
    market, days = run.market, np.arange(contract.last_day + 1)
    expected, on_rates, on_fx = np.zeros((3, len(days)))
    for leg in contract.legs:
        fixed, floating = leg_values(market, leg)
        paid = np.bincount(leg.fixed.pay, fixed, len(days))
        if leg.floating:
            paid += np.bincount(leg.floating.pay, floating, len(days))
            on_rates += np.bincount(
                leg.floating.pay, floating * (leg.floating.end - leg.floating.start) / DAYS_A_YEAR, len(days)
            )
        expected += paid
        on_fx += paid * (leg.currency != market.base)
    for option in contract.exchanges:
        on_fx[option.day] += option.buy_amount * unit_values(market, option.buy_currency, np.array(option.day))
    for swaption in contract.swap_options:
        if not swaption.physical and len(swaption.exercise_days) == 1:
            risk = sum(np.abs(leg_values(market, leg)[1]).mean() for leg in swaption.legs if leg.floating)
            on_rates[swaption.exercise_days[0]] += risk * (swaption.last_pay - swaption.entry_days[0]) / DAYS_A_YEAR
    noise = _TYPICAL_RATE_VOLATILITY * np.abs(on_rates) + _TYPICAL_FX_VOLATILITY * np.abs(on_fx)
    risks = np.abs(expected) + noise * np.sqrt(days / DAYS_A_YEAR)
    shares = risks / max(risks.sum(), 1e-300)
    return [(float(shares[day]), int(day)) for day in np.flatnonzero(shares > _LARGE_EVENT)]
