"""What a stage is given: the run, where its files are, and the saved stages, each checked to belong to the run."""

import logging
from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any, TypeVar

from cva_cli.credit.matrix import RatingMatrix
from cva_cli.credit.names import CreditModel
from cva_cli.errors import InputError, RunError, log, refuse
from cva_cli.inputs.run import Run
from cva_cli.market.dates import date_of
from cva_cli.models.choice import calibrator_for
from cva_cli.models.interface import Model
from cva_cli.models.sampling import Block, blocks
from cva_cli.stages.executor import Executor
from cva_cli.stages.provenance import Inputs, Provenance, fingerprints
from cva_cli.store import files
from cva_cli.store.credit_file import CreditReader
from cva_cli.store.files import Header, Output, Saved
from cva_cli.store.fingerprint import digest
from cva_cli.store.market_file import read_parameters, read_timeline
from cva_cli.store.matrix_file import read_matrix
from cva_cli.store.values_file import ValuesReader
from cva_cli.valuation.valuer import Pricing

Item = TypeVar("Item")
Progress = Callable[[Iterable[Any], int, str], Iterable[Any]]
GRID_PART, PER_TRADE_PART, SET_PART = "the grid's dates", "--per-trade", "the trades or margin period of "


@dataclass(frozen=True)
class Locations:
    """`named` overrides the standard file of a kind, and `output` the file that the command writes."""

    folder: Path = Path("out")
    named: dict[str, tuple[Path, ...]] = field(default_factory=dict)
    output: Path | None = None

    def inputs(self, kind: str) -> tuple[Path, ...]:
        return self.named.get(kind) or (self.folder / f"{kind}.h5",)

    def target(self, kind: str) -> Path:
        return self.output or self.inputs(kind)[0]


class Notes(logging.Handler):
    """The warnings given while it is attached."""

    def __init__(self) -> None:
        super().__init__(logging.WARNING)
        self.messages: list[str] = []

    def emit(self, record: logging.LogRecord) -> None:
        self.messages.append(record.getMessage())


@contextmanager
def noting() -> Iterator[list[str]]:
    log.addHandler(notes := Notes())
    try:
        yield notes.messages
    finally:
        log.removeHandler(notes)


