"""A single payment."""

from dataclasses import dataclass
from datetime import date

from cva_cli.fields import Amount
from cva_cli.market.conventions import Conventions
from cva_cli.market.dates import day_of
from cva_cli.products.flows import Contract, Leg
from cva_cli.products.legs import bullet_annuity, payments
from cva_cli.products.trade import Trade


@dataclass(frozen=True, kw_only=True)
class Cashflow(Trade):
    """Paid on `end`, unadjusted; positive when we receive it."""

    type = "cashflow"

    currency: str
    amount: Amount
    end: date

    def sole_currency(self, conventions: Conventions) -> str:
        return self.currency

    def product_flows(self, conventions: Conventions) -> Contract:
        return Contract((payments(conventions, self.currency, [day_of(self.end)], [self.amount]),))

    def annuity(self, conventions: Conventions) -> Leg:
        return bullet_annuity(conventions, self.currency, abs(self.amount), self.end)
