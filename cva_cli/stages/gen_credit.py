"""`cva gen-credit`: calibrate each name, and draw its defaults and ratings on the saved market paths."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from cva_cli.credit.names import CreditModel, Name, asset_loadings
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
    name: Name
    scenarios: Packed
    counts: Counts


@dataclass(frozen=True)
class CreditPlan:
    credit: CreditModel
    curves: dict[str, Curve | None]
    references: tuple[str, ...]

    def prepare(self) -> Callable[[Sequence[Draws]], list[Drawn]]:
        specs, calibrate = self.credit.spec.names, self.credit.calibrate
        names = [calibrate(name, specs[name], curve, name in self.references) for name, curve in self.curves.items()]
        return lambda work: self._draw(names, work)

    def _draw(self, names: list[Name], work: Sequence[Draws]) -> list[Drawn]:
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
            drawn.append(Drawn(name, saved, counts))
        return drawn


def draws_for(context: Context, block: Block, is_needed: bool) -> Draws:
    """The market's normals are read and shipped only for names that are correlated with it."""
    return read_draws(context.market_file, block) if is_needed else Draws(block, np.empty((0, 0, 0)))


def gen_credit(context: Context) -> None:
    header, simulation = context.credit_header(), context.run.spec.simulation
    check_room(context.run, len(context.model.timeline.grid), context.locations.target("credit"), ("credit",))
    jobs = _jobs(context)
    work = ((plan, [draws_for(context, block, with_market) for block in some]) for plan, with_market, some in jobs)
    with noting() as notes, context.creating(header, context.provenance.credit(), notes) as output:
        counted: dict[str, tuple[Name, Counts]] = {}
        writers: dict[str, NameWriter] = {}
        results = context.tracked(context.executor.map(work), len(jobs), "credit")
        for result, (_, _, some) in zip(results, jobs, strict=True):
            if some[0].number == 0:
                writers.clear()
            for name, scenarios, counts in result:
                if name.name in counted:
                    counts += counted[name.name][1]
                else:
                    writers[name.name] = NameWriter(output, len(counted), name, simulation.repeats, simulation.paths)
                writers[name.name].add(some[0], scenarios)
                counted[name.name] = name, counts
        write_tables(context, output, list(counted.values()))


def _jobs(context: Context) -> list[tuple[CreditPlan, bool, Sequence[Block]]]:
    """Each has a plan, whether it needs the market's normals, and its blocks."""
    run, credit, executor = context.run, context.empty_credit(), context.executor
    spec, references = credit.spec, run.book.references()
    loadings = {name: asset_loadings(spec.names[name], run.factors) for name in sorted(spec.names)}
    rated = sum(bool(credit.matrix and one.rating) for one in spec.names.values())
    for_all = spec.degrees_of_freedom or spec.ratings == "bands"
    with_assets = sum(bool(for_all or one.explained or name in references) for name, one in loadings.items())
    cells = len(credit.timeline.grid) * with_assets
    executor.expect(run.spec.simulation.paths * credit.repeats * (5e-8 * len(loadings) + 1e-6 * rated + 5e-9 * cells))
    groups, jobs = grouped(loadings, lambda _: 1, _MOST_NAMES), []
    for group in groups:
        plan = CreditPlan(credit, {name: run.curves[name] for name in group}, references)
        with_market = any(loadings[name].moves_with_market for name in group)
        normals = 4 * credit.timeline.steps * sum(context.model.dimensions) * with_market
        size = BLOCK_PATHS * (_EVENT_BYTES * credit.repeats * len(group) + normals)
        jobs += [(plan, with_market, some) for some in executor.runs(context.blocks, len(groups), size)]
    return jobs
