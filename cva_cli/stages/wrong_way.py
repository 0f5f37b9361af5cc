"""`cva wrong-way`: CVA as one correlation of a name with the market moves (paper, section 7).

The saved values and every random number stay as they are, so each row is what a run with that correlation gives.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from cva_cli.aggregation.exposure import netted
from cva_cli.aggregation.netting_set import Assessment, Loss, NettingSet, batch_share
from cva_cli.credit.names import CreditModel, Loadings, asset_loadings
from cva_cli.errors import Faults, InputError, log, refuse, suggest
from cva_cli.inputs.run import Run
from cva_cli.inputs.spec import WrongWaySpec
from cva_cli.models.sampling import BLOCK_PATHS
from cva_cli.stages.context import Context, noting
from cva_cli.stages.results import with_errors
from cva_cli.stages.saved_sets import SavedBlock, SavedSets
from cva_cli.stages.totals import block_totals
from cva_cli.store.fingerprint import plain
from cva_cli.store.values_file import CubeKey
from cva_cli.tables import from_records

Losses = list[list[Loss]]  # by loadings, and then for CVA and DVA


class Point(NamedTuple):
    factor: str
    correlation: float
    loadings: Loadings


@dataclass(frozen=True)
class Sweep:
    """One name in one netting set. `is_reference` says that some CDS is on the name, which then has a barrier."""

    netting_set: NettingSet
    name: str
    points: list[Point]
    keys: list[CubeKey]
    credit: CreditModel
    is_reference: bool

    @property
    def loadings(self) -> list[Loadings]:
        """Each different set once, the run's own first."""
        return list(dict.fromkeys([self.credit.names[self.name].loadings, *(point.loadings for point in self.points)]))

    def prepare(self) -> Callable[[Sequence[SavedBlock]], list[Losses]]:
        credit, name = self.credit, self.credit.names[self.name]
        with_barrier = credit.with_loadings(name, name.loadings, needs_asset=True)
        names = [credit.with_loadings(with_barrier, loadings, self.is_reference) for loadings in self.loadings]
        assessments = [Assessment(self.netting_set, credit.with_names(one)) for one in names]
        return lambda work: [self._losses(assessments, block) for block in work]

    def _losses(self, assessments: list[Assessment], block: SavedBlock) -> Losses:
        totals = [[Loss.none(len(block.deflator) - 1)] * 2 for _ in assessments]
        averaging = block.draws.block.averaging()
        for scenarios in block.scenarios(self.credit):
            cube = netted(block.in_batch(self.keys, scenarios))
            exposure = assessments[0].exposure(cube, block.deflator.astype(float))
            for position, one in enumerate(assessments):
                if share := batch_share(one, scenarios):
                    losses = one.losses(exposure, one.weights(exposure, scenarios), averaging * share)
                    totals[position] = _added(totals[position], losses)
        return totals


def _added(first: list[Loss], second: list[Loss]) -> list[Loss]:
    return [one + other for one, other in zip(first, second, strict=True)]


def check_wrong_way(run: Run, spec: WrongWaySpec | None = None) -> None:
    """`spec` stands in for the run's own section."""
    spec, faults = spec or run.spec.wrong_way, Faults()
    keys = ("wrong_way",) if spec == run.spec.wrong_way else ()
    parties = {one.counterparty for name, one in run.spec.netting_sets.items() if run.book.in_set(name)}
    parties |= {run.spec.credit.own} if run.spec.credit.own else set()
    for name in spec.names:
        if name not in parties:
            faults.add(f"wrong-way: '{name}' is no party to any trade; {suggest(name, sorted(parties))}", *keys)
    for factor in spec.factors:
        with faults.under(*keys, subject="wrong-way: "):
            run.factors.find(factor)
    if not spec.correlations:
        faults.add("wrong_way.correlations is empty; list some, such as [-0.5, 0, 0.5]", *keys)
    faults.raise_any()


