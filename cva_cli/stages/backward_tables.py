"""The tables of backward.h5."""

from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

from cva_cli import __version__
from cva_cli.backward.exercise import Boundary, Outcome
from cva_cli.errors import log
from cva_cli.models.sampling import estimate
from cva_cli.stages.context import Context, Locations, belonging, if_readable
from cva_cli.stages.run import run_all
from cva_cli.store.files import Saved
from cva_cli.tables import Table, from_rows, records

_BOUNDARY_COLUMNS = ("trade", "scope", "date", "boundary_without_credit", "boundary_with_credit")
_ROUNDING = 1e-12  # of an amount: the spread of sixteen equal numbers is not quite zero


def _figure(outcome: Outcome) -> tuple[float, float]:
    mean, se = estimate(outcome.adjustment)
    return mean, se * (se > _ROUNDING * abs(mean))


def summary(context: Context, outcomes: dict[str, Outcome], methods: dict[str, str]) -> Table:
    rows = []
    for name, outcome in outcomes.items():
        bcva, se = _figure(outcome)
        counterparty = context.run.spec.netting_sets[name].counterparty
        rows.append((name, counterparty, methods[name], outcome.riskless, outcome.riskless - bcva, bcva, se))
    return from_rows(("netting_set", "counterparty", "method", "riskless", "risky", "bcva", "bcva_se"), rows)


def exercise_tables(context: Context, outcomes: dict[str, Outcome]) -> dict[str, Table]:
    """Those of `exercise`, `coupons` and `boundaries` that have rows."""
    studies = [(name, study) for name, outcome in outcomes.items() for study in outcome.studies]
    effects = []
    for name, study in studies:
        without, (effect, se) = float(study.adjustment.mean()), estimate(study.effect)
        effects.append((study.trade, name, study.scope, without, without + effect, effect, se * (se > 1e-6)))

    def dated(trade: str, scope: str, boundary: Boundary) -> tuple[object, ...]:
        return trade, scope, *context.dates([boundary.day]), *boundary[1:]

    columns = ("trade", "netting_set", "scope", "bcva_without_credit", "bcva_with_credit", "effect", "effect_se")
    coupons = [dated(study.trade, study.scope, study.coupon) for _, study in studies if study.coupon]
    boundaries = [dated(study.trade, study.scope, one) for _, study in studies for one in study.swap_rates]
    tables = {
        "exercise": from_rows(columns, effects),
        "coupons": from_rows(_BOUNDARY_COLUMNS, coupons),
        "boundaries": from_rows(_BOUNDARY_COLUMNS, boundaries),
    }
    return {name: table for name, table in tables.items() if table["trade"]}


def comparison(context: Context, outcomes: dict[str, Outcome], uses_market_file: bool) -> Table:
    """The bilateral CVA three ways."""
    forward = {row["netting_set"]: row for row in records(_forward_summary(context, uses_market_file))}
    rows = []
    for name, outcome in outcomes.items():
        row = forward[name]
        rows.append((name, row["cva_formula"] - row["dva_formula"], row["bcva"], row["bcva_se"], *_figure(outcome)))
    return from_rows(("netting_set", "formula", "scenarios", "scenarios_se", "backward", "backward_se"), rows)


def _forward_summary(context: Context, uses_market_file: bool) -> Table:
    """From cva.h5 if it is this run's, and otherwise from a forward run whose files are thrown away."""

    def saved() -> Table | None:
        found = belonging(Saved(context.locations.inputs("cva")[0], "cva"), context.result_header("cva"))
        return found.table("summary") if found.program_version == __version__ else None

    if table := if_readable(saved):
        return table
    log.info("backward: no cva.h5 belongs to this run, so the forward figures for the comparison are computed too")
    with TemporaryDirectory(prefix="cva-") as folder:
        if uses_market_file:  # a link, since a forward run replaces a file that it finds out of date
            (Path(folder) / "market.h5").symlink_to(context.market_file.path.resolve())
        forward = replace(context, locations=Locations(Path(folder)))
        run_all(forward)
        return Saved(forward.locations.target("cva")).table("summary")
