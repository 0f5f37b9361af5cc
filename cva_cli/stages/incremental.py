"""`cva incremental`: what new trades, or the removal of old ones, do to CVA and DVA on the saved scenarios."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from cva_cli.aggregation.exposure import Cube, netted
from cva_cli.aggregation.netting_set import SIGNS, Assessment, Loss, NettingSet, batch_share
from cva_cli.aggregation.terms import Break
from cva_cli.credit.names import CreditModel
from cva_cli.errors import Fault, InputError
from cva_cli.inputs.candidates import Candidates, read_candidates
from cva_cli.models.sampling import BLOCK_PATHS, Block
from cva_cli.products import Trade
from cva_cli.products.flows import merge
from cva_cli.stages.context import Context, noting
from cva_cli.stages.executor import grouped
from cva_cli.stages.results import with_errors
from cva_cli.stages.saved_sets import (
    SavedBlock,
    SavedSets,
    netting_set,
    trade_break,
    warn_of_coarse_grid,
    warn_of_moved_breaks,
)
from cva_cli.stages.totals import block_totals
from cva_cli.stages.value import GROUP_WEIGHT, LATE_DAYS, Part, other_npv, parts_of
from cva_cli.store.fingerprint import plain
from cva_cli.store.values_file import CubeKey
from cva_cli.tables import from_records
from cva_cli.valuation.cubes import CubeValuer
from cva_cli.valuation.linear import leg_values
from cva_cli.valuation.valuer import Pricing

_LISTED_IDS = 4


class Change(NamedTuple):
    """One candidate in one netting set. Afterwards the set holds the saved cubes `kept`, and `parts` valued anew."""

    added: list[Trade]
    removed: list[Trade]
    after: NettingSet
    kept: list[CubeKey]
    parts: list[Part]


class Outcome(NamedTuple):
    """CVA's and DVA's losses before, and then after each change; and the new swaptions' values today."""

    losses: list[Loss]
    swaptions: dict[str, float]

    def plus(self, other: "Outcome") -> "Outcome":
        return Outcome([a + b for a, b in zip(self.losses, other.losses, strict=True)], self.swaptions)


@dataclass(frozen=True)
class IncrementalPlan:
    """Changes to one netting set. `before` is None if it has no trade yet. There is a break for each change's part."""

    before: NettingSet | None
    keys: list[CubeKey]
    changes: list[Change]
    breaks: list[Break]
    pricing: Pricing
    credit: CreditModel

    def prepare(self) -> Callable[[Sequence[SavedBlock]], list[Outcome]]:
        contracts = [merge(part.contracts) for change in self.changes for part in change.parts]
        valuer = CubeValuer(contracts, self.pricing, self.credit, self.changes[0].after.terms.lag)
        sets = [self.before, *(change.after for change in self.changes)]
        assessments = [Assessment(one, self.credit) if one else None for one in sets]

        def collect(block: SavedBlock) -> Outcome:
            fresh = (
                Cube(*arrays, ending) for arrays, ending in zip(valuer.cubes(block.draws), self.breaks, strict=True)
            )
            cubes = [[block.cubes[key] for key in self.keys]]
            cubes += [[*map(block.cubes.__getitem__, c.kept), *islice(fresh, len(c.parts))] for c in self.changes]
            return Outcome(self._losses(assessments, cubes, block), valuer.valuer.swaption_npvs)

        return lambda work: [collect(block) for block in work]

    def _losses(self, assessments: list[Assessment | None], cubes: list[list[Cube]], block: SavedBlock) -> list[Loss]:
        totals = [Loss.none(len(block.deflator) - 1)] * (len(SIGNS) * len(cubes))
        averaging, deflator = block.draws.block.averaging(), block.deflator.astype(float)
        for scenarios in block.scenarios(self.credit):
            for number, (one, theirs) in enumerate(zip(assessments, cubes, strict=True)):
                if one and theirs and (share := batch_share(one, scenarios)):
                    exposure = one.exposure(netted([cube.in_batch(scenarios.batch) for cube in theirs]), deflator)
                    for side, loss in enumerate(
                        one.losses(exposure, one.weights(exposure, scenarios), averaging * share)
                    ):
                        totals[len(SIGNS) * number + side] += loss
        return totals


