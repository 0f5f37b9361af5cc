"""Trades: read from nodes, checked against the run, and turned into contracts."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from cva_cli.errors import Fault, Faults, InputError, log, refuse, suggest
from cva_cli.inputs.nodes import Node
from cva_cli.inputs.reader import Reader, choose
from cva_cli.inputs.scalars import Unreadable
from cva_cli.market.conventions import Conventions
from cva_cli.products import PRODUCTS, Cds, Trade
from cva_cli.products.flows import Contract
from cva_cli.products.trade import Thinning


def read_trades(node: Node, reader: Reader) -> list[tuple[Trade, Node]]:
    if not isinstance(node.value, list):
        reader.faults.append(node.fault("trades must be a list of trades, or the path of a CSV, xlsx or YAML file"))
        return []
    trades, first_seen = [], dict[str, Node]()
    for entry in node.value:
        if trade := _read_trade(entry, reader):
            if trade.id in first_seen:
                reader.faults.append(
                    entry.fault(f"id {trade.id} is used twice, also at {first_seen[trade.id].place}; rename one")
                )
            first_seen.setdefault(trade.id, entry)
            trades.append((trade, entry))
    return trades


def _read_trade(node: Node, reader: Reader) -> Trade | None:
    if not isinstance(node.value, dict):
        reader.faults.append(node.fault("a trade must be a mapping such as {id: S1, type: swap, ...}"))
        return None
    entries = dict(node.value)
    label = str(entries["id"].value)[:80].replace("\n", " ") if "id" in entries else "a trade"
    if "type" not in entries:
        note = "delete the row if it is a total or a note, or " if node.source.is_table else ""
        reader.faults.append(node.fault(f"{label} has no type; {note}{suggest('', PRODUCTS)}"))
        return None
    kind = str(entries.pop("type").value)
    try:
        product = PRODUCTS.get(kind) or PRODUCTS[choose(kind, tuple(PRODUCTS))]
    except Unreadable as problem:
        reader.faults.append(node.fault(f"{label} type: {kind[:80]!r} {problem}"))
        return None
    trade: Trade | None = reader.record(product, node, entries, f"{label} ({product.type})", label + " ")
    return trade


@dataclass
class Book:
    """Contracts are built when first asked for, so that a stage pays only for the netting sets that it touches."""

    entries: Sequence[tuple[Trade, Node]]
    conventions: Conventions
    simulated: Collection[str]
    daily_digitals: Thinning

    def __post_init__(self) -> None:
        self._contracts: dict[str, Contract] = {}
        self._nodes = {trade.id: node for trade, node in self.entries}

    @cached_property
    def trades(self) -> list[Trade]:
        return [trade for trade, _ in self.entries]

    @cached_property
    def _by_set(self) -> dict[str, list[Trade]]:
        by_set: dict[str, list[Trade]] = {}
        for trade in sorted(self.trades, key=lambda trade: trade.id):
            by_set.setdefault(trade.netting_set, []).append(trade)
        return by_set

    def in_set(self, netting_set: str) -> list[Trade]:
        """In order of id, so that the order of the file changes nothing."""
        return self._by_set.get(netting_set, [])

    def references(self, netting_set: str | None = None) -> tuple[str, ...]:
        """The names on which CDS are running."""
        trades = self.trades if netting_set is None else self.in_set(netting_set)
        return tuple(sorted({t.reference for t in trades if isinstance(t, Cds) and t.end > self.conventions.as_of}))

    def place(self, trade: Trade, keys: tuple[object, ...] = ()) -> str:
        return self._nodes[trade.id].nearest(keys).place

    def contracts(self, trades: Iterable[Trade]) -> list[Contract]:
        faults, listed = Faults(), list(trades)
        for trade in listed:
            if trade.id not in self._contracts:
                try:
                    self._contracts[trade.id] = self._contract(trade)
                except InputError as error:
                    faults.found += [
                        Fault(_about(trade, f.message), place=self.place(trade, f.keys)) for f in error.faults
                    ]
        faults.raise_any()
        return [self._contracts[trade.id] for trade in listed]

    def _contract(self, trade: Trade) -> Contract:
        contract, market = trade.thinned(self.daily_digitals).contract(self.conventions), self.conventions.spec
        if not contract.last_day:
            log.warning(f"{self.place(trade)}: {trade.id} has matured, and is worth zero")
            return Contract()
        for index in sorted(contract.indices - market.curves.keys()):
            raise refuse(f"needs a curve for {index}; add it under market.curves")
        for currency in sorted(contract.currencies.difference(self.simulated)):
            remedy = "add it under model.rates, model.fx and market, and rerun gen-market"
            raise refuse(f"is in {currency}, which is not simulated; {remedy}")
        return (
            replace(contract, strips=tuple(strip for strip in contract.strips if strip.optionlets))
            if contract.strips
            else contract
        )


def _about(trade: Trade, message: str) -> str:
    return f"{trade.id}{': ' if message.startswith(('there ', 'calendar ')) else ' '}{message}"


def reference_faults(
    entries: Sequence[tuple[Trade, Node]],
    counterparties: dict[str, str | None],
    names: Collection[str] | None,
    own: str | None,
) -> list[Fault]:
    """`counterparties` is by netting set. It and `names` hold None for what could not be read."""
    faults = []
    for trade, node in entries:
        if trade.netting_set not in counterparties:
            remedy = f"add it under netting_sets, or {suggest(trade.netting_set, counterparties)}"
            faults.append(
                node.nearest(("netting_set",)).fault(
                    f"{trade.id} is in the unknown netting set '{trade.netting_set}'; {remedy}"
                )
            )
        elif isinstance(trade, Cds) and names is not None:
            if trade.reference not in names:
                remedy = suggest(trade.reference, names)
                faults.append(node.fault(f"{trade.id} refers to '{trade.reference}', not in credit.names; {remedy}"))
            elif trade.reference in (own, counterparties[trade.netting_set]):
                faults.append(
                    node.fault(
                        f"{trade.id} is protection on {trade.reference}, a party to the trade; name a third party"
                    )
                )
    return faults
