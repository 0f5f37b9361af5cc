"""A name's pillars, and how its hazard rates and its par CDS move each other."""

from dataclasses import dataclass
from datetime import date

import numpy as np

from cva_cli.arrays import Array
from cva_cli.credit.curves import CdsLegs, standard_legs, standard_maturity
from cva_cli.credit.spec import NameSpec
from cva_cli.market.conventions import Conventions
from cva_cli.market.curves import Curve
from cva_cli.market.dates import Pillar, Tenor, date_of
from cva_cli.sensitivities.state import NameState, raised

_STANDARD_YEARS = (1, 2, 3, 5, 7, 10, 15, 20, 30, 50)
_NUDGE = 1e-7


@dataclass(frozen=True)
class Pillars:
    """The hazard rate is moved in segments that end on `nodes`. The matrices are (pillars, segments)."""

    buckets: list[str]
    maturities: list[date]
    nodes: Array
    spreads: Array
    per_quote: Array  # the hazard rates' move for a unit move of each quote
    per_value: Array  # and for a unit gain on a unit of protection to each pillar, with the others' value unchanged


def name_pillars(conventions: Conventions, spec: NameSpec, state: NameState, discount: Curve, horizon: int) -> Pillars:
    """A name with only a rating is taken to be quoted at the par spreads that its rating implies."""
    today, nodes = conventions.today, state.survival.nodes
    pillars: list[Pillar]
    if spec.cds_spreads:
        pillars = sorted(spec.cds_spreads, key=lambda pillar: standard_maturity(conventions.as_of, pillar))
        ends = [standard_maturity(conventions.as_of, pillar) for pillar in pillars]
    elif spec.hazard_rates:
        pillars, ends = [pillar for _, pillar, _ in conventions.by_day(spec.hazard_rates)], (today + nodes).tolist()
    else:
        pillars = [Tenor(months=12 * years) for years in _STANDARD_YEARS]
        ends = [standard_maturity(conventions.as_of, pillar) for pillar in pillars]
        count = int(np.searchsorted(ends, today + horizon)) + 1
        pillars, ends, nodes = pillars[:count], ends[:count], np.array(ends[:count]) - today
    maturities = [date_of(end) for end in ends]
    contracts = [standard_legs(conventions, maturity, discount) for maturity in maturities]
    protection, annuities = _prices(contracts, state.survival)
    spreads = (1 - state.recovery) * protection / annuities
    nudged = (_prices(contracts, raised(state.survival, nodes, segment, _NUDGE)) for segment in range(len(nodes)))
    per_value = np.linalg.pinv(np.array([(1 - state.recovery) * leg - spreads * annuity for leg, annuity in nudged]))
    per_value *= _NUDGE
    per_quote = np.eye(len(nodes)) if spec.hazard_rates else annuities[:, None] * per_value
    return Pillars([str(pillar) for pillar in pillars], maturities, nodes, spreads, per_quote, per_value)


def _prices(contracts: list[CdsLegs], curve: Curve) -> Array:
    """The protection legs, and the risky annuities."""
    survival = curve(np.arange(max(len(legs.coupons) for legs in contracts)))
    return np.array([legs.prices(survival[: len(legs.coupons)]) for legs in contracts]).T
