"""The `backward` section of a run file."""

from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class BackwardSpec:
    method: Literal["auto", "lattice", "paths"] = "auto"
