"""`cva gen-credit`: calibrate each name, and draw its defaults and ratings on the saved market paths."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from cva_cli.arrays import Array
from cva_cli.credit.names import CreditModel, Name, asset_loadings
from cva_cli.credit.scenarios import Events, Scenarios, batches
from cva_cli.market.curves import Curve
from cva_cli.market.dates import DAYS_A_YEAR
from cva_cli.models.interface import Draws
from cva_cli.models.sampling import BLOCK_PATHS, SCRAMBLINGS, Block, standard_error
from cva_cli.stages.context import Context, noting
from cva_cli.stages.executor import grouped
from cva_cli.stages.limits import check_room
from cva_cli.store.credit_file import NameWriter, packed
from cva_cli.store.files import Output
from cva_cli.store.market_file import read_draws
from cva_cli.tables import from_rows

_RATING_DATES = 12


class NameBlock(NamedTuple):
    """One name on one block. `defaults` is by step and scrambling, and `moves` the net change in each rating's count."""

    default_steps: Array
    changes: Array
    defaults: Array
    moves: Array


@dataclass(frozen=True)
class CreditPlan:
    credit: CreditModel
    curves: dict[str, Curve | None]
    references: tuple[str, ...]

    def prepare(self) -> Callable[[Sequence[Draws]], tuple[list[Name], list[tuple[Block, list[NameBlock]]]]]:
        specs = self.credit.spec.names
        names = [
            self.credit.calibrate(name, specs[name], curve, name in self.references)
            for name, curve in self.curves.items()
        ]

        def draw(draws: Draws) -> list[NameBlock]:
            drawn = (Scenarios(self.credit, draws, batch) for batch in batches(self.credit.repeats))
            events = [[scenarios.events(name) for name in names] for scenarios in drawn]
            return [
                self._summed(name, draws.block, mine)
                for name, mine in zip(names, zip(*events, strict=True), strict=True)
            ]

        return lambda work: (names, [(draws.block, draw(draws)) for draws in work])

    def _summed(self, name: Name, block: Block, events: Sequence[Events]) -> NameBlock:
        default_steps, changes = packed(events, block, self.credit.repeats)
        dates, states = len(name.grid), name.chain.states if name.chain else 0
        moves = np.zeros((dates + 1) * states)
        for part in events:
            if name.chain and part.changes is not None:
                last = np.full(len(part.default_steps), name.chain.start)
                is_last = np.diff(part.changes.scenario, append=-1) != 0
                last[part.changes.scenario[is_last]] = part.changes.rating[is_last]
                cells = part.changes.step * states
                moves += np.bincount(cells + part.changes.rating, minlength=len(moves))
                moves -= np.bincount(cells + part.changes.previous(name.chain.start), minlength=len(moves))
                moves -= np.bincount(part.default_steps * states + last, minlength=len(moves))
        return NameBlock(default_steps, changes, _by_step(default_steps, block, dates), moves)


def _by_step(default_steps: Array, block: Block, dates: int) -> Array:
    """(dates, scramblings): the block's part of the probability of each default step."""
    cells = default_steps.astype(np.intp) * SCRAMBLINGS + np.arange(block.size) % SCRAMBLINGS
    counts = np.bincount(cells.ravel(), minlength=(dates + 1) * SCRAMBLINGS).reshape(-1, SCRAMBLINGS)[:dates]
    shares: Array = counts * block.averaging().max(axis=0) / len(default_steps)
    return shares


def draws_for(context: Context, block: Block, is_needed: bool) -> Draws:
    """The market's normals are read and shipped only for names that are correlated with it."""
    return read_draws(context.market_file, block) if is_needed else Draws(block, np.empty((0, 0, 0)))


def gen_credit(context: Context) -> None:
    run, executor, header = context.run, context.executor, context.credit_header()
    credit, simulation, references = context.empty_credit(), run.spec.simulation, run.book.references()
    dates, loadings = (
        len(credit.timeline.grid),
        {name: asset_loadings(spec, run.factors) for name, spec in credit.spec.names.items()},
    )
    check_room(run, dates, context.locations.target("credit"), ("credit",))

    def seconds(name: str) -> float:
        has_asset = (
            loadings[name].explained
            or name in references
            or credit.spec.degrees_of_freedom
            or credit.spec.ratings == "bands"
        )
        is_rated = bool(credit.matrix and credit.spec.names[name].rating)
        return simulation.paths * credit.repeats * (5e-8 + 8e-7 * is_rated + 1e-8 * dates * bool(has_asset))

    order = sorted(credit.spec.names)
    executor.expect(sum(map(seconds, order)))
    groups = grouped(order, lambda name: max(seconds(name), 0.02), 0.6)
    plans = [CreditPlan(credit, {name: run.curves[name] for name in group}, references) for group in groups]
    needs = [any(loadings[name].moves_with_market for name in group) for group in groups]
    normals = 4 * credit.timeline.steps * sum(context.model.dimensions)
    jobs = [
        (plan, needed, some)
        for plan, needed in zip(plans, needs, strict=True)
        for some in executor.runs(
            context.blocks, len(plans), BLOCK_PATHS * (40 * credit.repeats * len(plan.curves) + normals * needed)
        )
    ]
    work = ((plan, [draws_for(context, block, needed) for block in some]) for plan, needed, some in jobs)
    with noting() as notes, context.creating(header, context.provenance.credit(), notes) as output:
        collector = _Collector(context, output, order)
        for names, results in context.tracked(executor.map(work), len(jobs), "credit"):
            for block, parts in results:
                for name, part in zip(names, parts, strict=True):
                    collector.add(name, block, part)
        collector.write_tables()


