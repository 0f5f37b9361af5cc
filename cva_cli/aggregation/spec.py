"""The `netting_sets` and `exposure` sections of a run file. Amounts are in base currency."""

from dataclasses import dataclass
from datetime import date
from typing import Annotated

from cva_cli.fields import Amount, Quantity, Size
from cva_cli.market.dates import DAYS_A_YEAR, Tenor


@dataclass(frozen=True)
class CsaSpec:
    """Plain keys are the counterparty's terms and `own_` keys ours. A side with no threshold posts nothing."""

    threshold: Size | dict[str, Size] | None = None
    own_threshold: Size | dict[str, Size] | None = None
    minimum_transfer: Size = 0.0
    own_minimum_transfer: Size | None = None
    independent_amount: Size = 0.0
    own_independent_amount: Size = 0.0
    margin_period: Tenor = Tenor()
    balance: Amount | None = None


@dataclass(frozen=True)
class TerminationSpec:
    """Fires on a rating worse than `below`. With a barrier, only if the other party is owed at least that much."""

    below: str | None = None
    own_below: str | None = None
    barrier: Size = 0.0
    as_zero_threshold: bool = False


@dataclass(frozen=True)
class MutualPutsSpec:
    """Exercised by the party that is owed more than the barrier; with no barrier, on the first date."""

    dates: tuple[date, ...]
    barrier: Size = 0.0


@dataclass(frozen=True)
class NettingSetSpec:
    counterparty: str
    csa: CsaSpec | None = None
    termination: TerminationSpec | None = None
    mutual_puts: MutualPutsSpec | None = None

    @property
    def lag(self) -> int:
        """The margin period of risk in calendar days."""
        return round(self.csa.margin_period.years * DAYS_A_YEAR) if self.csa else 0


@dataclass(frozen=True)
class ExposureSpec:
    pfe_quantile: Annotated[float, Quantity("a quantile", "95%", 0.5, 0.9999)] = 0.95
