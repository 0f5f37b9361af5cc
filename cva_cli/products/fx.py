"""FX forwards and options."""

from dataclasses import dataclass
from datetime import date

from cva_cli.errors import refuse
from cva_cli.fields import Size
from cva_cli.market.conventions import Conventions
from cva_cli.market.dates import day_of
from cva_cli.products.flows import Contract, Exchange, Leg
from cva_cli.products.legs import bullet_annuity, payments
from cva_cli.products.trade import SIGN, Position, Trade


@dataclass(frozen=True, kw_only=True)
class FxForward(Trade):
    """Both amounts are paid on `end`, unadjusted."""

    type = "fx_forward"

    buy_currency: str
    buy_amount: Size
    sell_currency: str
    sell_amount: Size
    end: date

    def sole_currency(self, conventions: Conventions) -> None:
        return None

    def product_flows(self, conventions: Conventions) -> Contract:
        self.check_sides()
        bought = payments(conventions, self.buy_currency, [day_of(self.end)], [self.buy_amount])
        return Contract((bought, payments(conventions, self.sell_currency, [day_of(self.end)], [-self.sell_amount])))

    def annuity(self, conventions: Conventions) -> Leg:
        return bullet_annuity(conventions, self.buy_currency, self.buy_amount, self.end)

    def check_sides(self) -> None:
        if self.buy_currency == self.sell_currency:
            raise refuse(f"buys and sells {self.buy_currency}; correct one currency", "sell_currency")
        if not (self.buy_amount and self.sell_amount):
            raise refuse("exchanges an amount of 0; give both amounts, or book a cashflow", "buy_amount")


@dataclass(frozen=True, kw_only=True)
class FxOption(FxForward):
    """The holder may buy and sell these amounts on `end`."""

    type = "fx_option"

    position: Position

    def product_flows(self, conventions: Conventions) -> Contract:
        self.check_sides()
        day, sign = day_of(self.end) - conventions.today, SIGN[self.position]
        option = Exchange(day, self.buy_currency, self.buy_amount, self.sell_currency, self.sell_amount, sign)
        return Contract(exchanges=(option,) if day > 0 else ())
