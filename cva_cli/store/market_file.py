"""The arrays of market.h5. The engine rebuilds states from `normals`; `deflator` and `states` are on the grid."""

from typing import NamedTuple

import numpy as np

from cva_cli.arrays import Array
from cva_cli.models.grid import Timeline
from cva_cli.models.interface import Draws, Model
from cva_cli.models.sampling import BLOCK_PATHS, Block
from cva_cli.store.files import Output, Saved, require_finite
from cva_cli.tables import from_rows


class MarketBlock(NamedTuple):
    normals: Array
    deflator: Array
    states: Array


class MarketWriter:
    def __init__(self, output: Output, model: Model, paths: int) -> None:
        timeline, self._output = model.timeline, output
        output.root["grid"], output.root["knots"] = timeline.grid, timeline.knots
        rows = [(name, k, float(x)) for name, values in model.parameters.items() for k, x in enumerate(values)]
        output.table("parameters", from_rows(("parameter", "position", "value"), rows))
        self._datasets = (
            output.by_path("normals", (timeline.steps, sum(model.dimensions), paths), BLOCK_PATHS),
            output.by_path("deflator", (len(timeline.grid), paths), BLOCK_PATHS),
            output.by_path("states", (len(timeline.grid), len(model.factors), paths), BLOCK_PATHS),
        )
        self._datasets[2].attrs["factors"] = model.factors.names

    def add(self, block: Block, arrays: MarketBlock) -> None:
        require_finite(arrays.deflator, "a simulated discount factor")
        require_finite(arrays.states, "a simulated rate")
        for dataset, values in zip(self._datasets, arrays, strict=True):
            dataset[..., block.paths] = values
        self._output.check()


def read_timeline(saved: Saved) -> Timeline:
    return Timeline(saved.array("grid"), saved.array("knots"))


def read_parameters(saved: Saved) -> dict[str, Array]:
    table, parameters = saved.table("parameters"), dict[str, list[float]]()
    for name, value in zip(table["parameter"], table["value"], strict=True):
        parameters.setdefault(name, []).append(value)
    return {
        name: np.array(values, dtype=int if name.endswith(" until") else float) for name, values in parameters.items()
    }


def read_draws(saved: Saved, block: Block) -> Draws:
    return Draws(block, saved.array("normals", (..., block.paths)))


def read_deflator(saved: Saved, block: Block) -> Array:
    """(dates, 1, paths)."""
    return saved.array("deflator", (..., block.paths))[:, None]
