"""`cva gen-credit`: calibrate each name, and draw its defaults and ratings on the saved market paths."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from cva_cli.credit.names import CreditModel, Name
from cva_cli.credit.scenarios import Events, Scenarios, batches
from cva_cli.market.curves import Curve
from cva_cli.models.interface import Draws
from cva_cli.models.sampling import BLOCK_PATHS, Block
from cva_cli.stages.context import Context, noting
from cva_cli.stages.credit_tables import Counts, write_tables
from cva_cli.stages.executor import grouped
from cva_cli.stages.limits import check_room
from cva_cli.store.credit_file import NameWriter, Packed, packed
from cva_cli.store.market_file import read_draws

_MOST_NAMES = 8  # in a job; they share the draws of the systematic factors
_EVENT_BYTES = 130  # of a rated name's scenario, before and after packing


class Drawn(NamedTuple):
    scenarios: Packed
    counts: Counts


@dataclass(frozen=True)
class CalibrationPlan:
    credit: CreditModel
    references: tuple[str, ...]

    def prepare(self) -> Callable[[dict[str, Curve | None]], list[Name]]:
        specs, calibrate = self.credit.spec.names, self.credit.calibrate
        return lambda curves: [calibrate(name, specs[name], x, name in self.references) for name, x in curves.items()]


@dataclass(frozen=True)
class DrawingPlan:
    credit: CreditModel

    @property
    def needs_market(self) -> bool:
        return bool(self.credit.tied_to_market)

    def prepare(self) -> Callable[[Sequence[Draws]], list[Drawn]]:
        return self._draw

    def _draw(self, work: Sequence[Draws]) -> list[Drawn]:
        names = self.credit.names.values()
        events: dict[Name, list[list[Events]]] = {name: [[] for _ in work] for name in names}
        for position, draws in enumerate(work):
            for batch in batches(self.credit.repeats):
                scenarios = Scenarios(self.credit, draws, batch)
                for name in names:
                    events[name][position].append(scenarios.events(name))
        drawn = []
        for name, by_block in events.items():
            saved = packed(name, [draws.block for draws in work], by_block, self.credit.repeats)
            counts = Counts.of(name, saved.default_steps, [part for parts in by_block for part in parts])
            drawn.append(Drawn(saved, counts))
        return drawn


def draws_for(context: Context, block: Block, is_needed: bool) -> Draws:
    """The market's normals are read and shipped only for names that are correlated with it."""
    return read_draws(context.market_file, block) if is_needed else Draws(block, np.empty((0, 0, 0)))


def gen_credit(context: Context) -> None:
    header, simulation = context.credit_header(), context.run.spec.simulation
    check_room(context.run, len(context.model.timeline.grid), context.locations.target("credit"), ("credit",))
    with noting() as notes, context.creating(header, context.provenance.credit(), notes) as output:
        credit = _calibrated(context)
        jobs = _jobs(context, credit)
        work = ((plan, [draws_for(context, block, plan.needs_market) for block in some]) for plan, some in jobs)
        results = context.tracked(context.executor.map(work), len(jobs), "credit")
        totals: dict[Name, Counts] = {}
        writers: dict[Name, NameWriter] = {}
        numbers = {name: number for number, name in enumerate(credit.names.values())}
        for result, (plan, some) in zip(results, jobs, strict=True):
            if some[0].number == 0:
                writers.clear()
            for name, (scenarios, counts) in zip(plan.credit.names.values(), result, strict=True):
                if name not in totals:
                    writers[name] = NameWriter(output, numbers[name], name, simulation.repeats, simulation.paths)
                writers[name].add(some[0], scenarios)
                totals[name] = totals[name] + counts if name in totals else counts
        write_tables(context, output, [(name, totals[name]) for name in numbers])


def _calibrated(context: Context) -> CreditModel:
    run, credit = context.run, context.empty_credit()
    specs, references = credit.spec.names, run.book.references()
    rated = sum(bool(credit.matrix and spec.rating) for spec in specs.values())
    for_all = credit.spec.degrees_of_freedom or credit.spec.ratings == "bands"
    with_assets = sum(bool(for_all or x.correlations or x.loadings or name in references) for name, x in specs.items())
    seconds_a_scenario = 5e-8 * len(specs) + 1e-6 * rated + 1e-8 * len(credit.timeline.grid) * with_assets
    context.executor.expect(run.spec.simulation.paths * credit.repeats * seconds_a_scenario)
    plan, groups = CalibrationPlan(credit, references), grouped(sorted(specs), lambda _: 1, _MOST_NAMES // 2)
    results = context.executor.map((plan, {name: run.curves[name] for name in group}) for group in groups)
    return credit.with_names(*(name for names in context.tracked(results, len(groups), "names") for name in names))


def _jobs(context: Context, credit: CreditModel) -> list[tuple[DrawingPlan, Sequence[Block]]]:
    """Names that move with the market go together, so that few jobs need its normals."""
    ordered = sorted(credit.names, key=lambda name: name not in credit.tied_to_market)
    plans, jobs = [DrawingPlan(credit.only(group)) for group in grouped(ordered, lambda _: 1, _MOST_NAMES)], []
    for plan in plans:
        normals = 4 * credit.timeline.steps * sum(context.model.dimensions) * plan.needs_market
        size = BLOCK_PATHS * (_EVENT_BYTES * credit.repeats * len(plan.credit.names) + normals)
        jobs += [(plan, some) for some in context.executor.runs(context.blocks, len(plans), size)]
    return jobs
