"""[calibration.mflgm]: Power, "Interest Rate Volatility Surface Diffusion Models and their
Applications"."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal

import numpy as np
from pydantic import Field

from ratecube.kernels import least_squares
from ratecube.kernels.arrays import Floats, Ints
from ratecube.kernels.mflgm_fit import MIN_K1, fit_eta, fit_k1_by_expiry, mflgm_vols, unit_variances
from ratecube.kernels.swaptions import Swaptions
from ratecube.scenarios.analysis import HISTORY_NEEDED, Arrays, Variable
from ratecube.scenarios.calibration.node_weights import MIN_TRAINING_DATES, NodeWeights
from ratecube.scenarios.calibration.reference_surface import ReferenceSurface
from ratecube.scenarios.calibration.surface_fit import FIT_VARIABLES, Surface, SurfaceFit
from ratecube.scenarios.inputs import needed
from ratecube.scenarios.settings import Settings
from ratecube.scenarios.shocks import Scenario
from ratecube.status import Status

_MAX_K1 = {"capped": 0.05, "softplus": 1.0}
_MAX_PASSES = 500
_SETTLED_K1 = 1e-7


class MflgmSettings(Settings):
    target: Literal["reference", "market"] = Field(
        "reference", description="Fit the smoothed reference surface, or that day's market."
    )
    k1_form: Literal["capped", "softplus"] = Field(
        "capped", description="`capped` searches k1 up to 0.05, `softplus` up to 1."
    )
    weights: Literal["uniform", "pca", "vae"] = Field(
        "uniform", description="Node weights: equal, or the squared reconstruction error."
    )
    repeat: bool = Field(
        False, description="Repeat the k1 and eta steps with the fitted eta until k1 settles."
    )


@dataclass(frozen=True)
class MflgmFit:
    k1: float
    k1_by_expiry: Floats
    eta: Floats
    vols: Floats


def fit_mflgm(
    swaptions: Swaptions, target: Floats, weights: Floats, settings: MflgmSettings
) -> MflgmFit | Status:
    """The vol ratios depend on eta, so the first pass takes the three as equal."""
    if np.count_nonzero(~np.isnan(target)) < 4:
        return Status.TOO_FEW_QUOTES
    eta, previous_k1 = np.ones(3), np.inf
    for _ in range(_MAX_PASSES):
        by_expiry = fit_k1_by_expiry(swaptions, target, weights, eta, _MAX_K1[settings.k1_form])
        if np.isnan(by_expiry).all():
            return Status.TOO_FEW_QUOTES
        k1 = float(np.median(by_expiry[~np.isnan(by_expiry)]))
        units = unit_variances(swaptions, k1)
        eta, outcome = fit_eta(units, target, weights)
        if outcome == least_squares.FAILED:
            break
        if not settings.repeat or abs(k1 - previous_k1) < _SETTLED_K1:
            return MflgmFit(k1, by_expiry, eta, mflgm_vols(units, eta))
        previous_k1 = k1
    return Status.FIT_FAILED


class MflgmCalibration(SurfaceFit[MflgmSettings]):
    """Three independent Gaussian factors for the whole surface, by Power's ratio method."""

    settings_type = MflgmSettings
    variables = (
        Variable("k1", (), "1/year", "the median of k1_by_expiry; k2 = 0.2, k3 = 1"),
        Variable("phi", (), "1", "k1 before the sigmoid or softplus; infinite on the cap"),
        Variable("k1_by_expiry", ("expiry",), "1/year", "k1 from the expiry's vol ratios"),
        Variable("k1_on_bound", ("expiry",), "1", "1 where k1_by_expiry is on a bound, else 0"),
        *(Variable(f"eta{i}", (), "1/year^1.5", f"volatility of factor {i}") for i in (1, 2, 3)),
        Variable("target_vol_bp", ("expiry", "tenor"), "bp", "the normal vol that was fitted"),
        Variable("weight", ("expiry", "tenor"), "1", "the node's weight; they sum to 1"),
        *FIT_VARIABLES,
        HISTORY_NEEDED,
    )

    def recipe(self) -> dict[str, Any]:
        seed = {"seed": self.inputs.seed} if self.settings.weights == "vae" else {}
        return super().recipe() | seed

    @cached_property
    def _reference(self) -> ReferenceSurface:
        return ReferenceSurface(needed(self.inputs.vols), needed(self.inputs.screening).accepted)

    @cached_property
    def _weights(self) -> NodeWeights:
        vols, accepted = needed(self.inputs.vols), needed(self.inputs.screening).accepted
        return NodeWeights(vols, accepted, self.settings.weights, self.inputs.seed)

    @property
    def history_needed(self) -> int:
        return 1 + MIN_TRAINING_DATES * (self.settings.weights != "uniform")

    def compute(self, scenario: Scenario, days: Ints) -> Arrays:
        results = super().compute(scenario, days)
        results["history_needed"][:] = max(self.history_needed, scenario.history_needed)
        return results

    def fit(self, surface: Surface) -> Status | dict[str, Floats | float]:
        settings, target_bp = self.settings, surface.vols_bp
        if settings.target == "reference":
            target_bp = self._reference.on(surface.day, surface.vols_bp)
        weights = self._weights.on(surface.day)
        if weights is None:
            return Status.SHORT_HISTORY
        fit = fit_mflgm(surface.swaptions, target_bp / 1e4, weights, settings)
        if isinstance(fit, Status):
            return fit
        bounds = (MIN_K1, _MAX_K1[settings.k1_form])
        with np.errstate(divide="ignore"):
            capped = settings.k1_form == "capped"
            phi = -np.log(bounds[1] / fit.k1 - 1.0) if capped else np.log(np.expm1(fit.k1))
        on_bound = (fit.k1_by_expiry == bounds[0]) | (fit.k1_by_expiry == bounds[1])
        fitted = ~np.isnan(target_bp)
        return {
            "k1": fit.k1,
            "phi": phi,
            "k1_by_expiry": fit.k1_by_expiry,
            "k1_on_bound": np.where(np.isnan(fit.k1_by_expiry), np.nan, on_bound),
            **{f"eta{factor}": eta for factor, eta in enumerate(fit.eta, start=1)},
            "target_vol_bp": target_bp,
            "weight": np.where(fitted, weights / weights[fitted].sum(), np.nan),
            "model_vol_bp": 1e4 * fit.vols,
            "status": Status.ON_BOUND if fit.k1 in bounds else Status.OK,
        }
