"""The tables of cva.h5, and the warnings that go with them."""

from typing import Any

import numpy as np

from cva_cli.aggregation.netting_set import SIGNS, Assessment
from cva_cli.aggregation.tally import COLLATERALISED, FINAL, GROSS, NETTED, Tally
from cva_cli.arrays import Array
from cva_cli.errors import log
from cva_cli.models.sampling import SCRAMBLINGS, estimate, standard_error
from cva_cli.stages.context import Context
from cva_cli.stages.saved_sets import warn_of_coarse_grid, warn_of_moved_breaks
from cva_cli.tables import Table, from_records, from_rows

LARGE_ERROR = 0.02
_IMMATERIAL = 0.05  # of the netting set's larger adjustment
SIDES = dict(zip(("cva", "dva"), SIGNS, strict=True))


def with_errors(figures: dict[str, Array]) -> dict[str, float]:
    """A column for each figure's mean over the scramblings, and one for its standard error."""
    return {
        name + suffix: x
        for name, values in figures.items()
        for suffix, x in zip(("", "_se"), estimate(values), strict=True)
    }


class Results:
    def __init__(self, context: Context) -> None:
        self._context, self._run = context, context.run
        self._dates, self._npvs = context.dates(context.model.timeline.grid), context.values_file.npvs()
        self._stages = [GROSS] * context.values_file.per_trade + [NETTED, COLLATERALISED]
        self._figures: dict[str, dict[str, Array]] = {}
        self._profiles: dict[str, list[list[float]]] = {}
        self._shares: dict[str, dict[str, float]] = {}

    def add(self, assessment: Assessment, tally: Tally) -> None:
        name, profile = assessment.netting_set.name, tally.profile
        assert profile is not None
        figures = self._figures[name] = {side: tally.adjustment(FINAL, sign) for side, sign in SIDES.items()}
        figures["bcva"] = figures["cva"] - figures["dva"]
        for (side, sign), expected in zip(SIDES.items(), (profile.epe, profile.ene), strict=True):
            party = assessment.defaulter(sign)
            defaults = party.name.step_defaults if party else np.zeros(len(expected) - 1)
            figures[f"{side}_formula"] = assessment.loss_given_default(sign) * defaults @ expected[1:]
        figures |= {
            f"{side}_{stage}": tally.adjustment(stage, sign) for side, sign in SIDES.items() for stage in self._stages
        }
        columns = (
            profile.epe.mean(axis=1),
            profile.ene.mean(axis=1),
            profile.pfe(),
            standard_error(profile.epe),
            standard_error(profile.ene),
        )
        self._profiles[name] = [column.tolist() for column in columns]
        if tally.shares:
            trades = [trade.id for trade in self._run.book.in_set(name)]
            for trade, *parts in zip(trades, *(tally.allocation(trades, sign) for sign in SIGNS), strict=True):
                self._shares[trade] = with_errors(dict(zip(SIDES, parts, strict=True)))
        self._warn_of_noise(assessment, figures)
        warn_of_coarse_grid(self._context, name, self._context.values_file.last_days[name])
        warn_of_moved_breaks(self._context, name, self._run.spec.netting_sets[name], self._run.book.in_set(name))

    def tables(self) -> dict[str, Table]:
        run, empty = self._run, dict.fromkeys(next(iter(self._figures.values())), np.zeros(SCRAMBLINGS))
        summary: list[dict[str, Any]] = []
        by_name: dict[str, list[str]] = {}
        exposure = []
        for name, spec in run.spec.netting_sets.items():
            by_name.setdefault(spec.counterparty, []).append(name)
            summary.append({"netting_set": name, "counterparty": spec.counterparty} | self._sum([name], list(empty)))
            columns = self._profiles.get(name, [[0.0] * len(self._dates)] * 5)
            exposure += [(name, *row) for row in zip(self._dates, *columns, strict=True)]
        headline = ["cva", "dva", "bcva"]
        tables = {
            "summary": from_records(summary),
            "counterparties": from_records(
                [{"counterparty": name} | self._sum(sets, headline) for name, sets in by_name.items()]
            ),
            "total": from_records([self._sum(list(run.spec.netting_sets), headline)]),
            "exposure": from_rows(("netting_set", "date", "epe", "ene", "pfe", "epe_se", "ene_se"), exposure),
        }
        if self._shares:
            rows = [
                {"trade": trade.id, "netting_set": trade.netting_set} | self._shares[trade.id]
                for trade in run.book.trades
            ]
            tables["allocation"] = from_records(rows)
        return tables

    def _sum(self, sets: list[str], columns: list[str]) -> dict[str, float]:
        """Errors do not add up, so sums are taken by scrambling."""
        filled = sorted(name for name in sets if name in self._figures)
        npv = float(sum(self._npvs[trade.id] for name in filled for trade in self._run.book.in_set(name)))
        totals = {
            column: sum((self._figures[name][column] for name in filled), np.zeros(SCRAMBLINGS)) for column in columns
        }
        return {"npv": npv} | with_errors(totals)

    def _warn_of_noise(self, assessment: Assessment, figures: dict[str, Array]) -> None:
        simulation, larger = self._run.spec.simulation, max(figures[side].mean() for side in SIDES)
        name = assessment.netting_set.name
        for side in SIDES:
            (mean, se), formula = estimate(figures[side]), estimate(figures[f"{side}_formula"])
            if assessment.is_counted and mean == 0 < formula.mean:
                log.warning(
                    f"{name}: no default with a loss was drawn for {side.upper()}; raise simulation.credit_paths"
                )
            if se > LARGE_ERROR * max(mean, _IMMATERIAL * larger) and se > 0.5:
                factor = 2 ** int(np.ceil(2 * np.log2(se / max(mean, se) / (LARGE_ERROR / 2))))
                remedy = f"paths to about {simulation.paths * factor}"
                scenarios = f"credit_paths to about {simulation.paths * simulation.repeats * factor}"
                # The formula has the market's noise alone. A correlation with the market adds more of that kind.
                if se * formula.mean > 1.5 * formula.se * mean and _is_credit_noise(assessment):
                    remedy = scenarios
                elif simulation.credit_paths:
                    remedy += f" and {scenarios}"
                log.warning(
                    f"{name}: the standard error of {side.upper()} is {se / max(mean, se):.1%} of it; "
                    f"raise simulation.{remedy} for {LARGE_ERROR / 2:.0%}"
                )


def _is_credit_noise(assessment: Assessment) -> bool:
    parties = (assessment.counterparty, assessment.own)
    with_market = any(party.name.loadings.moves_with_market for party in parties if party)
    return assessment.is_counted or (assessment.draws_credit and not with_market)
