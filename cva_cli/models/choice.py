"""Picks the model that a run asks for."""

from cva_cli.market.conventions import Conventions
from cva_cli.models.calibration import Calibrator
from cva_cli.models.factors import Factors
from cva_cli.models.hull_white.calibration import HullWhiteCalibrator
from cva_cli.models.lmm.calibration import LmmCalibrator
from cva_cli.models.spec import ModelSpec

_CALIBRATORS: dict[str, type[HullWhiteCalibrator | LmmCalibrator]] = {
    "hull-white": HullWhiteCalibrator,
    "lmm": LmmCalibrator,
}


def calibrator_for(conventions: Conventions, spec: ModelSpec, factors: Factors, horizon: int) -> Calibrator:
    return _CALIBRATORS[spec.type](conventions, spec, factors, horizon)
