"""`cva backward`: value each netting set riskless and risky by stepping back in time."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from cva_cli.arrays import Array
from cva_cli.backward.assets import Asset
from cva_cli.backward.case import Case
from cva_cli.backward.exercise import Outcome
from cva_cli.backward.on_lattice import LatticePlan
from cva_cli.backward.on_paths import PathsPlan
from cva_cli.backward.spreads import Credit
from cva_cli.credit.names import CreditModel
from cva_cli.errors import InputError, log
from cva_cli.models.hull_white.model import HullWhite
from cva_cli.models.interface import Model
from cva_cli.models.sampling import SCRAMBLINGS, Block
from cva_cli.stages import backward_tables
from cva_cli.stages.backward_cases import case_of, chosen_sets, lattice_obstacles, studied
from cva_cli.stages.context import Context, noting
from cva_cli.stages.executor import Plan
from cva_cli.stages.gen_market import calibrated
from cva_cli.stages.grid import covers, new_grid
from cva_cli.stages.provenance import fingerprints
from cva_cli.store.files import Header
from cva_cli.store.market_file import read_draws
from cva_cli.valuation.valuer import Pricing

BLOCKS_A_SAMPLE = 16  # they share their regressions, and bound the memory of a job
_EXTENSION_STEP = 91


def backward(context: Context) -> None:
    run, names = context.run, chosen_sets(context.run)
    with noting() as notes:
        planner = _Planner(context, names)
        parents = {"matrix": context.matrix_file.header.fingerprint} if run.spec.matrix else {}
        parents |= {"market": context.market_file.header.fingerprint} if planner.reads_market else {}
        inputs = context.provenance.whole()
        with context.creating(Header("backward", fingerprints(inputs), parents), inputs, notes) as output:
            found = planner.outcomes()
            outcomes = {name: found.get(name, Outcome(0.0, np.zeros(SCRAMBLINGS), [])) for name in names}
            methods = dict.fromkeys(names, "none") | planner.methods
            output.table("summary", backward_tables.summary(context, outcomes, methods))
            if run.spec.backward.compare:
                output.table("comparison", backward_tables.comparison(context, outcomes, planner.reads_market))
            for name, table in backward_tables.exercise_tables(context, outcomes).items():
                output.table(name, table)


class _Setting:
    """A model, and the names calibrated on its grid so far."""

    def __init__(self, context: Context, model: Model) -> None:
        self._run, self.model, self._parties = context.run, model, dict[str, Credit]()
        spec, factors = context.run.spec, context.run.factors
        self._credit = CreditModel(spec.credit, factors, model.timeline, spec.simulation.repeats, context.matrix, {})

    def parties(self, case: Case) -> list[Credit]:
        credit = self._credit
        names = [case.counterparty, *filter(None, [credit.spec.own])]
        for key in names:
            if key not in self._parties:
                independent = replace(credit.spec.names[key], correlations={}, loadings={})
                name = credit.calibrate(key, independent, self._run.curves[key])
                self._parties[key] = Credit(name, Asset.of(credit, name))
        return [self._parties[key] for key in names]


class _Planner:
    """Chooses each netting set's method, and turns the sets into jobs."""

    def __init__(self, context: Context, names: list[str]) -> None:
        self._context, run = context, context.run
        self._grid, method = new_grid(run), run.spec.backward.method
        self._cases = [case for name in names if (case := case_of(run, name, self._grid))]
        obstacles = {case.name: lattice_obstacles(run, case) for case in self._cases if method != "paths"}
        if method == "lattice" and any(obstacles.values()):
            raise InputError(*dict.fromkeys(fault for faults in obstacles.values() for fault in faults))
        self.methods = {case.name: "paths" if obstacles.get(case.name, True) else "lattice" for case in self._cases}
        # A run that the lattice is meant for needs no market.h5, even if one netting set has to go on paths.
        draws_afresh = method == "auto" and run.spec.model.type == "hull-white" and len(run.factors) == 1
        self.reads_market = "paths" in self.methods.values() and not draws_afresh
        if self.reads_market and not covers(run, grid := context.model.timeline.grid):
            raise context.market_file.refusal(f"its grid ends on {context.dates(grid[-1:])[0]}, before the book does")

    def outcomes(self) -> dict[str, Outcome]:
        context, jobs, seconds = self._context, list[tuple[Case, Plan[Any, Outcome], Sequence[Block]]](), 0.0
        for case in self._cases:
            plan, samples = self._plan(case)
            jobs += [(case, plan, blocks) for blocks in samples]
            seconds += len(samples) * (1 + 3 * len(plan.bermudans)) * (0.3 if isinstance(plan, LatticePlan) else 1.5)
        context.executor.expect(seconds)

        def work() -> Iterator[tuple[Plan[Any, Outcome], Sequence[object]]]:
            for case, plan, blocks in jobs:
                if self.methods[case.name] == "lattice":
                    yield plan, blocks
                elif self.reads_market:
                    yield plan, [read_draws(context.market_file, block) for block in blocks]
                else:
                    yield plan, [self._fresh.model.draw(block) for block in blocks]

        totals: dict[str, Outcome] = {}
        results = context.tracked(context.executor.map(work()), len(jobs), "backward")
        for outcome, (case, _, _) in zip(results, jobs, strict=True):
            totals[case.name] = totals[case.name] + outcome if case.name in totals else outcome
        return totals

    def _plan(self, case: Case) -> tuple[LatticePlan | PathsPlan, list[Sequence[Block]]]:
        context, run, on_lattice = self._context, self._context.run, self.methods[case.name] == "lattice"
        setting = self._saved if self.reads_market and not on_lattice else self._fresh
        case, parties = replace(case, grid=setting.model.timeline.grid), setting.parties(case)
        blocks, count = context.blocks, -(-len(context.blocks) // BLOCKS_A_SAMPLE)
        samples: list[Sequence[Block]]
        samples = [blocks[len(blocks) * k // count : len(blocks) * (k + 1) // count] for k in range(count)]
        if on_lattice:
            assert isinstance(setting.model, HullWhite)
            plan = LatticePlan(case, studied(run, case), run.market, setting.model, parties, run.spec.backward.nodes)
            return plan, samples if any(party.asset for party in parties) else [[]]
        if case.last_day > case.grid[-1] + 7:  # a few days are only the last payment, moved off a holiday
            end = context.dates(case.grid[-1:])[0]
            log.warning(f"the grid ends on {end}, before {case.name} does; on paths, later defaults are not counted")
        pricing = Pricing(run.market, setting.model, run.spec.valuation, run.spec.simulation.seed)
        return PathsPlan(case, studied(run, case), pricing, parties), samples

    @cached_property
    def _saved(self) -> _Setting:
        return _Setting(self._context, self._context.model)

    @cached_property
    def _fresh(self) -> _Setting:
        """Calibrated as `gen-market` would, on a grid that runs on to the last payment."""
        grid = _extended(self._grid, max(case.last_day for case in self._cases))
        return _Setting(self._context, calibrated(self._context.run, self._grid)[0].on_grid(grid))


def _extended(grid: Array, last_day: int) -> Array:
    return np.union1d(grid, np.append(np.arange(grid[-1], last_day, _EXTENSION_STEP), max(last_day, grid[-1])))
