"""`cva value`: value every trade once on the saved scenarios."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import NamedTuple

from cva_cli import __version__
from cva_cli.credit.names import CreditModel
from cva_cli.errors import log
from cva_cli.models.interface import Draws
from cva_cli.models.sampling import BLOCK_PATHS, Block
from cva_cli.products import Trade
from cva_cli.products.flows import Contract, merge
from cva_cli.stages.context import SET_PART, Context, if_readable, noting
from cva_cli.stages.executor import grouped
from cva_cli.stages.grid import covers
from cva_cli.stages.limits import check_room
from cva_cli.store.files import Header, Output, Saved
from cva_cli.store.market_file import read_draws
from cva_cli.store.values_file import CubeBlock, CubeKey, ValuesReader, ValuesWriter
from cva_cli.tables import Table, from_rows
from cva_cli.valuation.cds import protection_npv
from cva_cli.valuation.cubes import CubeValuer
from cva_cli.valuation.valuer import Pricing, closed_form_npv


class Shard(NamedTuple):
    number: int = 1
    of: int = 1


class Part(NamedTuple):
    """The trades behind one cube."""

    key: CubeKey
    trades: list[Trade]
    contracts: list[Contract]

    @property
    def weight(self) -> float:
        """Its cost, in cubes of linear trades."""
        options = sum(len(c.swap_options) + len(c.strips) / 2 + len(c.exchanges) / 2 for c in self.contracts)
        return (1 + options / 2 + len(self.trades) / 200) * (10 if self.key.by_scenario else 1)


GROUP_WEIGHT = 80
LATE_DAYS = 7  # a flow this far past the grid is only the last payment, moved off a holiday


def parts_of(
    name: str, trades: Sequence[Trade], contracts: Sequence[Contract], lag: int, per_trade: bool
) -> list[Part]:
    """Trades are netted in one cube, but credit trades in another, and each trade with a break of its own alone."""
    parts: dict[CubeKey, Part] = {}
    for trade, contract in zip(trades, contracts, strict=True):
        has_break, by_scenario = bool(trade.break_dates), bool(contract.protections)
        keys = [CubeKey(name, trade.id if has_break else "", True, by_scenario, lag)]
        keys += [CubeKey(name, trade.id, False, by_scenario, lag)] * (per_trade and not has_break)
        for key in keys:
            part = parts.setdefault(key, Part(key, [], []))
            part.trades.append(trade)
            part.contracts.append(contract)
    return list(parts.values())


def book_parts(context: Context, name: str, per_trade: bool = False) -> list[Part]:
    book = context.run.book
    return parts_of(
        name, book.in_set(name), book.contracts(book.in_set(name)), context.run.spec.netting_sets[name].lag, per_trade
    )


@dataclass(frozen=True)
class ValuePlan:
    keys: list[CubeKey]
    contracts: list[Contract]
    pricing: Pricing
    credit: CreditModel | None

    def prepare(self) -> Callable[[Sequence[Draws]], tuple[dict[str, float], list[tuple[Block, list[CubeBlock]]]]]:
        valuer = CubeValuer(self.contracts, self.pricing, self.credit, self.keys[0].lag)
        return lambda work: (valuer.valuer.swaption_npvs, [(draws.block, valuer.cubes(draws)) for draws in work])


class Job(NamedTuple):
    plan: ValuePlan
    blocks: Sequence[Block]
    parts: list[Part]


def value(context: Context, per_trade: bool = False, shard: Shard | None = None, reuse: bool = False) -> None:
    """With `reuse`, netting sets that have not changed are copied from the file that is being replaced."""
    run, shard, header = context.run, shard or Shard(), context.values_header(per_trade)
    dates, simulation = len(context.model.timeline.grid), run.spec.simulation
    check_room(run, dates, context.locations.target("values"), ("values",), per_trade, 1 / shard.of)
    names = sorted(filter(run.book.in_set, run.spec.netting_sets))
    parts = [part for name in names for part in book_parts(context, name, per_trade)]
    old, kept = _reusable(context, header, names) if reuse else (None, set[str]())
    inputs = context.provenance.valuation() | {"trades": context.provenance.trades}
    with noting() as notes, context.creating(header, inputs, notes) as output:
        _check_book(context)
        writer = ValuesWriter(output, [part.key for part in parts], dates, simulation.repeats, simulation.paths)
        npvs = _value_parts(context, [part for part in parts if part.key.netting_set not in kept], shard, writer)
        if old:
            npvs = old.npvs() | npvs
            for part in parts:
                if part.key.netting_set in kept:
                    writer.copy(part.key, old)
        writer.finish()
        output.root.attrs.update(per_trade=int(per_trade), shard=list(shard))
        _write_tables(context, output, names, npvs)


def _value_parts(context: Context, parts: list[Part], shard: Shard, writer: ValuesWriter) -> dict[str, float]:
    """Writes their cubes, and returns their trades' values today."""
    jobs, npvs = _jobs(context, parts, shard), dict[str, float]()
    work = ((job.plan, [read_draws(context.market_file, block) for block in job.blocks]) for job in jobs)
    results = context.tracked(context.executor.map(work), len(jobs), "values")
    for (swaptions, blocks), job in zip(results, jobs, strict=True):
        for block, arrays in blocks:
            for key, cube in zip(job.plan.keys, arrays, strict=True):
                writer.add(key, block, cube)
        for part in job.parts:
            for trade, contract in zip(part.trades, part.contracts, strict=True):
                if trade.id not in npvs:
                    npvs[trade.id] = swaptions.get(trade.id, 0.0) + other_npv(
                        contract, context.pricing, job.plan.credit
                    )
    return npvs


