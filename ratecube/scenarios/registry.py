"""Every model, by analysis. A model's module is imported only when a job names it."""

from importlib import import_module
from typing import Any

from ratecube.scenarios.analysis import Analysis

ANALYSES = {
    "calibration": {
        "hull_white": "HullWhiteCalibration",
        "mflgm": "MflgmCalibration",
        "mflgm_stepped": "SteppedCalibration",
        "mixture": "MixtureCalibration",
        "mixture_skew": "SkewedCalibration",
        "quadratic_gaussian": "QuadraticCalibration",
        "libor_skew": "LiborCalibration",
    },
    "smiles": {
        "sabr": "SabrSmiles",
        "svi": "SviSmiles",
        "svi_surface": "SviSurfaces",
        "agarch": "AgarchSurfaces",
        "ln2": "TwoLognormals",
        "ln3": "ThreeLognormals",
    },
    "vega": {"mflgm": "MflgmVega", "mflgm_stepped": "SteppedVega"},
    "cones": {"level": "LevelCone", "bootstrap": "BootstrapCone"},
    "exposure": {
        "hull_white": "HullWhiteExposure",
        "mixture": "MixtureExposure",
        "mixture_skew": "SkewedExposure",
        "quadratic_gaussian": "QuadraticExposure",
        "mflgm_stepped": "SteppedExposure",
    },
}


def load_model(analysis: str, model: str) -> type[Analysis[Any]]:
    module = import_module(f"ratecube.scenarios.{analysis}.{model}")
    found: type[Analysis[Any]] = getattr(module, ANALYSES[analysis][model])
    return found
