"""Loads a run file, and reports all of its faults together."""

import gc
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

from cva_cli.credit.curves import quoted_curve
from cva_cli.credit.names import asset_loadings
from cva_cli.credit.spec import CreditSpec
from cva_cli.errors import Fault, Faults, InputError
from cva_cli.inputs import checks
from cva_cli.inputs.nodes import Node
from cva_cli.inputs.ratings import checked_matrix
from cva_cli.inputs.reader import Reader, fields_of
from cva_cli.inputs.spec import RunSpec
from cva_cli.inputs.trades import Book, read_trades, reference_faults
from cva_cli.inputs.tree import TreeBuilder
from cva_cli.market.conventions import Conventions
from cva_cli.market.curves import Curve
from cva_cli.market.snapshot import Market, build_market
from cva_cli.models.factors import Factors, market_factors
from cva_cli.models.spec import SimulationSpec
from cva_cli.valuation.spec import ValuationSpec


@dataclass(frozen=True)
class Run:
    """A checked run. `files` are all the files that were read for it."""

    spec: RunSpec
    conventions: Conventions
    market: Market
    factors: Factors
    book: Book
    root: Node
    files: tuple[Path, ...]

    @cached_property
    def curves(self) -> dict[str, Curve | None]:
        """Each name's quoted survival curve; None for a name with only a rating."""
        return _name_curves(self.conventions, self.spec.credit, self.market)

    def located(self, error: InputError) -> InputError:
        return _located(self.root, error.faults)


def load_run(path: Path, overrides: Sequence[str] = (), thorough: bool = True) -> Run:
    """Unless `thorough`, schedules and CDS curves are built, and their faults found, only when a stage needs them."""
    with _no_collection():
        builder, reader = TreeBuilder(), Reader()
        root = builder.build(path, overrides)
        sections, broken = _read_sections(root, reader, builder.unread)
        checker = _Checker(root, sections, broken)
        checker.faults.found += builder.faults + reader.faults
        parts = checker.check(thorough)
    if checker.faults.found or parts is None:
        raise _located(root, checker.faults.found)
    sections.pop("trades")
    run = Run(RunSpec(**sections), *parts, root, tuple(builder.files))
    if checker.curves is not None:
        run.__dict__["curves"] = checker.curves
    return run


@contextmanager
def _no_collection() -> Iterator[None]:
    """Parsing makes many small objects and no garbage, so the collector would only double its time."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


def _located(root: Node, faults: Sequence[Fault]) -> InputError:
    placed = (f if f.place or not f.keys else replace(f, place=root.nearest(f.keys).place) for f in faults)
    return InputError(*dict.fromkeys(Fault(fault.message, place=fault.place) for fault in placed))


def _read_sections(root: Node, reader: Reader, unread: set[str]) -> tuple[dict[str, Any], set[str]]:
    """The sections that could be read, and the names of those that could not."""
    assert isinstance(root.value, dict)
    known, sections = fields_of(RunSpec), dict[str, Any]()
    for key, node in root.value.items():
        if key in unread:
            sections[key] = None
        elif key == "trades":
            sections[key] = read_trades(node, reader)
        elif key not in known:
            reader.unknown_key(key, node, "the run file", [*known, "trades"])
        elif known[key].is_required or not node.is_null:
            sections[key] = reader.read(known[key].kind, node, key)
    for key in [*(name for name, field in known.items() if field.is_required), "trades"]:
        if key not in sections:
            reader.faults.append(root.fault(f"the run file lacks {key}; add it"))
            sections[key] = None
    if sections["base_currency"]:
        sections["base_currency"] = sections["base_currency"].upper()
    return sections, {key for key, section in sections.items() if section is None}


def _name_curves(conventions: Conventions, credit: CreditSpec, market: Market) -> dict[str, Curve | None]:
    faults, curves = Faults(), {}
    for name, spec in credit.names.items():
        with faults.under("credit", "names", name, subject=f"{name}: "):
            curves[name] = quoted_curve(conventions, spec, market.discount(market.base))
    faults.raise_any()
    return curves


class _Checker:
    """Runs each check whose sections could be read."""

    def __init__(self, root: Node, sections: dict[str, Any], broken: set[str]) -> None:
        self.root, self.sections, self.broken, self.faults = root, sections, broken, Faults()
        self.curves: dict[str, Curve | None] | None = None

    def has(self, *keys: str) -> bool:
        return self.broken.isdisjoint(keys)

    def check(self, thorough: bool) -> tuple[Conventions, Market, Factors, Book] | None:
        sections, faults = self.sections, self.faults
        factors = self._check_credit()
        self._check_references()
        if not self.has("as_of", "base_currency", "market"):
            return None
        conventions, base = Conventions(sections["as_of"], sections["market"]), sections["base_currency"]
        market, before = None, len(faults.found)
        checks.check_market(conventions, base, faults)
        if len(faults.found) == before:
            with faults.under():
                market = build_market(conventions, base, conventions.spec)
        if self.has("simulation"):
            checks.check_simulation(conventions.today, sections.get("simulation", SimulationSpec()), faults)
        valuation, simulated = sections.get("valuation") or ValuationSpec(), conventions.spec.discount.keys()
        if self.has("model"):
            checks.check_model(conventions, base, sections["model"], faults)
            checks.check_valuation(valuation, sections["model"], faults)
            simulated = sections["model"].rates.keys()
        if self.has("model", "credit", "greeks") and "greeks" in sections and sections["greeks"].factors and market:
            from cva_cli.sensitivities.quotes import check_factors

            with faults.under():
                check_factors(conventions, sections["model"], sections["credit"], sections["greeks"])
        book = Book(sections["trades"] or [], conventions, frozenset(simulated), valuation.daily_digitals)
        if thorough or faults.found:
            with faults.under():
                book.contracts(book.trades)
            with faults.under():
                if market and self.has("credit"):
                    self.curves = _name_curves(conventions, sections["credit"], market)
        return (conventions, market, factors, book) if market and factors else None

    def _check_credit(self) -> Factors | None:
        sections, faults, factors = self.sections, self.faults, None
        if self.has("base_currency", "model"):
            with faults.under():
                factors = market_factors(sections["base_currency"], sections["model"])
        if sections.get("matrix"):
            sections["matrix"] = checked_matrix(sections["matrix"], faults)
        if not self.has("credit", "matrix"):
            return factors
        scale = sections["matrix"].ratings if "matrix" in sections else ()
        credit = sections["credit"] = checks.checked_credit(sections["credit"], scale, faults)
        for name, spec in credit.names.items():
            with faults.under("credit", "names", name, subject=f"{name}: "):
                if factors:
                    asset_loadings(spec, factors)
        if self.has("netting_sets"):
            listed = sections["netting_sets"].items()
            sections["netting_sets"] = {
                name: checks.checked_netting_set(name, spec, credit, scale, faults) for name, spec in listed
            }
        return factors

    def _check_references(self) -> None:
        typed = self.root.nearest(("netting_sets",))
        if not self.has("trades") or typed is self.root or not isinstance(typed.value, dict):
            return
        read, credit = self.sections["netting_sets"], self.sections["credit"]
        counterparties = (
            {name: spec.counterparty for name, spec in read.items()} if read else dict.fromkeys(typed.value)
        )
        self.faults.found += reference_faults(
            self.sections["trades"], counterparties, credit and credit.names, credit and credit.own
        )
        if not self.sections["trades"] and not self.faults.found:
            self.faults.add("there are no trades; add some, or check the file that should hold them", "trades")