def _jobs(context: Context, parts: list[Part], shard: Shard) -> list[Job]:
    """The groups depend on the book alone, so every shard and every number of workers sees the same ones."""
    model, simulation, references = context.model, context.run.spec.simulation, context.run.book.references()
    ordered, dates = sorted(parts, key=lambda part: (part.key.lag, not part.key.netted)), len(model.timeline.grid)
    groups = [
        g for _, same in groupby(ordered, lambda p: p.key.lag) for g in grouped(same, lambda p: p.weight, GROUP_WEIGHT)
    ]
    seconds_a_path = 2e-8 * dates * sum(part.weight for part in parts) + len(groups) * model.seconds_a_path / 2
    context.executor.expect(seconds_a_path * simulation.paths / shard.of)
    credit, jobs = context.credit(references) if references else None, []
    for number, group in enumerate(groups):
        first = number * len(context.blocks)
        if mine := [block for block in context.blocks if (first + block.number) % shard.of == shard.number - 1]:
            cubes = sum((simulation.repeats if p.key.by_scenario else 1) * (2 if p.key.lag else 1) for p in group)
            size = 4 * BLOCK_PATHS * (cubes * dates + model.timeline.steps * sum(model.dimensions))
            plan = ValuePlan(
                [part.key for part in group], [merge(part.contracts) for part in group], context.pricing, credit
            )
            jobs.append([Job(plan, some, group) for some in context.executor.runs(mine, len(groups), size)])
    return context.executor.side_by_side(jobs)


def other_npv(contract: Contract, pricing: Pricing, credit: CreditModel | None) -> float:
    """Today's value of all but swaptions."""
    protections = (protection_npv(p, credit.names[p.reference], pricing.market) for p in contract.protections if credit)
    return closed_form_npv(contract, pricing) + sum(protections)


def _write_tables(context: Context, output: Output, names: list[str], npvs: dict[str, float]) -> None:
    book = context.run.book
    trades = [(trade.id, trade.netting_set, trade.type, npvs[trade.id]) for trade in book.trades if trade.id in npvs]
    output.table("trades", from_rows(("trade", "netting_set", "type", "npv"), trades))
    last_days = [max(contract.last_day for contract in book.contracts(book.in_set(name))) for name in names]
    counts = [len(book.in_set(name)) for name in names]
    columns: Table = {"netting_set": names, "trades": counts, "last_day": last_days}
    if len(trades) == len(book.trades):
        columns["npv"] = [sum(npvs[trade.id] for trade in book.in_set(name)) for name in names]
    output.table("netting_sets", columns | {"last_date": context.dates(last_days)})


def _check_book(context: Context) -> None:
    run, timeline = context.run, context.model.timeline
    if not covers(run, timeline.grid):
        raise context.market_file.refusal(
            f"its grid ends on {context.dates([timeline.horizon])[0]}, before the book does"
        )
    contracts = zip(run.book.trades, run.book.contracts(run.book.trades), strict=True)
    if late := [trade.id for trade, contract in contracts if contract.last_day > timeline.horizon + LATE_DAYS]:
        listed = ", ".join(late[:5]) + f" and {len(late) - 5} more" * (len(late) > 5)
        log.warning(
            f"the grid ends on {context.dates([timeline.horizon])[0]}, before {listed}; later defaults are not counted"
        )


def _reusable(context: Context, header: Header, names: list[str]) -> tuple[ValuesReader | None, set[str]]:
    old = if_readable(lambda: ValuesReader([Saved(context.locations.target("values"), "values")]))
    if (
        old is None
        or old.files[0].program_version != __version__
        or old.header.parents["market"] != header.parents["market"]
    ):
        return None, set()
    if any(old.header.parts.get(key) != part for key, part in header.parts.items() if not key.startswith(SET_PART)):
        return None, set()
    kept = {name for name in names if old.header.parts.get(SET_PART + name) == header.parts[SET_PART + name]}
    log.info(f"value: revaluing {len(names) - len(kept)} of {len(names)} netting sets")
    return old, kept
