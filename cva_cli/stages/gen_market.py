"""`cva gen-market`: calibrate the model, simulate it, and check that the paths keep today's prices."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from cva_cli.arrays import Array
from cva_cli.errors import ToleranceError, log
from cva_cli.inputs.run import Run
from cva_cli.market.dates import DAYS_A_YEAR
from cva_cli.market.snapshot import Market
from cva_cli.models.calibration import Fit
from cva_cli.models.choice import calibrator_for
from cva_cli.models.interface import Model, Paths
from cva_cli.models.sampling import BLOCK_PATHS, Block
from cva_cli.models.selfcheck import Checks, Verdict
from cva_cli.models.spec import ModelSpec
from cva_cli.stages.context import GRID_PART, Context, if_readable, noting
from cva_cli.stages.grid import covers, new_grid
from cva_cli.stages.limits import check_room
from cva_cli.stages.provenance import fingerprints
from cva_cli.store.files import Header
from cva_cli.store.fingerprint import digest
from cva_cli.store.market_file import MarketBlock, MarketWriter, read_timeline
from cva_cli.tables import Table, from_rows

_RATE_DAYS = 91
_LARGE_NOISE = 0.1  # of a price


@dataclass(frozen=True)
class MarketPlan:
    market: Market
    model: Model

    def prepare(self) -> Callable[[Sequence[Block]], list[tuple[Block, MarketBlock, Array]]]:
        checks, grid = Checks.of(self.model), self.model.timeline.grid

        def simulate(block: Block) -> tuple[Block, MarketBlock, Array]:
            draws = self.model.draw(block)
            paths = self.model.paths(draws)
            deflator = paths.deflator(self.market, grid)
            arrays = MarketBlock(draws.saved, deflator.astype(np.float32), self._states(paths, deflator))
            return block, arrays, checks.sums(paths, block)

        return lambda blocks: [simulate(block) for block in blocks]

    def _states(self, paths: Paths, deflator: Array) -> Array:
        """(dates, factors, paths): each currency's 3-month zero rate, then each FX rate in base currency."""
        market, grid, factors = self.market, self.model.timeline.grid, self.model.factors
        states = np.empty((len(grid), len(factors), paths.size), dtype=np.float32)
        for currency in factors.currencies:
            curve = market.discount(currency)
            forward = (curve.log(grid + _RATE_DAYS) - curve.log(grid))[:, None]
            logs = forward.astype(np.float32) + np.log(paths.single_bonds(currency, grid, grid + _RATE_DAYS))
            states[:, factors.rate(currency)] = logs * (-DAYS_A_YEAR / _RATE_DAYS)
            if currency != factors.base:
                unit = market.spots[currency] * curve(grid)[:, None]
                states[:, factors.fx(currency)] = unit / deflator * paths.carriers(currency, grid)
        return states


def chosen_grid(context: Context) -> Array:
    """The saved grid for as long as it serves, so that a changed trade does not change the scenarios."""
    saved = if_readable(lambda: read_timeline(context.open_market(context.locations.target("market"))))
    return saved.grid if saved and covers(context.run, saved.grid) else new_grid(context.run)


def calibrated(run: Run, grid: Array) -> tuple[Model, list[Fit]]:
    """The run's model on this grid, and its fit to the quotes, which is within the tolerances."""
    calibrator = calibrator_for(run.conventions, run.spec.model, run.factors, int(grid[-1]))
    parameters = calibrator.calibrate(run.market, run.spec.market, run.spec.model)
    fits = calibrator.fits(run.market, parameters)
    _check_fits(fits, run.spec.model)
    return calibrator.model_on(run.market, grid, parameters), fits


