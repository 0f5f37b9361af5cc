"""The netting sets that `cva backward` is to value: their terms checked, and a method chosen for each."""

from collections.abc import Iterable, Iterator
from datetime import date
from math import prod

from cva_cli.aggregation.terms import resolve_terms
from cva_cli.arrays import Array
from cva_cli.backward.case import Case, Clause, Holding
from cva_cli.backward.exercise import Bermudan, is_bermudan
from cva_cli.backward.lattice_space import most_statuses
from cva_cli.errors import Fault, Faults, log, suggest
from cva_cli.inputs.run import Run
from cva_cli.market.dates import DAYS_A_YEAR, day_of

MOST_STATUSES = 1000
MOST_STATES = 20_000  # statuses, times the ratings that triggers add
_WITH_MEMORY = (
    "margin_period",
    "minimum_transfer",
    "own_minimum_transfer",
    "independent_amount",
    "own_independent_amount",
)
_REMEDY = "remove it, or list the other netting sets under backward.netting_sets"


def chosen_sets(run: Run) -> list[str]:
    """In the run file's order. Refuses every term that the backward pass cannot price."""
    faults, names = Faults(), _listed_sets(run)
    with faults.under():
        check_section(run)
    for name in filter(run.book.in_set, names):
        faults.found += _unpriced_terms(run, name)
    faults.raise_any()
    return names


def _listed_sets(run: Run) -> list[str]:
    listed = run.spec.backward.netting_sets
    return [name for name in run.spec.netting_sets if name in listed or not listed]


def check_section(run: Run) -> None:
    """Refuses what is wrong in the `backward` section itself."""
    spec, faults = run.spec.backward, Faults()
    if not spec.step:
        faults.add("backward.step is 0; give a tenor such as 1M", "backward", "step")
    for position, name in enumerate(spec.netting_sets):
        if name not in run.spec.netting_sets:
            remedy = suggest(name, run.spec.netting_sets)
            faults.add(f"'{name}' is not a netting set; {remedy}", "backward", "netting_sets", position)
    trades = [trade for name in _listed_sets(run) for trade in run.book.in_set(name)]
    pairs = zip(trades, run.book.contracts(trades), strict=True)
    bermudans = [trade.id for trade, contract in pairs if is_bermudan(contract) and not trade.break_dates]
    for position, trade in enumerate(() if isinstance(spec.exercise, str) else spec.exercise):
        if trade not in bermudans:
            problem = f"'{trade}' is not a Bermudan of these netting sets with two exercise dates left and no break"
            faults.add(f"{problem}; {suggest(trade, bermudans)}", "backward", "exercise", position)
    faults.raise_any()


def _unpriced_terms(run: Run, name: str) -> Iterator[Fault]:
    spec = run.spec.netting_sets[name]
    for key in _WITH_MEMORY:
        if value := getattr(spec.csa, key, None):
            shown = f"{value:,.0f}" if isinstance(value, float) else value
            problem = f"{name}: the backward pass cannot price {key}, {shown}: it holds just what exceeds a threshold"
            yield Fault(f"{problem}; {_REMEDY}", ("netting_sets", name, "csa", key))
    thresholds = (spec.csa.threshold, spec.csa.own_threshold) if spec.csa else ()
    if run.spec.credit.ratings == "bands" and (spec.termination or any(isinstance(x, dict) for x in thresholds)):
        problem = f"{name}: the backward pass cannot price rating terms with ratings: bands, which are no Markov chain"
        yield Fault(f"{problem}; write bridge", ("credit", "ratings"))
    trades = run.book.in_set(name)
    for trade, contract in zip(trades, run.book.contracts(trades), strict=True):
        if contract.protections:
            problem = f"the backward pass cannot price {trade.id}, a cds: its value depends on a third name's credit"
            yield Fault(f"{problem}; {_REMEDY}", place=run.book.place(trade))


def case_of(run: Run, name: str, grid: Array) -> Case | None:
    """None if nothing is owed any more."""
    spec, trades = run.spec.netting_sets[name], run.book.in_set(name)
    holdings = tuple(
        Holding(trade, contract, _clause(run, trade.id, trade.break_dates, trade.break_barrier))
        for trade, contract in zip(trades, run.book.contracts(trades), strict=True)
        if contract.last_day
    )
    if not holdings:
        return None
    ratings, puts = run.spec.matrix.ratings if run.spec.matrix else (), spec.mutual_puts
    terms = resolve_terms(spec, ratings, run.conventions.today, grid, int(grid[-1]))
    clause = _clause(run, name, puts.dates, puts.barrier) if puts else Clause()
    longest = round(run.spec.backward.step.years * DAYS_A_YEAR)
    return Case(name, spec.counterparty, holdings, grid, longest, terms, clause)


def _clause(run: Run, owner: str, dates: Iterable[date], barrier: float) -> Clause:
    days = []
    for when in dates:
        if (day := day_of(when) - run.conventions.today) > 0:
            days.append(day)
        else:
            log.warning(f"{owner}: the break of {when} is not after as_of, so it is taken as not exercised")
    return Clause(tuple(days), barrier)


def lattice_obstacles(run: Run, case: Case) -> list[Fault]:
    """What keeps a netting set off the lattice."""
    base, found = run.market.base, []
    remedy = "set backward.method to auto or paths"
    if run.spec.model.type != "hull-white":
        return [Fault(f"the lattice needs model.type hull-white; {remedy}", ("backward", "method"))]
    for holding in case.holdings:
        trade = holding.trade
        if foreign := sorted(holding.contract.currencies - {base}):
            problem = f"{trade.id} has flows in {foreign[0]}, and the lattice is for {base} alone"
            found.append(Fault(f"{problem}; {remedy}", place=run.book.place(trade)))
        if holding.breaks.days and holding.breaks.barrier:
            problem = f"{trade.id} has a break_barrier, and a node does not tell whether the break was used"
            found.append(Fault(f"{problem}; {remedy}", place=run.book.place(trade, ("break_barrier",))))
    statuses = most_statuses(case)
    ratings = prod(len(side.fires) or 1 for side in (case.terms.counterparty, case.terms.own))
    if statuses > MOST_STATUSES or statuses * ratings > MOST_STATES:
        problem = f"{case.name} has too many swaptions for the lattice, which follows each one exercised and not"
        found.append(Fault(f"{problem}; {remedy}", ("netting_sets", case.name)))
    return found


def studied(run: Run, case: Case) -> list[Bermudan]:
    wanted, found = run.spec.backward.exercise, []
    for holding in case.holdings:
        if is_bermudan(holding.contract) and (wanted == "all" or (wanted != "none" and holding.trade.id in wanted)):
            if holding.trade.break_dates:
                log.warning(f"{holding.trade.id} has break_dates, so its exercise under credit risk is not studied")
            else:
                found.append(Bermudan.of(holding, run.conventions))
    return found
