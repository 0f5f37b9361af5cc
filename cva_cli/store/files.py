"""What every HDF5 file has: a header, its resolved inputs, and tables."""

import json
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from cva_cli import __version__
from cva_cli.arrays import Array
from cva_cli.errors import Fault, InputError, RunError, suggest
from cva_cli.store.atomic import GuardedFile, replacing
from cva_cli.store.fingerprint import digest
from cva_cli.tables import Table

FORMAT_VERSION = 1
COMMANDS = {  # by the kind of file that each writes
    "matrix": "calibrate-matrix",
    "market": "gen-market",
    "credit": "gen-credit",
    "values": "value",
    "cva": "aggregate",
    "greeks": "greeks",
    "incremental": "incremental",
    "wrong-way": "wrong-way",
    "backward": "backward",
}


@dataclass(frozen=True)
class Header:
    """`parts` has a fingerprint for each input that the stage uses, and `parents` one for each file that it read."""

    kind: str
    parts: dict[str, str]
    parents: dict[str, str] = field(default_factory=dict)

    @property
    def fingerprint(self) -> str:
        return digest([self.kind, self.parts, self.parents])


def require_finite(values: Array, what: str) -> None:
    if not np.isfinite(values).all():
        raise RunError(f"{what} is not a finite number, so nothing was written; check the volatilities and amounts")


class Output:
    def __init__(self, file: GuardedFile, root: h5py.File) -> None:
        self._file, self.root = file, root

    def table(self, name: str, table: Table) -> None:
        """One compound dataset, so that a user's word in a column's name is never a path."""
        columns = {key: np.array(values, dtype=_dtype(values)) for key, values in table.items()}
        rows = np.empty(len(next(iter(columns.values()))), dtype=[(key, x.dtype) for key, x in columns.items()])
        for key, values in columns.items():
            if values.dtype.kind == "f":
                require_finite(values, f"a figure in column {key} of table {name}")
                values = values + 0.0  # no negative zero
            rows[key] = values
        self.root["tables"][name] = rows

    def by_path(self, name: str, shape: tuple[int, ...], block: int, dtype: type = np.float32) -> h5py.Dataset:
        """A dataset whose last axis is the path, in chunks of one block."""
        chunks = (*shape[:-2], min(shape[-2], 10) if len(shape) > 2 else shape[-2], min(shape[-1], block))
        return self.root.create_dataset(name, shape, dtype, chunks=chunks, fill_time="never")

    def check(self) -> None:
        """Stops at once if the disk has filled."""
        self._file.check()


def _dtype(values: list[Any]) -> Any:
    if not values or isinstance(values[0], str):
        return h5py.string_dtype()
    return np.int64 if all(isinstance(value, int | np.integer | np.bool_) for value in values) else np.float64


@contextmanager
def create(path: Path, header: Header, inputs: Mapping[str, Any]) -> Iterator[Output]:
    with replacing(path) as file, h5py.File(file, "w", rdcc_nbytes=0) as root:
        root.attrs.update(
            program="cva",
            kind=header.kind,
            format_version=FORMAT_VERSION,
            program_version=__version__,
            fingerprint=header.fingerprint,
            input_fingerprints=json.dumps(header.parts),
            parents=json.dumps(header.parents),
        )
        root["inputs"] = json.dumps(inputs)
        root.create_group("tables", track_order=True)
        yield Output(file, root)


class Saved:
    """An open file. It stays whole and the same even if another run replaces it meanwhile."""

    def __init__(self, path: Path, kind: str | None = None) -> None:
        self.path, self._kind = path, kind
        if not path.exists():
            raise self.refusal("there is no such file", "run")
        with self.reading():
            self.root = h5py.File(path, "r", locking=False, rdcc_nbytes=0)
            attributes = dict(self.root.attrs)
        if str(attributes.get("program")) != "cva" or str(attributes.get("kind")) not in COMMANDS:
            raise self.refusal("this HDF5 file was not written by cva")
        if kind not in (None, attributes["kind"]):
            raise self.refusal(
                f"this is a {attributes['kind']} file, where a {kind} file is needed", "name the right one, or run"
            )
        self._kind = attributes["kind"]
        with self.reading():
            if attributes["format_version"] > FORMAT_VERSION:
                newer = f"its format, {attributes['format_version']}, is newer than this program's, {FORMAT_VERSION}"
                raise self.refusal(newer, "upgrade cva, or rerun")
            self.program_version: str = attributes["program_version"]
            self.header = Header(
                self._kind, json.loads(attributes["input_fingerprints"]), json.loads(attributes["parents"])
            )
            self.table_names: list[str] = list(self.root["tables"])

    def refusal(self, problem: str, verb: str = "rerun") -> InputError:
        kind = self._kind or (self.path.stem if self.path.stem in COMMANDS else None)
        remedy = f"{verb} `cva {COMMANDS[kind]}`" if kind else f"check the path, or {verb} the stage that writes it"
        return InputError(Fault(f"{problem}; {remedy}", place=str(self.path)))

    @contextmanager
    def reading(self) -> Iterator[None]:
        try:
            yield
        except (OSError, KeyError, ValueError, RuntimeError, TypeError) as error:
            raise self.refusal("the file is damaged, cut short or not HDF5") from error

    def array(self, name: str, where: Any = ()) -> Array:
        with self.reading():
            return np.asarray(self._dataset(name)[where])

    def _dataset(self, name: str) -> h5py.Dataset:
        if name not in self._datasets:
            self._datasets[name] = self.root[name]
        return self._datasets[name]

    @cached_property
    def _datasets(self) -> dict[str, h5py.Dataset]:
        return {}

    @cached_property
    def inputs(self) -> dict[str, Any]:
        with self.reading():
            return dict(json.loads(self.root["inputs"][()]))

    def table(self, name: str) -> Table:
        if name not in self.table_names:
            raise InputError(
                Fault(f"it has no table '{name}'; {suggest(name, self.table_names)}", place=str(self.path))
            )
        with self.reading():
            rows = self.root["tables"][name][()]
            return {
                key: [text.decode() for text in rows[key]] if rows[key].dtype.kind == "O" else rows[key].tolist()
                for key in rows.dtype.names
            }

    def contents(self) -> Table:
        with self.reading():
            tables = [self.root["tables"][name] for name in self.table_names]
            columns = [" ".join(table.dtype.names) for table in tables]
            return {"table": self.table_names, "rows": [len(table) for table in tables], "columns": columns}

    def close(self) -> None:
        self.root.close()
