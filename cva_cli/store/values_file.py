"""The arrays of values.h5: numbered cubes, which the table `cubes` describes. A shard holds some blocks of each."""

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from cva_cli.arrays import Array
from cva_cli.models.sampling import BLOCK_PATHS, Block
from cva_cli.store.files import Output, Saved, require_finite
from cva_cli.tables import from_rows, records

_OPEN_DATASETS = 256


class CubeKey(NamedTuple):
    """A set's value is the sum of its `netted` cubes. `trade` is empty in a cube of many trades."""

    netting_set: str
    trade: str
    netted: bool
    by_scenario: bool
    lag: int


CubeBlock = tuple[Array, Array | None]  # values and lagged values, (dates, repeats or 1, paths)


class ValuesWriter:
    def __init__(self, output: Output, keys: Sequence[CubeKey], dates: int, repeats: int, paths: int) -> None:
        self._output, self._sizes = output, (dates, repeats, paths)
        self._numbers = {key: number for number, key in enumerate(keys)}
        self._held = np.zeros((len(keys), -(-paths // BLOCK_PATHS)), dtype=np.uint8)
        self._dataset = lru_cache(_OPEN_DATASETS)(output.root.__getitem__)  # opening one costs as much as a block
        output.root.create_group("cubes")
        output.table("cubes", from_rows(("cube", *CubeKey._fields), [(k, *key) for key, k in self._numbers.items()]))

    def add(self, key: CubeKey, block: Block, arrays: CubeBlock) -> None:
        number, (dates, _, paths) = self._numbers[key], self._sizes
        for part, values in zip(("values", "lagged"), arrays, strict=True):
            if values is not None:
                require_finite(values, f"a value of {key.trade or key.netting_set}")
                name, shape = f"cubes/{number}/{part}", self._sizes if key.by_scenario else (dates, paths)
                if not self._held[number].any():
                    self._output.by_path(name, shape, BLOCK_PATHS)
                self._dataset(name)[..., block.paths] = values if key.by_scenario else values[:, 0]
        self._held[number, block.number] = 1
        self._output.check()

    def copy(self, key: CubeKey, old: "ValuesReader") -> None:
        (saved,), number = old.files, self._numbers[key]
        saved.root.copy(f"cubes/{old.numbers[key]}", self._output.root["cubes"], str(number))
        self._held[number] = 1
        self._output.check()

    def finish(self) -> None:
        self._output.root["blocks_held"] = self._held


class ValuesReader:
    """One whole file, or all shards of one."""

    def __init__(self, files: Sequence[Saved]) -> None:
        self.files, self.header = files, files[0].header
        self._check_shards()
        rows = records(files[0].table("cubes"))
        self.numbers = {
            CubeKey(row["netting_set"], row["trade"], bool(row["netted"]), bool(row["by_scenario"]), row["lag"]): row[
                "cube"
            ]
            for row in rows
        }
        self._holder = np.argmax([saved.array("blocks_held") for saved in files], axis=0)
        self.last_days = dict(
            zip(*(files[0].table("netting_sets")[key] for key in ("netting_set", "last_day")), strict=True)
        )

    @property
    def per_trade(self) -> bool:
        return bool(self.files[0].root.attrs["per_trade"])

    def npvs(self) -> dict[str, float]:
        tables = [saved.table("trades") for saved in self.files]
        return {trade: npv for table in tables for trade, npv in zip(table["trade"], table["npv"], strict=True)}

    def block(self, key: CubeKey, block: Block) -> CubeBlock:
        number = self.numbers[key]
        saved = self.files[self._holder[number, block.number]]

        def read(part: str) -> Array:
            values: Array = saved.array(f"cubes/{number}/{part}", (..., block.paths))
            return values if key.by_scenario else values[:, None]

        return read("values"), read("lagged") if key.lag else None

    def _check_shards(self) -> None:
        first, seen = self.files[0], dict[int, Saved]()
        with first.reading():
            shards = [tuple(int(x) for x in saved.root.attrs["shard"]) for saved in self.files]
        for saved, (number, count) in zip(self.files, shards, strict=True):
            if (saved.header, count, saved.program_version) != (first.header, shards[0][1], first.program_version):
                raise saved.refusal(f"it is not from the same run and split as {first.path}", "leave it out, or rerun")
            if number in seen:
                raise saved.refusal(
                    f"it is shard {number}/{count}, as {seen[number].path} is", "give each shard once, or rerun"
                )
            seen[number] = saved
        if missing := [f"{number}/{shards[0][1]}" for number in range(1, shards[0][1] + 1) if number not in seen]:
            raise first.refusal(
                f"it is a shard, and {', '.join(missing[:12])} is missing", "add each with --values, or rerun"
            )