def wrong_way(context: Context, names: Sequence[str], factors: Sequence[str]) -> None:
    """`names` and `factors`, where given, replace those of the run file."""
    given = context.run.spec.wrong_way
    spec = replace(given, names=tuple(names) or given.names, factors=tuple(factors) or given.factors)
    check_wrong_way(context.run, spec)
    inputs = {"the sweep": plain(spec)}
    header, saved = context.result_header("wrong-way", inputs), SavedSets(context)
    with noting() as notes, context.creating(header, context.provenance.whole() | inputs, notes) as output:
        if not (sweeps := list(_sweeps(context, saved, spec))):
            raise refuse("wrong-way: none of the correlations can hold; sweep weaker ones, or another factor")
        rows = [row for sweep, losses in _totals(context, saved, sweeps) for row in _rows(sweep, losses)]
        output.table("wrong_way", from_records(rows))


def _sweeps(context: Context, saved: SavedSets, spec: WrongWaySpec) -> Iterator[Sweep]:
    run, credit = context.run, saved.credit(saved.sets.values())
    skipped: dict[str, dict[str, str]] = {}
    for one in (saved.sets[name] for name in run.spec.netting_sets if name in saved.sets):
        for name in dict.fromkeys(spec.names or [one.counterparty]):
            if name not in (one.counterparty, credit.spec.own):
                continue
            points: list[Point] = []
            for factor in dict.fromkeys(spec.factors or _own_factors(run, one.name, name)):
                found = {x: _loadings(run, name, factor, x) for x in spec.correlations}
                points += [Point(factor, x, loadings) for x, loadings in found.items() if loadings]
                if invalid := [f"{x:g}" for x, loadings in found.items() if not loadings]:
                    skipped.setdefault(name, {})[factor] = f"{factor} at {', '.join(invalid)}"
            if points:
                theirs = credit.only(one.names(credit.spec.own))
                yield Sweep(one, name, points, saved.netted(one.name), theirs, name in run.book.references())
    for name, parts in skipped.items():
        log.warning(
            f"wrong-way: skipped {name} against {'; '.join(parts.values())}. These cannot hold together with its "
            "other correlations (0 unless listed), its loadings and model.correlations"
        )


def _own_factors(run: Run, netting_set: str, name: str) -> list[str]:
    """The rates and FX rates of the netting set's currencies, and any others that the name is correlated with."""
    factors, contracts = run.factors, run.book.contracts(run.book.in_set(netting_set))
    currencies = {currency for contract in contracts for currency in contract.currencies}
    listed = {factors.find(factor)[0] for factor in run.spec.credit.names[name].correlations}
    rates = [code for code in factors.currencies if code in currencies or factors.rate(code) in listed]
    pairs = [factors.pairs[code] for code in factors.currencies[1:] if code in currencies or factors.fx(code) in listed]
    return rates + pairs or [factors.base]


def _loadings(run: Run, name: str, factor: str, correlation: float) -> Loadings | None:
    """With the name's other correlations and loadings as they are; None if they cannot all hold."""
    spec, find = run.spec.credit.names[name], run.factors.find
    others = {key: x for key, x in spec.correlations.items() if find(key)[0] != find(factor)[0]}
    try:
        return asset_loadings(replace(spec, correlations=others | {factor: correlation}), run.factors)
    except InputError:
        return None


def _totals(context: Context, saved: SavedSets, sweeps: list[Sweep]) -> Iterator[tuple[Sweep, Losses]]:
    executor, simulation, dates = context.executor, context.run.spec.simulation, len(context.model.timeline.grid)
    executor.expect(1e-8 * simulation.paths * simulation.repeats * dates * sum(len(sweep.points) for sweep in sweeps))
    return block_totals(
        context,
        sweeps,
        lambda sweep, block: saved.read(block, sweep.keys, with_market=True),
        lambda sweep: 4 * BLOCK_PATHS * dates * (saved.cubes_in(sweep.keys) + sum(context.model.dimensions)),
        lambda first, second: list(map(_added, first, second)),
        "wrong-way",
    )


def _rows(sweep: Sweep, losses: Losses) -> Iterator[dict[str, Any]]:
    """`cva_change` is from the run's own correlations."""
    figures = {key: [x.by_scrambling() for x in pair] for key, pair in zip(sweep.loadings, losses, strict=True)}
    as_run = losses[0][0].by_scrambling()
    for factor, correlation, loadings in sweep.points:
        cva, dva = figures[loadings]
        labels = {"netting_set": sweep.netting_set.name, "name": sweep.name, "factor": factor}
        yield labels | {"correlation": correlation} | with_errors({"cva": cva, "dva": dva, "cva_change": cva - as_run})
