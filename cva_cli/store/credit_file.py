"""The arrays of credit.h5. Each name has a numbered group, with its calibration and its scenarios as events."""

from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np

from cva_cli.credit.barrier import Barrier
from cva_cli.credit.chain import Chain, RatingChanges
from cva_cli.credit.names import CreditModel, Name, asset_loadings
from cva_cli.credit.scenarios import Events, batches
from cva_cli.market.curves import Curve
from cva_cli.models.sampling import BLOCK_PATHS, Block
from cva_cli.store.files import Output, Saved

_CHUNK_PATHS = 16 * BLOCK_PATHS
_CHANGE = np.dtype([("repeat", np.int16), ("path", np.int32), ("step", np.int16), ("rating", np.int8)])


class Packed(NamedTuple):
    """One name's scenarios on consecutive blocks, as the file holds them. A default step of 0 is no default."""

    default_steps: np.ndarray
    changes: np.ndarray
    block_ends: np.ndarray


def packed(name: Name, blocks: Sequence[Block], events: Sequence[Sequence[Events]], repeats: int) -> Packed:
    """`events` are by block and batch."""
    counts = [sum(len(part.changes) for part in parts if part.changes is not None) for parts in events]
    changes, filled = np.empty(sum(counts), _CHANGE), 0
    for block, parts in zip(blocks, events, strict=True):
        for batch, part in zip(batches(repeats), parts, strict=True):
            if part.changes is not None:
                rows, repeat = (
                    changes[filled : (filled := filled + len(part.changes))],
                    part.changes.scenario // block.size,
                )
                rows["repeat"], rows["path"] = (
                    repeat + batch.start,
                    part.changes.scenario - repeat * block.size + block.paths.start,
                )
                rows["step"], rows["rating"] = part.changes.step, part.changes.rating
    by_block = [np.concatenate([part.default_steps for part in parts]).reshape(repeats, -1) for parts in events]
    default_steps = np.hstack(by_block, dtype=np.int16)
    return Packed(default_steps * (default_steps != len(name.grid)), changes, np.cumsum(counts))


def saved_default_steps(output: Output, number: int, block: Block) -> np.ndarray:
    return np.asarray(output.root[f"names/{number}/default_step"][:, block.paths])


class NameWriter:
    def __init__(self, output: Output, number: int, name: Name, repeats: int, paths: int) -> None:
        self._output, group = output, output.root.create_group(f"names/{number}")
        group.attrs["name"] = name.name
        group["hazard_until"], group["hazard_rates"] = name.curve.nodes, name.curve.rates
        if name.barrier:
            group["barrier"], group["bands"] = name.barrier.mean, name.barrier.bands
        self._defaults = output.by_path(f"names/{number}/default_step", (repeats, paths), _CHUNK_PATHS, np.int16)
        self._changes = None
        if name.chain:
            group["moves"], group.attrs["rating"] = name.chain.moves, name.chain.start
            self._changes = group.create_dataset("rating_changes", (0,), _CHANGE, maxshape=(None,), chunks=(2**14,))
            self._starts = group.create_dataset(
                "block_starts", data=np.zeros(-(-paths // BLOCK_PATHS) + 1, dtype=np.int64)
            )

    def add(self, first: Block, part: Packed) -> None:
        """Blocks must come in order."""
        self._defaults[:, first.paths.start : first.paths.start + part.default_steps.shape[1]] = part.default_steps
        if self._changes is not None:
            start = len(self._changes)
            self._changes.resize((start + len(part.changes),))
            self._changes[start:] = part.changes
            self._starts[first.number + 1 : first.number + 1 + len(part.block_ends)] = start + part.block_ends
        self._output.check()


class CreditReader:
    def __init__(self, saved: Saved) -> None:
        self.saved = saved
        self._numbers = {name: number for number, name in enumerate(saved.table("names")["name"])}

    def names(self, credit: CreditModel, wanted: Collection[str]) -> list[Name]:
        return [self._name(credit, name) for name in wanted]

    def _name(self, credit: CreditModel, name: str) -> Name:
        spec = credit.spec.names[name]
        with self.saved.reading():
            group = self.saved.root[f"names/{self._numbers[name]}"]
            curve = Curve(group["hazard_until"][()], group["hazard_rates"][()])
            chain = Chain(int(group.attrs["rating"]), group["moves"][()]) if "moves" in group else None
            barrier = Barrier(group["barrier"][()], group["bands"][()]) if "barrier" in group else None
        return Name(
            name, spec.recovery, asset_loadings(spec, credit.factors), curve, credit.timeline.grid, chain, barrier
        )

    def events(self, name: Name, block: Block, repeats: int) -> list[Events]:
        """One for each batch."""
        group = f"names/{self._numbers[name.name]}"
        default_steps = self.saved.array(f"{group}/default_step", (..., block.paths))
        default_steps[default_steps == 0] = len(name.grid)
        rows = np.empty(0, _CHANGE)
        if name.chain:
            rows = self.saved.array(
                f"{group}/rating_changes", slice(*self.saved.array(f"{group}/block_starts")[block.number :][:2])
            )
        found = []
        for batch in batches(repeats):
            mine = rows[(rows["repeat"] >= batch.start) & (rows["repeat"] < batch.stop)]
            scenario = (mine["repeat"].astype(np.intp) - batch.start) * block.size + mine["path"] - block.paths.start
            changes = RatingChanges(scenario, mine["step"], mine["rating"]) if name.chain else None
            found.append(Events(default_steps[batch].ravel(), changes))
        return found
