"""Survival curves from hazard rates or from par spreads of standard CDS contracts."""

from collections.abc import Mapping
from datetime import date
from typing import NamedTuple

import numpy as np

from cva_cli.arrays import Array
from cva_cli.credit.spec import NameSpec
from cva_cli.errors import refuse
from cva_cli.market.calendars import built_in_calendar
from cva_cli.market.conventions import Conventions, in_order
from cva_cli.market.curves import Curve
from cva_cli.market.dates import DAYS_A_YEAR, Pillar, day_of, pillar_day
from cva_cli.products.cds import premium_days

_LARGEST_HAZARD = 50.0


class CdsLegs(NamedTuple):
    """Today's values for a unit of notional, of loss and of coupon. Each is indexed by day from as_of."""

    protection: Array  # paid on a default that day
    accrued: Array  # the coupon accrued, paid on a default that day
    coupons: Array  # paid if the name survives that day

    def prices(self, survival: Array) -> tuple[float, float]:
        """The protection leg and the risky annuity."""
        defaults = -np.diff(survival, prepend=1.0)
        return float(self.protection @ defaults), float(self.accrued @ defaults + self.coupons @ survival)


def cds_legs(boundaries: Array, discount: Curve) -> CdsLegs:
    """Defaults fall in the middle of their day."""
    days = np.arange(boundaries[-1] + 1)
    protection = discount(days - 0.5) * (days > max(boundaries[0], 0))
    period_starts = boundaries[np.maximum(boundaries.searchsorted(days) - 1, 0)]
    coupons, unpaid = np.zeros(len(days)), boundaries[1:] > 0
    coupons[boundaries[1:][unpaid]] = (np.diff(boundaries) / 360 * discount(boundaries[1:]))[unpaid]
    return CdsLegs(protection, protection * (days - 0.5 - period_starts) / 360, coupons)


def standard_maturity(as_of: date, pillar: Pillar) -> int:
    """Standard contracts end on 20 June or 20 December, and roll on 20 March and 20 September."""
    if isinstance(pillar, date):
        return day_of(pillar)
    rolled = (as_of.month, as_of.day)
    if rolled < (3, 20):
        return pillar_day(day_of(date(as_of.year - 1, 12, 20)), pillar)
    return pillar_day(day_of(date(as_of.year, 6 if rolled < (9, 20) else 12, 20)), pillar)


def standard_legs(conventions: Conventions, pillar: Pillar, discount: Curve) -> CdsLegs:
    """The accrued coupon is rebated at the start, so in effect the first period starts today."""
    end = standard_maturity(conventions.as_of, pillar)
    return cds_legs(premium_days(conventions.today, end) - conventions.today, discount)


def quoted_curve(conventions: Conventions, spec: NameSpec, discount: Curve) -> Curve | None:
    """None for a name that has only a rating."""
    if spec.cds_spreads:
        return bootstrap_cds(conventions, spec.cds_spreads, spec.recovery, discount)
    if not spec.hazard_rates:
        return None
    quotes = conventions.by_day(spec.hazard_rates, "hazard_rates")
    return Curve(np.array([day for day, _, _ in quotes]), np.array([rate for _, _, rate in quotes]))


def bootstrap_cds(conventions: Conventions, spreads: Mapping[Pillar, float], recovery: float, discount: Curve) -> Curve:
    today, weekdays = conventions.today, built_in_calendar("WEEKENDS")
    maturities = [(standard_maturity(conventions.as_of, pillar) - today, pillar, x) for pillar, x in spreads.items()]
    nodes: list[int] = []
    hazards: list[float] = []
    for maturity, pillar, spread in in_order(maturities, ("cds_spreads",)):
        legs = standard_legs(conventions, pillar, discount)
        on_default = (1 - recovery) * legs.protection - spread * legs.accrued
        on_survival = np.diff(on_default, append=0.0) - spread * legs.coupons  # the value is this @ survival
        start = min(nodes[-1], maturity - 1) if nodes else 0
        known = Curve(np.array(nodes), np.array(hazards))(np.arange(start + 1)) if nodes else np.ones(1)
        hazard = _solve(float(on_survival[: start + 1] @ known), on_survival[start + 1 :] * known[-1])
        if not 0 <= hazard < _LARGEST_HAZARD:
            problem = "implies a negative hazard rate" if hazard < 0 else "is more than any hazard rate explains"
            message = (
                f"the {pillar} CDS spread of {spread * 1e4:g}bp {problem}, given the shorter ones and the recovery"
            )
            raise refuse(f"{message} of {recovery:.0%}; check these quotes", "cds_spreads", pillar)
        # As in the ISDA model, the hazard rate steps on the day after the contract's last payment.
        nodes.append(max(int(weekdays.following[today + maturity]) + 1 - today, start + 2))
        hazards.append(hazard)
    return Curve(np.array(nodes), np.array(hazards))


def _solve(constant: float, weights: Array) -> float:
    """The hazard rate h at which constant + weights @ exp(-h t) is zero; negative or huge if none fits.

    The value is concave and rising in h, so Newton's steps from zero approach the root from below.
    """
    years, hazard = np.arange(1, len(weights) + 1) / DAYS_A_YEAR, 0.0
    for _ in range(100):
        terms = weights * np.exp(-hazard * years)
        slope = -float(terms @ years)
        if slope <= 0:
            return _LARGEST_HAZARD
        step = -(constant + float(terms.sum())) / slope
        hazard += step
        if abs(step) < 1e-13 or not -1e-9 < hazard < _LARGEST_HAZARD:
            break
    return 0.0 if -1e-9 < hazard < 0 else hazard