@dataclass
class Context:
    run: Run
    locations: Locations = field(default_factory=Locations)
    executor: Executor = field(default_factory=Executor)
    progress: Progress | None = None
    written: dict[str, Header] = field(default_factory=dict)

    def tracked(self, items: Iterable[Item], total: int, description: str) -> Iterable[Item]:
        return self.progress(items, total, description) if self.progress else items

    @contextmanager
    def creating(self, header: Header, inputs: Inputs, notes: list[str]) -> Iterator[Output]:
        """The command's own file, with the warnings that are in `notes` by the time it is finished."""
        target = self.locations.target(header.kind)
        self.check_target(target, header.kind)
        with files.create(target, header, inputs) as output:
            yield output
            output.table("notes", {"note": list(dict.fromkeys(notes))})
        self.written[header.kind] = header

    def result(self, kind: str) -> Saved:
        """The file that this command has written, or found up to date."""
        saved = Saved(self.locations.target(kind), kind)
        if saved.header != self.written.get(kind, saved.header):
            raise RunError(f"another command has just replaced {saved.path}; give each its own --dir or -o")
        return saved

    def check_target(self, target: Path, kind: str) -> None:
        others = [path for other in files.COMMANDS if other != kind for path in self.locations.inputs(other)]
        if target.exists() and any(path.exists() and path.samefile(target) for path in (*self.run.files, *others)):
            raise refuse(f"{target} is another file of this run, and would be lost; write to another file")

    @cached_property
    def provenance(self) -> Provenance:
        return Provenance(self.run)

    @cached_property
    def blocks(self) -> list[Block]:
        return blocks(self.run.spec.simulation.seed, self.run.spec.simulation.paths)

    def matrix_header(self) -> Header:
        return Header("matrix", fingerprints(self.provenance.matrix()))

    def credit_header(self) -> Header:
        parents = {"market": self.market_file.header.fingerprint}
        if self.run.spec.matrix:
            parents["matrix"] = self.matrix_file.header.fingerprint
        return Header("credit", fingerprints(self.provenance.credit()), parents)

    def values_header(self, per_trade: bool) -> Header:
        book, parents = self.run.book, {"market": self.market_file.header.fingerprint}
        credit = self.credit_file.saved.header.fingerprint if book.references() else None
        parts = fingerprints(self.provenance.valuation()) | {PER_TRADE_PART: str(per_trade)}
        for name in filter(book.in_set, self.run.spec.netting_sets):
            parts[SET_PART + name] = digest(self.provenance.netting_set(name, credit))
        return Header("values", parts, parents | ({"credit": credit} if credit else {}))

    def result_header(self, kind: str, inputs: Inputs | None = None) -> Header:
        """Of a file that is built on all the saved stages."""
        saved = {
            "market": self.market_file.header,
            "credit": self.credit_file.saved.header,
            "values": self.values_file.header,
        }
        parts = fingerprints(self.provenance.aggregation() | (inputs or {}))
        return Header(kind, parts, {name: header.fingerprint for name, header in saved.items()})

    @cached_property
    def matrix_file(self) -> Saved:
        return belonging(Saved(self.locations.inputs("matrix")[0], "matrix"), self.matrix_header())

    @cached_property
    def market_file(self) -> Saved:
        return self.open_market(self.locations.inputs("market")[0])

    def open_market(self, path: Path) -> Saved:
        saved = Saved(path, "market")
        parts = fingerprints(self.provenance.market()) | {GRID_PART: saved.header.parts.get(GRID_PART, "")}
        return belonging(saved, Header("market", parts))

    @cached_property
    def credit_file(self) -> CreditReader:
        header = self.credit_header()
        return CreditReader(belonging(Saved(self.locations.inputs("credit")[0], "credit"), header))

    @cached_property
    def values_file(self) -> ValuesReader:
        reader = ValuesReader([Saved(path, "values") for path in self.locations.inputs("values")])
        belonging(reader.files[0], self.values_header(reader.per_trade))
        return reader

    @cached_property
    def matrix(self) -> RatingMatrix | None:
        return read_matrix(self.matrix_file) if self.run.spec.matrix else None

    @cached_property
    def model(self) -> Model:
        run, timeline = self.run, read_timeline(self.market_file)
        calibrator = calibrator_for(run.conventions, run.spec.model, run.factors, timeline.horizon)
        return calibrator.model(run.market, timeline, read_parameters(self.market_file))

    @cached_property
    def pricing(self) -> Pricing:
        return Pricing(self.run.market, self.model, self.run.spec.valuation, self.run.spec.simulation.seed)

    def empty_credit(self) -> CreditModel:
        spec = self.run.spec
        return CreditModel(spec.credit, self.run.factors, self.model.timeline, spec.simulation.repeats, self.matrix, {})

    def credit(self, names: Collection[str]) -> CreditModel:
        """The saved calibration of these names."""
        empty = self.empty_credit()
        return empty.with_names(*self.credit_file.names(empty, sorted(names)))

    def dates(self, days: Iterable[int]) -> list[str]:
        return [str(date_of(self.run.conventions.today + day)) for day in days]


def belonging(saved: Saved, expected: Header) -> Saved:
    found = saved.header
    if stale := [kind for kind in expected.parents if found.parents.get(kind) != expected.parents[kind]]:
        raise saved.refusal(f"it was built from another {stale[0]} file than this run's")
    if changed := [key for key in expected.parts | found.parts if found.parts.get(key) != expected.parts.get(key)]:
        raise built_from_other(saved, changed)
    return saved


def built_from_other(saved: Saved, changed: list[str]) -> InputError:
    listed = ", ".join(changed[:4]) + f" and {len(changed) - 4} more" * (len(changed) > 4)
    return saved.refusal(f"it was built from other inputs than this run's: {listed}")


def if_readable(opener: Callable[[], Item]) -> Item | None:
    try:
        return opener()
    except InputError:
        return None
