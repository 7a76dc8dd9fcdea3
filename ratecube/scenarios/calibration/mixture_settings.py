"""The mixtures' settings, which calibration and exposure share."""

from typing import Annotated

from pydantic import AfterValidator, Field

from ratecube.kernels.hull_white_fit import MAX_REVERSION, MIN_REVERSION
from ratecube.scenarios.calibration.coterminal import Strategy
from ratecube.scenarios.integrals import Law
from ratecube.scenarios.settings import PeriodLabel, Settings

SKEW_BOUNDS, CURVATURE_BOUNDS = (-50.0, 50.0), (0.0, 10_000.0)
_Reversion = Annotated[float, Field(ge=MIN_REVERSION, le=MAX_REVERSION)]
_Deviation = Annotated[float, Field(ge=0, le=0.5)]
FITTED = "As a decimal. By default, fitted."
SURFACE_WEIGHT = (
    "The weight in the fit of each at-the-money error off the strip, beside 1 for a smile's. "
    "Smiles alone hardly tell the mean reversion."
)


def _ascending(bounds: list[float]) -> list[float]:
    if len(bounds) != 2 or bounds[0] >= bounds[1]:
        raise ValueError("give the lowest value and then a higher one, such as [0.0, 0.1].")
    return bounds


class MixtureSettings(Settings):
    mean_reversion: _Reversion | None = Field(None, description=f"Its mean. {FITTED}")
    mean_reversion_sd: _Deviation | None = Field(None, description=f"Its deviation. {FITTED}")
    sigma: float | None = Field(
        None,
        ge=0,
        le=0.2,
        description="As a decimal. By default, bootstrapped to the coterminal strip.",
    )
    nodes: int = Field(5, ge=1, le=20, description="Of the Gauss quadrature.")
    law: Law = Field("normal", description="That of the mean reversion.")
    strategy: Strategy | None = Field(
        None,
        description="The quotes that are fitted. By default `all_smiles`, or with no cube `atm`.",
    )
    smiles_from: PeriodLabel = Field(
        "1Y", description="The shortest expiry that is fitted. Shorter ones only set sigma."
    )
    surface_weight: float = Field(0.1, ge=0, le=100, description=SURFACE_WEIGHT)
    mean_reversion_bounds: Annotated[list[_Reversion], AfterValidator(_ascending)] = Field(
        [0.0, 0.2], description="For the fit."
    )
    mean_reversion_sd_bounds: Annotated[list[_Deviation], AfterValidator(_ascending)] = Field(
        [0.0, 0.1], description="For the fit."
    )

    @property
    def smile_parameters(self) -> tuple[float | None, float | None]:
        """The skew and the curvature. None is to be fitted."""
        return 0.0, 0.0

    @property
    def fits_shape(self) -> bool:
        return None in (self.mean_reversion, self.mean_reversion_sd, *self.smile_parameters)

    @property
    def quotes_needed(self) -> tuple[str, ...]:
        if self.fits_shape and self.strategy in ("first_smile", "all_smiles"):
            return ("vols", "cube")
        return ("vols",) if self.fits_shape or self.sigma is None else ()


class SkewedSettings(MixtureSettings):
    skew: float | None = Field(
        None,
        ge=SKEW_BOUNDS[0],
        le=SKEW_BOUNDS[1],
        description="b: at 10, rates that are 1% up have 10% more vol. By default, fitted.",
    )
    curvature: float | None = Field(
        None,
        ge=CURVATURE_BOUNDS[0],
        le=CURVATURE_BOUNDS[1],
        description="c. By default it is fitted with `skew`, and is 0 if that is given.",
    )

    @property
    def smile_parameters(self) -> tuple[float | None, float | None]:
        return self.skew, self.curvature if self.skew is None else self.curvature or 0.0