def incremental(context: Context, new_trades: Path | None, remove: Sequence[str], each: bool) -> None:
    """With `each`, every id is a candidate by itself; otherwise all are one."""
    with noting() as notes:
        candidates, saved = read_candidates(context.run, new_trades, remove), SavedSets(context)
        _check_horizon(context, candidates)
        context.run = replace(context.run, files=context.run.files + candidates.files)
        new_sets = {n: spec for n, spec in candidates.netting_sets.items() if n not in context.run.spec.netting_sets}
        asked = {"added": candidates.added.trades, "removed": remove, "netting_sets": new_sets, "each": each}
        inputs = {"the candidates": plain(asked)}
        header = context.result_header("incremental", inputs)
        with context.creating(header, context.provenance.whole() | inputs, notes) as output:
            plans = list(_plans(context, saved, candidates, each))
            rows = [row for pair in _outcomes(context, saved, plans) for row in _rows(context, candidates, *pair)]
            output.table("incremental", from_records(rows))


def _check_horizon(context: Context, candidates: Candidates) -> None:
    added, horizon, faults = candidates.added, context.model.timeline.horizon, []
    key = "horizon" if context.run.spec.simulation.grid == "auto" else "grid"
    for trade, contract in zip(added.trades, added.contracts(added.trades), strict=True):
        if contract.last_day > horizon + LATE_DAYS:
            end, last = context.dates([horizon, contract.last_day])
            remedy = f"extend simulation.{key} to {last} or later, and rerun `cva run`"
            message = f"{trade.id} runs to {last}, but the saved scenarios end on {end}; {remedy}"
            faults.append(Fault(message, place=added.place(trade, ("end",))))
        warn_of_coarse_grid(context, f"{added.place(trade)}: {trade.id}", contract.last_day)
    if faults:
        raise InputError(*faults)


def _plans(context: Context, saved: SavedSets, candidates: Candidates, each: bool) -> Iterator[IncrementalPlan]:
    packages: dict[str, dict[str, tuple[list[Trade], list[Trade]]]] = {}
    for side, trades in enumerate((candidates.added.trades, candidates.removed)):
        for trade in trades:
            packages.setdefault(trade.netting_set, {}).setdefault(trade.id * each, ([], []))[side].append(trade)
    for name, listed in packages.items():
        changes = [_change(context, saved, candidates, name, *package) for package in listed.values()]
        warn_of_moved_breaks(context, name, candidates.netting_sets[name], candidates.added.in_set(name))
        for some in grouped(changes, lambda change: sum(part.weight for part in change.parts), GROUP_WEIGHT):
            sets = [*(change.after for change in some), *([saved.sets[name]] if name in saved.sets else [])]
            credit = saved.credit(sets)
            references = [credit.names[reference] for one in sets for reference in one.references]
            credit = credit.with_names(*(credit.with_loadings(x, x.loadings, needs_asset=True) for x in references))
            breaks = [trade_break(context, part.trades[0]) for change in some for part in change.parts]
            yield IncrementalPlan(saved.sets.get(name), saved.netted(name), some, breaks, context.pricing, credit)