def gen_market(context: Context) -> None:
    run, executor = context.run, context.executor
    with noting() as notes:
        grid = chosen_grid(context)
        check_room(run, len(grid), context.locations.target("market"), ("market",))
        model, fits = calibrated(run, grid)
        inputs, paths = context.provenance.market(), run.spec.simulation.paths
        header = Header("market", fingerprints(inputs) | {GRID_PART: digest(grid.tolist())})
        numbers = model.timeline.steps * sum(model.dimensions)
        executor.expect(model.seconds_a_path * paths)
        plan, runs = MarketPlan(run.market, model), executor.runs(context.blocks, 1, 32 * numbers * BLOCK_PATHS)
        with context.creating(header, inputs, notes) as output:
            writer, sums = MarketWriter(output, model, paths), np.zeros(1)
            for results in context.tracked(executor.map((plan, some) for some in runs), len(runs), "market"):
                for block, arrays, block_sums in results:
                    writer.add(block, arrays)
                    sums = sums + block_sums
            output.table("self_check", _self_check(context, model, Verdict.of(sums, paths)))
            if fits:
                table = from_rows(Fit._fields, fits)
                output.table("calibration", table | {"error": [fit.model - fit.quoted for fit in fits]})
            output.table("grid", {"date": context.dates(grid), "years": (grid / DAYS_A_YEAR).tolist()})
            output.table("curves", _curves(context))


def _check_fits(fits: Sequence[Fit], spec: ModelSpec) -> None:
    missed = []
    for fit in filter(lambda fit: fit.in_basket, fits):
        key = "swaption_tolerance" if fit.tenor else "fx_tolerance"
        option = f"{fit.expiry} x {fit.tenor}" if fit.tenor else fit.expiry
        text = f"{fit.factor} {option} is quoted at {fit.quoted:.4%}, and the model gives {fit.model:.4%}"
        if not abs(fit.model - fit.quoted) <= getattr(spec, key):
            missed.append(f"{text}, further than model.{key}, {getattr(spec, key):.4%}")
        elif abs(fit.model - fit.quoted) > getattr(spec, key) / 2:
            log.warning(f"calibration: {text}")
    if missed:
        remedy = "check these quotes and the mean reversion, choose a basket, or raise the tolerance"
        raise ToleranceError("\n".join([*(f"calibration: {line}" for line in missed[:20]), remedy]))


def _self_check(context: Context, model: Model, verdict: Verdict) -> Table:
    checks, rows = Checks.of(model), []
    days, maturities = context.dates(checks.days), context.dates(checks.maturities)
    for c, currency in enumerate(checks.currencies):
        name = f"{currency} bond" if currency == model.factors.base else f"{model.factors.pairs[currency]} forward"
        rows += [
            (name, days[k], maturities[k], verdict.ratio[c, k], verdict.se[c, k], verdict.tolerance[c, k])
            for k in range(len(days))
        ]
    if failed := [row for row, holds in zip(rows, verdict.holds.ravel(), strict=True) if not holds]:
        raise ToleranceError(
            f"self-check: {len(failed)} of {len(rows)} prices are not kept: {_described(*failed[0][:4])}, "
            f"and {failed[0][-1]:.5f} off is allowed; check the volatilities, or raise simulation.paths"
        )
    if (misses := np.abs(verdict.ratio.ravel() - 1)).max() > _LARGE_NOISE:
        log.warning(
            f"self-check: {_described(*rows[misses.argmax()][:4])}. That is within the noise, but results this far "
            "out are unreliable; check the volatilities, or raise simulation.paths"
        )
    return from_rows(("check", "date", "maturity", "ratio", "ratio_se", "tolerance"), rows)


def _described(name: str, day: str, maturity: str, ratio: float) -> str:
    return f"on {day} the {name} to {maturity} is worth {ratio:.5f} of today's price"


def _curves(context: Context) -> Table:
    rows = [
        (name, date, float(curve(day)), float(-curve.log(day) / day * DAYS_A_YEAR))
        for name, curve in sorted(context.run.market.curves.items())
        for day, date in zip(curve.nodes, context.dates(curve.nodes), strict=True)
    ]
    return from_rows(("curve", "date", "discount_factor", "zero_rate"), rows)
