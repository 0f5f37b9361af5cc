"""All that `aggregate` collects for a netting set, block by block."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from cva_cli.aggregation.allocation import contributions, shared_out
from cva_cli.aggregation.exposure import Cube, Exposure, averaged, netted
from cva_cli.aggregation.netting_set import SIGNS, Assessment, Loss, batch_share
from cva_cli.aggregation.profiles import Profile
from cva_cli.arrays import Array
from cva_cli.credit.scenarios import Scenarios

GROSS, NETTED, COLLATERALISED, FINAL = "gross", "netted", "collateralised", "final"


@dataclass
class Tally:
    """`losses` are by (stage of mitigation, sign) and `shares` by (trade, sign)."""

    losses: dict[tuple[str, int], Loss] = field(default_factory=dict)
    shares: dict[tuple[str, int], Array] = field(default_factory=dict)
    profile: Profile | None = None

    def add(self, other: "Tally") -> "Tally":
        """In place."""
        _add_into(self.losses, other.losses)
        _add_into(self.shares, other.shares)
        if other.profile:
            self.profile = self.profile + other.profile if self.profile else other.profile
        return self

    def adjustment(self, stage: str, sign: int) -> Array:
        """By scrambling."""
        loss = self.losses[stage, sign]
        return (Loss(loss.sums, self.losses[NETTED, sign].density) if stage == GROSS else loss).by_scrambling()

    def allocation(self, trades: Sequence[str], sign: int) -> Array:
        """(trades, scramblings)."""
        density = self.losses[FINAL, sign].density
        parts = np.array([Loss(self.shares[trade, sign], density).by_scrambling() for trade in trades])
        return shared_out(parts, self.adjustment(FINAL, sign))


def _add_into(totals: dict[tuple[str, int], Any], parts: dict[tuple[str, int], Any]) -> None:
    for key, part in parts.items():
        totals[key] = totals[key] + part if key in totals else part


def tally_set(
    assessment: Assessment, cubes: Sequence[Cube], deflator: Array, scenarios: Scenarios, quantile: float
) -> Tally:
    """The losses after each mitigant, and the exposure profile."""
    tally, terms, block = Tally(), assessment.terms, scenarios.draws.block
    has_breaks, averaging = any(cube.ending.positions for cube in cubes), block.averaging()
    averagings = {1.0: averaging, (part := scenarios.repeats / scenarios.credit.repeats): averaging * part}
    values = {with_breaks: netted(cubes, with_breaks) for with_breaks in {False, has_breaks}}
    stages = {
        FINAL: (terms, has_breaks),
        COLLATERALISED: (terms.without_termination(), False),
        NETTED: (terms.bare(), False),
    }
    found: dict[object, list[Loss]] = {}
    exposures: dict[object, Exposure] = {}
    for stage, (their_terms, with_breaks) in stages.items():
        theirs = assessment.under(their_terms)
        if (key := (their_terms, with_breaks)) not in found and (share := batch_share(theirs, scenarios)):
            exposure = theirs.exposure(values[with_breaks], deflator)
            # Triggers change the weights alone, so a stage without them reuses the sums of the one with them.
            exposure = exposures.setdefault((their_terms.without_triggers(), with_breaks), exposure)
            found[key] = theirs.losses(exposure, theirs.weights(exposure, scenarios), averagings[share])
            if stage == FINAL and assessment.netting_set.references:
                count = block.all_paths * scenarios.credit.repeats
                tally.profile = Profile.of(exposure, averagings[share], quantile, count)
            elif stage == FINAL and not scenarios.batch.start:
                tally.profile = Profile.of(exposure, averagings[1], quantile, block.all_paths)
        tally.losses |= {(stage, sign): loss for sign, loss in zip(SIGNS, found.get(key, []), strict=False)}
    return tally


def tally_trades(
    assessment: Assessment, cubes: Sequence[Cube], trades: dict[str, Cube], deflator: Array, scenarios: Scenarios
) -> Tally:
    """Some trades' parts of the gross loss and of the final one."""
    tally, averaging, steps = Tally(), scenarios.draws.block.averaging(), len(deflator) - 1
    exposure, bare = assessment.exposure(netted(cubes), deflator), assessment.under(assessment.terms.bare())
    if share := batch_share(assessment, scenarios):
        running = [cube.after_break() for cube in trades.values()]
        for sign, weights in zip(SIGNS, assessment.weights(exposure, scenarios), strict=True):
            parts = np.array([Loss.none(steps).sums] * len(trades))
            if weights:
                parts = contributions(
                    exposure, sign, weights, running, averaging * share * assessment.loss_given_default(sign)
                )
            tally.shares |= {(trade, sign): part for trade, part in zip(trades, parts, strict=True)}
    if share := batch_share(bare, scenarios):
        for sign, weights in zip(SIGNS, bare.weights(bare.exposure(netted(cubes), deflator), scenarios), strict=True):
            loss = tally.losses[GROSS, sign] = Loss.none(steps)
            if weights:
                owed = sum(
                    (np.maximum(sign * cube.values[1:], 0) for cube in trades.values()), np.zeros((1, 1, 1), np.float32)
                )
                (weight,) = weights.by_thresholds.values()
                loss.sums[:] = averaged(weight * deflator[1:] * owed, averaging * share * bare.loss_given_default(sign))
    return tally
