"""One date's mixture, from the job's quotes."""

from dataclasses import dataclass

import numpy as np

from ratecube.kernels.arrays import Floats
from ratecube.market.curves import Curves
from ratecube.market.periods import Period
from ratecube.scenarios.analysis import Variable
from ratecube.scenarios.calibration.coterminal import Coterminals, Strategy, coterminals
from ratecube.scenarios.calibration.mixture_fit import Fit, MixtureFitter, Shape
from ratecube.scenarios.calibration.mixture_settings import MixtureSettings
from ratecube.scenarios.inputs import Inputs
from ratecube.scenarios.shocks import Scenario
from ratecube.status import Status

PARAMETERS = (
    Variable("mean_reversion", (), "1/year", "the mean of the mean reversion"),
    Variable("mean_reversion_sd", (), "1/year", "the deviation of the mean reversion"),
)
SMILE_PARAMETERS = (
    Variable("skew", (), "year", "b, the diffusion's slope in the rate"),
    Variable("curvature", (), "year^2", "c, the diffusion's bend in the rate"),
)


def strategy_of(settings: MixtureSettings, inputs: Inputs) -> Strategy:
    return settings.strategy or ("all_smiles" if inputs.cube else "atm")


def strategy_warnings(settings: MixtureSettings, inputs: Inputs) -> list[str]:
    if settings.smile_parameters[0] is None and strategy_of(settings, inputs) == "atm":
        return [
            "at-the-money vols cannot tell the skew, so it stays 0. Give skew, or fit the smiles "
            "of a cube under [market]."
        ]
    return []


def named_parameters(shape: Shape) -> dict[str, Floats | float]:
    named: dict[str, Floats | float] = dict(shape._asdict())
    named["mean_reversion_sd"] = np.sqrt(named.pop("variance"))
    return named


@dataclass(frozen=True)
class MixtureDay:
    quotes: Coterminals
    fitter: MixtureFitter
    fit: Fit

    @property
    def status(self) -> Status:
        """A fault in the quotes is told first. ``fit_status`` has the fit's own."""
        return self.quotes.status or self.fit.status

    def by_expiry(self, values: Floats, expiries: int) -> Floats:
        return self.quotes.by_expiry(values, expiries, self.quotes.in_strip)


def fit_day(
    inputs: Inputs, scenario: Scenario, curves: Curves, settings: MixtureSettings, months: int
) -> MixtureDay | Status:
    """``curves`` are shocked already. The strip's swaps end after ``months``."""
    smiles = inputs.smiles(scenario, curves.discount.day)
    if isinstance(smiles, Status):
        return smiles
    smiles_from = Period.parse(settings.smiles_from)
    quotes = coterminals(inputs.smile_grid, smiles, curves, inputs.conventions, months, smiles_from)
    if not quotes:
        return Status.TOO_FEW_QUOTES
    fitter = MixtureFitter(quotes, settings, strategy_of(settings, inputs))
    fit = fitter.fit()
    return fit if isinstance(fit, Status) else MixtureDay(quotes, fitter, fit)
