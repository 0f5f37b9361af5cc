"""Trade terms, and the step from terms to flows."""

from cva_cli.products.cap import Cap, DigitalCap, DigitalFloor, Floor
from cva_cli.products.cashflow import Cashflow
from cva_cli.products.cds import Cds
from cva_cli.products.cross_currency_swap import CrossCurrencySwap
from cva_cli.products.fra import Fra
from cva_cli.products.fx import FxForward, FxOption
from cva_cli.products.swap import BasisSwap, Swap
from cva_cli.products.swaption import CancellableSwap, Swaption
from cva_cli.products.trade import Trade

_ALL: tuple[type[Trade], ...] = (
    Swap,
    BasisSwap,
    Fra,
    Cashflow,
    FxForward,
    CrossCurrencySwap,
    Cap,
    Floor,
    DigitalCap,
    DigitalFloor,
    Swaption,
    CancellableSwap,
    FxOption,
    Cds,
)
PRODUCTS = {product.type: product for product in _ALL}

__all__ = ["PRODUCTS", "Cds", "Trade"]