class _Collector:
    """Writes the scenarios as they come, and keeps the sums that set them against their targets."""

    def __init__(self, context: Context, output: Output, order: list[str]) -> None:
        self._context, self._output, self._numbers = context, output, {name: k for k, name in enumerate(order)}
        self._simulation, self._pairs = context.run.spec.simulation, context.run.spec.credit.joint_defaults
        self._grid = context.model.timeline.grid
        self._dates = context.dates(self._grid)
        self._names: dict[str, Name] = {}
        self._writers: dict[str, NameWriter] = {}
        self._defaults: dict[str, Array] = {}
        self._moves: dict[str, Array] = {}

    def add(self, name: Name, block: Block, part: NameBlock) -> None:
        key = name.name
        if key not in self._names:
            self._names[key], self._defaults[key], self._moves[key] = name, np.zeros(1), np.zeros(1)
            self._writers[key] = NameWriter(
                self._output, self._numbers[key], name, self._simulation.repeats, block.all_paths
            )
        self._writers[key].add(block, part.default_steps, part.changes)
        self._defaults[key], self._moves[key] = self._defaults[key] + part.defaults, self._moves[key] + part.moves
        if block.paths.stop == block.all_paths:
            del self._writers[key]

    def write_tables(self) -> None:
        output, specs = self._output, self._context.run.spec.credit.names
        rows = []
        for key, name in self._names.items():
            simulated = np.cumsum(self._defaults[key], axis=0)[1:]
            columns = (1 - name.survival[1:], simulated.mean(axis=1), standard_error(simulated))
            rows += [(key, *row) for row in zip(self._dates[1:], *(column.tolist() for column in columns), strict=True)]
        output.table("default_probabilities", from_rows(("name", "date", "target", "simulated", "simulated_se"), rows))
        last = rows[len(self._grid) - 2 :: len(self._grid) - 1]
        names = [(key, specs[key].rating or "", specs[key].recovery, *rest) for key, *rest in last]
        output.table(
            "names", from_rows(("name", "rating", "recovery", "date", "target", "simulated", "simulated_se"), names)
        )
        if ratings := list(self._ratings()):
            output.table(
                "ratings", from_rows(("name", "date", "rating", "target", "simulated", "simulated_se"), ratings)
            )
        if self._pairs:
            columns_ = ("name", "other", "date", "independent", "simulated", "simulated_se")
            output.table("joint_defaults", from_rows(columns_, self._joint_defaults()))

    def _ratings(self) -> Iterator[tuple[object, ...]]:
        """On about a dozen dates, evenly spread in time."""
        matrix, total = self._context.matrix, self._simulation.paths * self._simulation.repeats
        years = np.arange(1, self._grid[-1] / DAYS_A_YEAR, max(round(self._grid[-1] / DAYS_A_YEAR / _RATING_DATES), 1))
        positions = np.unique(np.append(self._grid.searchsorted(years * DAYS_A_YEAR), len(self._grid) - 1))
        for key, name in self._names.items():
            if matrix and name.chain:
                shares = (
                    name.chain.alive[0] + np.cumsum(self._moves[key].reshape(-1, name.chain.states), axis=0) / total
                )
                for position in positions:
                    for rating, target, share in zip(
                        matrix.ratings, name.chain.alive[position], shares[position], strict=True
                    ):
                        yield (
                            key,
                            self._dates[position],
                            rating,
                            target,
                            share,
                            np.sqrt(max(target * (1 - target), 0) / total),
                        )

    def _joint_defaults(self) -> Iterator[tuple[object, ...]]:
        dates = len(self._grid)
        for pair in self._pairs:
            both = np.zeros((dates, SCRAMBLINGS))
            for block in self._context.blocks:
                steps = [self._output.root[f"names/{self._numbers[key]}/default_step"][:, block.paths] for key in pair]
                both += _by_step(np.where(np.minimum(*steps) > 0, np.maximum(*steps), dates), block, dates)
            both = np.cumsum(both, axis=0)
            independent = (1 - self._names[pair[0]].survival) * (1 - self._names[pair[1]].survival)
            for row in list(zip(self._dates, independent, both.mean(axis=1), standard_error(both), strict=True))[1:]:
                yield (*pair, *row)
