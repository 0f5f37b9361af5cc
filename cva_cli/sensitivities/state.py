"""What the quotes are calibrated to, and how it follows when they move."""

from dataclasses import dataclass, field

import numpy as np

from cva_cli.arrays import Array
from cva_cli.credit.curves import quoted_curve
from cva_cli.market.curves import Curve
from cva_cli.market.snapshot import Market, build_market, curve_currency, source_curve
from cva_cli.models.calibration import Calibrator, Parameters
from cva_cli.sensitivities.quotes import Quoted


@dataclass(frozen=True)
class NameState:
    survival: Curve
    recovery: float


@dataclass(frozen=True, eq=False)
class Move:
    """A market to price on. What has not moved is the base's own object, and `names` holds only those that have.

    `is_slope` marks a small move that stands for a derivative. `defaulted` is a name whose CDS have just paid out.
    """

    market: Market
    parameters: Parameters
    names: dict[str, NameState] = field(default_factory=dict)
    is_slope: bool = False
    defaulted: str | None = None


def factor_of(parameter: str) -> str:
    return parameter.split()[0]


def raised(curve: Curve, nodes: Array, segment: int, size: float) -> Curve:
    """The forward or hazard rate is higher up to nodes[segment], from the node before; the last segment has no end."""
    merged = np.union1d(curve.nodes, nodes)
    rates = curve.rates[curve.nodes[:-1].searchsorted(merged)]
    return Curve(merged, rates + size * (nodes[:-1].searchsorted(merged) == segment))


@dataclass(frozen=True)
class Recalibrator:
    """`names` are those that some netting set depends on."""

    calibrator: Calibrator
    quoted: Quoted
    base: Move
    names: dict[str, NameState]

    def move_to(self, quoted: Quoted) -> Move:
        """Redoes only the bootstraps and calibrations that the moved quotes reach."""
        market = self._market(quoted)
        return Move(market, self._parameters(quoted, market), self._names(quoted, market))

    def _market(self, quoted: Quoted) -> Market:
        conventions, market, before = self.calibrator.conventions, self.base.market, self.quoted.market
        has_new_spot = quoted.market.fx is not before.fx

        def is_stale(name: str | None) -> bool:
            if name is None:
                return False
            spec = quoted.market.curves[name]
            is_moved = spec is not before.curves[name] or bool(spec.fx_forwards and has_new_spot)
            return is_moved or is_stale(source_curve(conventions, name))

        kept = {name: curve for name, curve in market.curves.items() if not is_stale(name)}
        if len(kept) == len(market.curves) and not has_new_spot:
            return market
        return build_market(conventions, market.base, quoted.market, kept)

    def _parameters(self, quoted: Quoted, market: Market) -> Parameters:
        before, parameters, conventions = self.quoted, self.base.parameters, self.calibrator.conventions
        moved_curves = (name for name, curve in market.curves.items() if curve is not self.base.market.curves[name])
        stale = {curve_currency(conventions, name) for name in moved_curves}
        stale |= {
            currency
            for currency, spec in quoted.model.rates.items()
            if spec is not before.model.rates[currency]
            or quoted.market.swaption_vols.get(currency) is not before.market.swaption_vols.get(currency)
        }
        if not stale and quoted.model is before.model and quoted.market.fx_vols is before.market.fx_vols:
            return parameters
        unchanged = quoted.model.rates.keys() - stale
        kept = {name: values for name, values in parameters.items() if factor_of(name) in unchanged}
        found = self.calibrator.calibrate(market, quoted.market, quoted.model, kept)
        moved = {name: x for name, x in found.items() if not np.allclose(x, parameters[name], rtol=1e-12, atol=0)}
        return parameters | moved if moved else parameters

    def _names(self, quoted: Quoted, market: Market) -> dict[str, NameState]:
        discount = market.discount(market.base)
        has_new_discount, moved = discount is not self.base.market.discount(market.base), {}
        for name, state in self.names.items():
            spec = quoted.credit.names[name]
            if spec is not self.quoted.credit.names[name] or (has_new_discount and spec.cds_spreads):
                survival = quoted_curve(self.calibrator.conventions, spec, discount) or state.survival
                moved[name] = NameState(survival, spec.recovery)
        return moved
