"""The normal volatilities of at-the-money swaptions.

With the curve held at today's forwards, a swap rate's variance is a quadratic form in the forwards' volatilities.
`corrections` adds the next term in time, which comes from the way in which the curve moves the swap rate's volatility.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from cva_cli.arrays import Array
from cva_cli.market.dates import DAYS_A_YEAR
from cva_cli.market.snapshot import Market
from cva_cli.market.swaptions import QuotedSwaption
from cva_cli.models.calibration import Parameters
from cva_cli.models.lmm.dynamics import floors
from cva_cli.models.lmm.volatility import ForwardVolatility, directions, neighbours, period_days, shapes_of
from cva_cli.models.spec import LmmSpec

_NUDGE = 0.05  # in standard deviations, for second differences


@dataclass(frozen=True)
class _Swaps:
    """Values today on the tenor grid, over the annuity's: (swaps, tenor dates)."""

    payers: Array
    annuities: Array

    def rates(self, bonds: Array, loadings: Array, ratios: Array) -> tuple[Array, Array, Array]:
        """For curves of X, (swaps or 1, curves, tenor dates): each annuity, swap rate's move and its variance rate.

        `loadings` and the floors' `ratios` are those of each period.
        """
        payers, annuities = self.payers[:, None] * bonds, self.annuities[:, None] * bonds
        annuity = annuities.sum(axis=-1, keepdims=True)
        move = payers.sum(axis=-1, keepdims=True) / annuity
        weights = np.cumsum(payers - move * annuities, axis=-1)[..., :-1] / annuity
        scales = (1 - ratios * bonds[..., 1:] / bonds[..., :-1]) / (1 - ratios)
        return annuity[..., 0], move[..., 0], ((weights * scales @ loadings) ** 2).sum(axis=-1)


