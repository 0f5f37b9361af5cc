"""Made-up volatility quotes, and models built from run files."""

import math

import numpy as np

from cva_cli.inputs.run import load_run
from cva_cli.models.sampling import blocks, standard_error
from cva_cli.stages.gen_market import calibrated

EXPIRIES, TENORS = (1, 2, 5, 10, 15, 25), (1, 2, 5, 10, 20, 30)


def humped(expiry, tenor):
    """A normal volatility with a hump at short expiries and tenors, which no one-factor model follows."""
    return 0.0068 + (0.003 + 0.001 * expiry * math.exp(-expiry / 2)) * math.exp(-expiry / 15 - tenor / 25)


def swaption_quotes(quote=humped, expiries=EXPIRIES, tenors=TENORS):
    normal = {f"{expiry}Y": {f"{tenor}Y": quote(expiry, tenor) for tenor in tenors} for expiry in expiries}
    return {
        "market": {"swaption_vols": {"EUR": {"index": "EUR-EURIBOR-6M", "normal": normal}}},
        "model": {"rates": {"EUR": {"volatility": "calibrate"}}},
    }


def fx_quotes(**by_expiry):
    quotes = {name.removeprefix("in_"): quote for name, quote in by_expiry.items()}
    return {"market": {"fx_vols": {"EURUSD": quotes}}, "model": {"fx": {"EURUSD": {"volatility": "calibrate"}}}}


def lmm(**settings):
    return {"model": {"type": "lmm", "lmm": settings}}


def euro_rate(**settings):
    return {"model": {"rates": {"EUR": settings}}}


def built(desk, grid, *changes):
    """The run, its model on a grid of days, and the fits."""
    run = load_run(desk.write(*changes).run_file)
    return run, *calibrated(run, np.array(grid))


def simulated(model, payoffs, paths):
    """The means and standard errors of `payoffs`, a function from a block's paths to (..., paths)."""
    sums = sum(payoffs(model.paths(model.draw(block))) @ block.averaging() for block in blocks(1, paths))
    return sums.mean(axis=-1), standard_error(sums)


def deflated_bonds(paths, currency, days, maturities):
    days, maturities = np.broadcast_arrays(days, maturities)
    return paths.carrier(currency, days) * paths.bonds(currency, days, maturities)
