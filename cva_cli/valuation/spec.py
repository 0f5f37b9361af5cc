"""The `valuation` section of a run file."""

from dataclasses import dataclass
from typing import Annotated, Literal

from cva_cli.fields import Quantity
from cva_cli.products.trade import Thinning


@dataclass(frozen=True)
class ValuationSpec:
    """How swaptions are valued. `auto` is the roll under Hull-White and Longstaff-Schwartz under any other model."""

    exercise: Literal["auto", "roll", "longstaff-schwartz"] = "auto"
    training_paths: Annotated[int, Quantity("a number of paths", "8192", 512, 2**17, "amount")] = 8192
    daily_digitals: Thinning = "daily"