class Swaptions:
    """Swaptions on one index, priced for any volatilities on the layout that `parameters` has."""

    def __init__(
        self,
        spec: LmmSpec,
        market: Market,
        index: str,
        swaptions: Sequence[QuotedSwaption],
        parameters: Parameters,
        currency: str,
    ) -> None:
        self._spec, self._mixes, self._changes = (
            spec,
            shapes_of(spec, parameters, currency),
            parameters[f"{currency} until"],
        )
        self._expiries, period = np.array([one.expiry_day for one in swaptions]), period_days(spec)
        flows = [one.payer_flows(market, currency, index) for one in swaptions]
        count = max(int(days.max()) for days, _, _ in flows) // period + 1
        self._payers, self._annuities = np.zeros((2, len(swaptions), count + 1))
        for row, (one, (days, values, annuity)) in enumerate(zip(swaptions, flows, strict=True)):
            fixed = one.swap.fixed_days[1:]
            self._payers[row] = _on_grid(days, values / annuity, period, count + 1)
            coupons = one.swap.accruals * market.discount(currency)(fixed)
            self._annuities[row] = _on_grid(fixed, coupons / annuity, period, count + 1)
        self._ratios = floors(spec, market, currency)[:count]
        self._forms = self._quadratic_forms(ForwardVolatility.of(spec, parameters, currency))

    def frozen(self, surface: Array) -> tuple[Array, Array]:
        """Before `corrections`: the volatilities, and the derivatives of their logs by the logs of the surface's."""
        rows = surface.reshape(len(self._changes), -1)
        terms = (np.einsum("qbkl,bl->qbk", self._forms, rows) * rows).reshape(len(self._forms), -1)
        variances = terms.sum(axis=1)
        return np.sqrt(variances), terms / variances[:, None]

    def corrections(self, surface: Array) -> Array:
        """The factors by which the volatilities differ from the `frozen` ones."""
        normal = surface.reshape(len(self._changes), -1) @ self._mixes.T
        volatility, logs = ForwardVolatility(self._spec, self._changes, normal), np.empty(len(self._expiries))
        for expiry in np.unique(self._expiries).tolist():
            mine = self._expiries == expiry
            swaps = _Swaps(self._payers[mine], self._annuities[mine])
            logs[mine] = _variance_correction(swaps, volatility, self._ratios, max(expiry // 2, 1))
        factors: Array = np.exp(np.tanh(logs) / 2)  # a large term is not to be trusted, and must not derail a fit
        return factors

    def _quadratic_forms(self, layout: ForwardVolatility) -> Array:
        """(swaptions, pieces, maturities, maturities)."""
        weights = np.cumsum(self._payers, axis=1)[:, :-1]  # a swap rate's move for a move of each period's log growth
        (swaps, count), maturities = weights.shape, self._mixes.shape[1]
        loadings = (self._mixes[:count, :, None] * directions(self._spec)[:count, None]).reshape(count, -1)
        loadings *= layout.period / DAYS_A_YEAR
        breaks = layout.breaks(int(self._expiries.max()))
        shares = np.diff(np.minimum(breaks, self._expiries[:, None])) / self._expiries[:, None]
        forms = np.zeros((swaps, len(self._changes), maturities, maturities))
        for share, piece, front in zip(shares.T, layout.piece(breaks[:-1]), breaks[:-1] // layout.period, strict=True):
            vectors = (weights[:, front:] @ loadings[: count - front]).reshape(swaps, maturities, -1)
            forms[:, piece] += share[:, None, None] * vectors @ vectors.transpose(0, 2, 1)
        return forms


def _on_grid(days: Array, values: Array, period: int, size: int) -> Array:
    earlier, later = (np.bincount(dates, values * shares, size) for dates, shares in neighbours(days, period))
    return earlier + later


def _variance_correction(swaps: _Swaps, volatility: ForwardVolatility, ratios: Array, halfway: int) -> Array:
    """Halfway to expiry, let the swap rate's variance rate, given that it has moved x deviations, be today's times
    1 + m + 2 b x + c x^2. Its mean in the annuity's measure gives m + c, and the variance that the price implies at the
    money is today's times 1 + m + c / 3 - b^2 / 2."""
    breaks, count = volatility.breaks(halfway), len(ratios)
    loadings = np.stack([volatility.by_period(day, count) for day in breaks.tolist()])
    shocks = loadings[:-1] * np.sqrt(np.diff(breaks) / DAYS_A_YEAR)[:, None, None]
    shocks = shocks.transpose(0, 2, 1).reshape(-1, count)  # (independent normals, periods)

    def summed(by_period: Array) -> Array:
        return np.concatenate((np.zeros((*by_period.shape[:-1], 1)), np.cumsum(by_period, axis=-1)), axis=-1)

    nudges = _NUDGE * summed(shocks)
    curves = np.concatenate((np.ones((1, count + 1)), 1 + nudges, 1 - nudges))
    annuity, _, rate = swaps.rates(curves[None], loadings[-1], ratios)
    today = rate[:, :1]
    mean = (annuity * rate / today - 1).sum(axis=1) / (2 * _NUDGE**2)
    # The likeliest curves for a swap rate that is up or down: the displaced forwards' logs move in proportion.
    exposures = np.cumsum(swaps.payers, axis=1)[:, :-1] @ shocks.T
    deviation = np.linalg.norm(exposures, axis=1, keepdims=True)
    likeliest = (exposures / deviation @ shocks)[:, None] * np.array([[_NUDGE], [-_NUDGE]])
    growth = ratios + (1 - ratios) * np.exp(likeliest / (1 - ratios))
    _, move, rate = swaps.rates(np.exp(-summed(np.log(growth))), loadings[-1], ratios)
    x = move / deviation
    slopes = (rate / today - 1) / x
    c = (slopes[:, 0] - slopes[:, 1]) / (x[:, 0] - x[:, 1])
    b = (slopes[:, 0] - c * x[:, 0]) / 2
    correction: Array = mean - 2 * c / 3 - b**2 / 2
    return correction