def _change(
    context: Context, saved: SavedSets, candidates: Candidates, name: str, added: list[Trade], removed: list[Trade]
) -> Change:
    """A saved cube that holds a removed trade is valued again without it."""
    book, spec, kept = context.run.book, candidates.netting_sets[name], saved.netted(name)
    contracts = candidates.added.contracts(added)
    parts = parts_of(name, added, contracts, spec.lag, False)
    last_days = [contract.last_day for contract in contracts]
    references = {protection.reference for contract in contracts for protection in contract.protections}
    if removed:
        staying = [trade for trade in book.in_set(name) if trade not in removed]
        touched = {part.key for part in parts_of(name, removed, book.contracts(removed), spec.lag, False)}
        kept, contracts = [key for key in kept if key not in touched], book.contracts(staying)
        parts += [part for part in parts_of(name, staying, contracts, spec.lag, False) if part.key in touched]
        last_days += [contract.last_day for contract in contracts]
        references |= {protection.reference for contract in contracts for protection in contract.protections}
    elif name in saved.sets:
        last_days.append(context.values_file.last_days[name])
        references.update(saved.sets[name].references)
    after = netting_set(context, name, spec, max(last_days, default=0), tuple(sorted(references)))
    return Change(added, removed, after, kept, parts)


def _outcomes(
    context: Context, saved: SavedSets, plans: list[IncrementalPlan]
) -> Iterator[tuple[IncrementalPlan, Outcome]]:
    dates, weight = len(context.model.timeline.grid), sum(p.weight for x in plans for c in x.changes for p in c.parts)
    context.executor.expect(2e-8 * weight * dates * context.run.spec.simulation.paths)

    def read(plan: IncrementalPlan, block: Block) -> SavedBlock:
        one = Assessment(plan.changes[0].after, plan.credit)
        return saved.read(block, plan.keys, True, [one] * one.is_counted)

    def size(plan: IncrementalPlan) -> float:
        return 4 * BLOCK_PATHS * dates * (saved.cubes_in(plan.keys) + 2 * sum(context.model.dimensions))

    return block_totals(context, plans, read, size, Outcome.plus, "incremental")


def _rows(
    context: Context, candidates: Candidates, plan: IncrementalPlan, outcome: Outcome
) -> Iterator[dict[str, Any]]:
    before, *afters = np.array([loss.by_scrambling() for loss in outcome.losses]).reshape(len(plan.changes) + 1, 2, -1)
    npvs = context.values_file.npvs()
    for change, after in zip(plan.changes, afters, strict=True):
        (cva, dva), annuity = after - before, _risky_annuity(context, plan.credit, change)
        contracts = candidates.added.contracts(change.added)
        gained = sum(other_npv(contract, plan.pricing, plan.credit) for contract in contracts)
        gained += sum(outcome.swaptions[option.trade] for contract in contracts for option in contract.swap_options)
        row: dict[str, Any] = {"netting_set": change.after.name, "candidate": _label(change)}
        row["npv_change"] = float(gained - sum(npvs[trade.id] for trade in change.removed))
        for side, old, new in zip(("cva", "dva"), before, after, strict=True):
            row |= {f"{side}_before": float(old.mean()), f"{side}_after": float(new.mean())}
            row |= with_errors({f"{side}_change": new - old})
        per_annuity = 1 / annuity if annuity else 0.0
        figures = {"bcva_change": cva - dva, "cva_spread": cva * per_annuity, "bcva_spread": (cva - dva) * per_annuity}
        yield row | with_errors(figures) | {"annuity": annuity}


def _label(change: Change) -> str:
    ids = [trade.id for trade in change.added] + [f"less {trade.id}" for trade in change.removed]
    return ", ".join(ids[:_LISTED_IDS]) + f" and {len(ids) - _LISTED_IDS} more" * (len(ids) > _LISTED_IDS)


def _risky_annuity(context: Context, credit: CreditModel, change: Change) -> float:
    """Today's value of a spread of one on the new trades, or else on the removed ones, until a default."""
    ending = [
        change.after.counterparty,
        *([credit.spec.own] if credit.spec.own and credit.spec.first_to_default else []),
    ]
    total = 0.0
    for leg in (trade.annuity(context.run.conventions) for trade in change.added or change.removed):
        survival = np.prod([credit.names[name].curve(leg.fixed.pay) for name in ending], axis=0)
        total += float(leg_values(context.run.market, leg)[0] @ survival)
    return total
