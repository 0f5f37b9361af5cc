"""The `backward` section of a run file."""

from dataclasses import dataclass
from typing import Annotated, Literal

from cva_cli.fields import Quantity
from cva_cli.market.dates import Tenor


@dataclass(frozen=True)
class BackwardSpec:
    """With no `netting_sets`, all of them. `exercise` names the Bermudans whose exercise under credit is studied."""

    method: Literal["auto", "lattice", "paths"] = "auto"
    netting_sets: tuple[str, ...] = ()
    exercise: Literal["all", "none"] | tuple[str, ...] = "all"
    compare: bool = True
    step: Tenor = Tenor(months=3)
    nodes: Annotated[int, Quantity("a number of nodes", "121", 51, 1001, "none")] = 121
