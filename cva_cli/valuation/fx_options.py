"""FX options, as options to exchange two zero bonds. Their variance includes that of both currencies' rates."""

import numpy as np

from cva_cli.arrays import Array
from cva_cli.market.snapshot import Market
from cva_cli.models.interface import Model, Paths
from cva_cli.products.flows import Exchange
from cva_cli.valuation.black import black
from cva_cli.valuation.linear import unit_values


class ExchangePricer:
    def __init__(self, option: Exchange, market: Market, model: Model, days: Array) -> None:
        self._option, self._all_days, self._days = option, days, days[days < option.day]
        self._deviations = np.sqrt(
            model.exchange_variance(option.buy_currency, option.sell_currency, self._days, option.day)
        )
        self._bought = option.buy_amount * unit_values(market, option.buy_currency, np.array(option.day))
        self._sold = option.sell_amount * unit_values(market, option.sell_currency, np.array(option.day))

    @property
    def npv(self) -> float:
        return self._option.position * float(black(self._bought, self._sold, self._deviations[0], 1))

    def add_values(self, paths: Paths, target: Array) -> None:
        option, days = self._option, self._days
        bought, sold = (
            float(value)
            * paths.single_bonds(currency, days, np.full(len(days), option.day))
            * paths.carriers(currency, self._all_days)[: len(days)]
            for value, currency in ((self._bought, option.buy_currency), (self._sold, option.sell_currency))
        )
        target[: len(days)] += option.position * black(bought, sold, self._deviations[:, None], 1, np.float32)
