"""What `cva incremental` is asked to price: new trades from a file of their own, and old ones to take out."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from cva_cli.aggregation.spec import NettingSetSpec
from cva_cli.errors import Fault, Faults, InputError, log, refuse, suggest
from cva_cli.inputs.checks import checked_netting_set
from cva_cli.inputs.nodes import Node, Source
from cva_cli.inputs.reader import Reader
from cva_cli.inputs.run import Run
from cva_cli.inputs.trades import Book, read_trades, reference_faults
from cva_cli.inputs.tree import TreeBuilder
from cva_cli.products import Trade

_SECTIONS = ("netting_sets", "trades")


@dataclass(frozen=True)
class Candidates:
    """`netting_sets` are the run's and the new ones. A new trade may have the id of a removed one, to amend it."""

    added: Book
    removed: list[Trade]
    netting_sets: dict[str, NettingSetSpec]
    files: tuple[Path, ...]


def read_candidates(run: Run, path: Path | None, remove: Sequence[str]) -> Candidates:
    if path is None and not remove:
        raise refuse("there is nothing to price; name a file of new trades, or old ones with --remove")
    builder, reader, faults = TreeBuilder(run.spec.formats), Reader(), Faults()
    sections = _sections(builder, reader, path) if path else {}
    entries = read_trades(sections["trades"], reader) if "trades" in sections and not builder.unread else []
    netting_sets = dict(run.spec.netting_sets)
    if "netting_sets" in sections:
        netting_sets |= _new_sets(run, sections["netting_sets"], reader)
    faults.found += builder.faults + reader.faults
    if path and not entries and not faults.found:
        faults.add(f"{path} has no trades; add some")
    credit, booked = run.spec.credit, {trade.id: trade for trade in run.book.trades}
    for trade, node in entries:
        if trade.netting_set not in netting_sets and trade.netting_set in credit.names.keys() - {credit.own}:
            netting_sets[trade.netting_set] = NettingSetSpec(trade.netting_set)
            log.warning(f"{node.place}: {trade.netting_set} is taken as a new netting set with that name, and no CSA")
        if trade.id in booked and trade.id not in remove:
            remedy = f"rename it, or add --remove {trade.id} to amend the old one"
            faults.found.append(
                node.fault(f"id {trade.id} is in the book, at {run.book.place(booked[trade.id])}; {remedy}")
            )
    for missing in (one for one in remove if one not in booked):
        faults.add(f"--remove {missing}: the book has no such trade; {suggest(missing, booked)}")
    counterparties: dict[str, str | None] = {name: spec.counterparty for name, spec in netting_sets.items()}
    faults.found += reference_faults(entries, counterparties, credit.names, credit.own)
    added = Book(entries, run.conventions, run.spec.model.rates, run.spec.valuation.daily_digitals)
    with faults.under():
        added.contracts(added.trades)
    faults.raise_any()
    return Candidates(added, [booked[one] for one in dict.fromkeys(remove)], netting_sets, tuple(builder.files))


def _sections(builder: TreeBuilder, reader: Reader, path: Path) -> dict[str, Node]:
    """A YAML file may hold one trade, a list of them, or `trades` and `netting_sets` as a run file does."""
    named = Node(str(path), Source(str(path)), 0)
    if (node := builder.expand(named, ("trades",))) is named:
        raise named.refusal("new trades come from a .csv, .xlsx or .yaml file; name one")
    if not isinstance(node.value, dict):
        return {"trades": node}
    if node.value.keys().isdisjoint(_SECTIONS):
        return {"trades": node.like([node])}
    for key in node.value.keys() - _SECTIONS:
        reader.unknown_key(key, node.value[key], "a file of new trades", _SECTIONS)
    return {key: builder.expand(child, (key,)) for key, child in node.value.items()}


def _new_sets(run: Run, node: Node, reader: Reader) -> dict[str, NettingSetSpec]:
    specs: dict[str, NettingSetSpec] | None = reader.read(dict[str, NettingSetSpec], node, "netting_sets")
    if specs is None:
        raise InputError(*reader.faults)
    faults, scale = Faults(), run.spec.matrix.ratings if run.spec.matrix else ()
    for name in specs.keys() & run.spec.netting_sets.keys():
        faults.add(f"netting set {name} is in the run file already; leave it out here", "netting_sets", name)
    checked = {name: checked_netting_set(name, spec, run.spec.credit, scale, faults) for name, spec in specs.items()}
    reader.faults += [Fault(fault.message, place=node.nearest(fault.keys[1:]).place) for fault in faults.found]
    return checked
