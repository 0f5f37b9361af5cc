"""`cva gen-market` as a user runs it: what it saves, and when it stops."""

import h5py
import numpy as np
import pytest

from cva_cli.models import fx
from cva_cli.models.hull_white.paths import HullWhitePaths
from cva_cli.models.lmm import model as lmm_model
from tests.models.runs import euro_rate, fx_quotes, humped, lmm, swaption_quotes
from tests.support import DOLLARS

FEW = {"simulation": {"paths": 512}}
FALLING = swaption_quotes(lambda expiry, tenor: 0.012 if expiry == 1 else 0.005, expiries=(1, 2))


def saved(desk, name):
    with h5py.File(desk.out / "market.h5") as file:
        return file[name][...]


def test_the_calibrations_errors_are_saved_and_shown(desk):
    result = desk.write(FEW, DOLLARS, swaption_quotes(), fx_quotes(in_1Y=0.075, in_5Y=0.085)).cva("gen-market")
    (row,) = desk.rows("market", "calibration", expiry="10Y", tenor="20Y")
    assert row["quoted"] == pytest.approx(humped(10, 20))
    assert row["error"] == pytest.approx(row["model"] - row["quoted"])
    assert [row["quoted"] for row in desk.rows("market", "calibration", factor="EURUSD")] == [0.075, 0.085]
    assert "calibration" in result.stdout


def test_a_missed_quote_ends_the_run_unless_the_tolerance_allows_it(desk):
    result = desk.write(FEW, FALLING).cva("gen-market", code=3)
    assert "EUR 2Y x 9Y is quoted at 0.5000%" in result.stderr
    assert not (desk.out / "market.h5").exists()
    result = desk.cva("gen-market", "--set", "model.swaption_tolerance=50bp")
    assert "warning: calibration: EUR 2Y x 9Y" in result.stderr


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (euro_rate(volatility="calibrate"), "market.swaption_vols has no quote"),
        (euro_rate(basket=[["1Y", "5Y"]]), "a basket but a given volatility"),
        ({"model": {"fx": {"EURUSD": {"volatility": "calibrate"}}}}, "market.fx_vols has no quote"),
    ],
)
def test_a_calibration_with_nothing_to_fit_is_refused(desk, change, words):
    assert words in desk.write(DOLLARS, change).cva("gen-market", code=2).stderr


@pytest.mark.parametrize("model", [{}, lmm()], ids=["hull-white", "lmm"])
def test_the_saved_deflator_and_states_give_todays_prices(desk, model):
    desk.write(DOLLARS, model).cva("gen-market")
    grid, deflator, states = (saved(desk, name) for name in ("grid", "deflator", "states"))
    np.testing.assert_allclose(states[0, :, 0], [0.02, 0.039, 1 / 1.15], rtol=1e-4)
    (ten_years,) = np.flatnonzero(grid == 3653)
    assert deflator[ten_years].mean() == pytest.approx(np.exp(-0.025 * 3653 / 365), rel=2e-3)
    in_dollars = (deflator * states[:, 2])[ten_years].mean() * 1.15
    assert in_dollars == pytest.approx(np.exp(-0.038 * 3653 / 365), rel=4e-3)


def test_more_paths_keep_the_first_and_another_seed_does_not(desk):
    deflators = []
    for paths, seed in ((512, 1), (1024, 1), (512, 2)):
        desk.write({"simulation": {"paths": paths, "seed": seed}}).cva("gen-market")
        deflators.append(saved(desk, "deflator")[1:, :512])
    np.testing.assert_array_equal(deflators[0], deflators[1])
    assert (deflators[0] != deflators[2]).mean() > 0.99


def test_the_self_check_catches_bonds_without_their_convexity(desk, monkeypatch):
    desk.write({"simulation": {"grid": {"step": "1Y", "end": "30Y"}}}).cva("gen-market")
    kept, bonds = (desk.out / "market.h5").read_bytes(), HullWhitePaths.bonds

    def centred(*arguments):
        logs = np.log(bonds(*arguments))
        return np.exp(logs - logs.mean(axis=1, keepdims=True))

    monkeypatch.setattr(HullWhitePaths, "bonds", centred)
    result = desk.cva("gen-market", code=3)
    assert "prices are not kept" in result.stderr
    assert "the EUR bond" in result.stderr
    assert (desk.out / "market.h5").read_bytes() == kept


def test_the_self_check_catches_a_quanto_drift_of_the_wrong_sign(desk, monkeypatch):
    monkeypatch.setattr(lmm_model, "quanto", lambda *arguments: -fx.quanto(*arguments))
    correlated = {"model": {"correlations": [["USD", "EURUSD", -0.6]]}, "simulation": {"paths": 4096}}
    assert "the EURUSD forward" in desk.write(DOLLARS, correlated, lmm()).cva("gen-market", code=3).stderr


@pytest.mark.parametrize("model", [{}, lmm()], ids=["hull-white", "lmm"])
@pytest.mark.parametrize("paths", [16, 100])
def test_wild_prices_on_few_paths_give_a_warning_and_no_alarm(desk, model, paths):
    wild = {"simulation": {"paths": paths, "grid": {"step": "5Y", "end": "50Y"}}}
    desk.write(DOLLARS, euro_rate(volatility=0.02, mean_reversion=0), wild, model)
    for seed in range(4):
        assert "warning: self-check" in desk.cva("gen-market", "--set", f"simulation.seed={seed}").stderr
