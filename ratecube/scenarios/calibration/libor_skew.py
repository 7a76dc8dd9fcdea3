"""[calibration.libor_skew]"""

from itertools import product
from typing import Any, NamedTuple

import numpy as np
from pydantic import Field

from ratecube.kernels.arrays import Array, Bools, Floats, Ints
from ratecube.kernels.displaced_variance import simple_vols
from ratecube.limits import Limit
from ratecube.market.curves import Curves
from ratecube.market.periods import DAYS_PER_YEAR, Period, add_months, years_of
from ratecube.market.smiles import Smiles
from ratecube.market.swaption_grid import build_swaption_grids
from ratecube.scenarios.analysis import Known, Variable, period_axis
from ratecube.scenarios.calibration.coterminal import within_reach
from ratecube.scenarios.calibration.cube_fit import CUBE, FIT_STATUS, CubeFit
from ratecube.scenarios.calibration.libor_fit import fit_smiles
from ratecube.scenarios.calibration.libor_model import SwapRates
from ratecube.scenarios.calibration.libor_simulation import simulate
from ratecube.scenarios.calibration.libor_surfaces import KNOT_YEARS, Surfaces
from ratecube.scenarios.calibration.surface_fit import RMSE, rmse
from ratecube.scenarios.noise import SCRAMBLES
from ratecube.scenarios.settings import PeriodLabel, Settings
from ratecube.scenarios.shocks import Scenario
from ratecube.status import KEEPS_RESULTS, Status

_NODE, _KNOTS = ("expiry", "tenor"), ("time", "time_to_fixing")
_FEWEST_STRIKES = 3
_SIMULATED = (
    Variable("simulated_vol_bp", CUBE, "bp", "the full model's vol, by Monte Carlo"),
    Variable("simulated_vol_bp_stderr", CUBE, "bp", "its standard error"),
    Variable("simulation_gap_bp", CUBE, "bp", "simulated_vol_bp less model_vol_bp"),
    Variable("floored_share", (), "1", "of the paths, on which a Libor was held at -50%"),
)


class LiborSettings(Settings):
    theta: float | None = Field(
        None, ge=0.001, le=10, description="The variance's mean reversion. By default, fitted."
    )
    eta: float | None = Field(None, ge=0, le=5, description="Its volatility. By default, fitted.")
    smiles_from: PeriodLabel = Field("1Y", description="The shortest expiry that is fitted.")
    smiles_to: PeriodLabel = Field("100Y", description="The longest.")
    correlation_decay: float = Field(
        0.1, ge=0, le=10, description="A Libor x years from fixing has the angle 1 - exp(-this x)."
    )
    vol_smoothing: float = Field(1e-3, ge=1e-8, description="The weight of the vols' roughness.")
    skew_smoothing: float = Field(1e-2, ge=1e-8, description="That of the skews'.")
    paths: int | None = Field(
        None, ge=SCRAMBLES, le=Limit.PATHS.most, description="Also simulate the fitted model."
    )


class _Swaptions(NamedTuple):
    """A date's grid, flattened."""

    libors: Floats
    swaps: Ints  # (node, 2) as ``SwapRates`` takes them
    terms: Floats  # (node, 2) the quoted forward, and the years to expiry
    quotes_bp: Floats  # (node, offset)
    near: Bools  # the strike is near enough to have a vol
    status: Ints


class LiborCalibration(CubeFit[LiborSettings]):
    """Annual Libors with one stochastic variance and a surface of skews, for the whole cube."""

    settings_type = LiborSettings
    variables = (
        Variable("theta", (), "1/year", "mean reversion of the variance"),
        Variable("eta", (), "1/year^0.5", "volatility of the variance"),
        Variable("level", _NODE, "1/year^0.5", "lambda of the smile's own simple model"),
        Variable("skew", _NODE, "1", "its b: 0 is normal, and 1 lognormal"),
        Variable("simple_rmse_bp", (), "bp", "RMS error of those simple models"),
        Variable("libor_vol", _KNOTS, "1/year^0.5", "over today's Libor"),
        Variable("libor_skew", _KNOTS, "1", "beta"),
        Variable("model_level", _NODE, "1/year^0.5", "the full model's effective lambda"),
        Variable("model_skew", _NODE, "1", "its effective b"),
        Variable("model_vol_bp", CUBE, "bp", "the vol that those give"),
        RMSE,
        *_SIMULATED,
        Variable("swaption_status", _NODE, "1", "what became of the smile", is_status=True),
        FIT_STATUS,
    )

    @classmethod
    def needs(cls, settings: LiborSettings) -> tuple[str, ...]:
        return ("cube", "vols", "curves")

    def recipe(self) -> dict[str, Any]:
        return super().recipe() | ({"seed": self.inputs.seed} if self.settings.paths else {})

    def known(self) -> list[Known]:
        knots = [Period.of_months(round(12 * years)) for years in KNOT_YEARS]
        return [
            *super().known(),
            *period_axis("time", "time from the valuation date", knots),
            *period_axis("time_to_fixing", "from then to the Libor's fixing", knots),
        ]

    @property
    def stored_variables(self) -> tuple[Variable, ...]:
        return tuple(
            v for v in super().stored_variables if self.settings.paths or v not in _SIMULATED
        )

    def _select(self, smiles: Smiles, curves: Curves) -> _Swaptions:
        settings, grid, today = self.settings, self.inputs.smile_grid, curves.discount.day
        grids = build_swaption_grids([curves], grid.expiries, grid.tenors, self.inputs.conventions)
        forwards, years = grids.forwards.ravel(), grids.expiry_years[0].repeat(len(grid.tenors))
        near = within_reach(grid.offsets_bp, smiles.atm_bp.ravel(), years * DAYS_PER_YEAR)
        quotes_bp = smiles.vols_bp.reshape(near.shape)
        quotes_bp[~near] = np.nan
        first, length = np.array([*product(years_of(grid.expiries), years_of(grid.tenors))]).T
        swaps = np.ceil(np.column_stack([first, first + length])).astype(np.int64)
        dates = add_months(np.array(today), 12 * np.arange(swaps.max() + 1))
        libors = np.expm1(-np.diff(curves.projection.log_discount(dates)))
        lowest, highest = years_of(map(Period.parse, (settings.smiles_from, settings.smiles_to)))
        negatives = np.diff(np.append(0, np.cumsum(libors <= 0))[swaps]).ravel()
        faults = {
            Status.NOT_FITTED: (first < lowest) | (first > highest) | ~near.any(axis=1),
            Status.OFF_THE_YEARS: (first % 1 > 0) | (length % 1 > 0),
            Status.NEGATIVE_FORWARD: (negatives > 0) | (forwards <= 0),
            Status.TOO_FEW_QUOTES: np.sum(~np.isnan(quotes_bp), axis=1) < _FEWEST_STRIKES,
        }
        status = np.select(list(faults.values()), list(faults))
        terms = np.column_stack([forwards, years])
        return _Swaptions(libors, swaps, terms, quotes_bp, near, status)

    def _placed(self, values: Array, nodes: Ints | slice) -> Floats:
        shape = (*self.shape[:2], *values.shape[1:])
        placed = np.full(shape, np.nan)
        placed.reshape(-1, *shape[2:])[nodes] = values
        return placed

    def fit(self, scenario: Scenario, curves: Curves) -> dict[str, Any] | Status:
        settings, smiles = self.settings, self.inputs.smiles(scenario, curves.discount.day)
        if isinstance(smiles, Status):
            return smiles
        cube, offsets = self._select(smiles, curves), self.inputs.smile_grid.offsets_bp / 1e4
        status, fitted = cube.status.copy(), np.flatnonzero(cube.status == Status.OK)
        if not fitted.size:
            worst = max(set(status.tolist()) - {Status.NOT_FITTED}, default=Status.TOO_FEW_QUOTES)
            by_node = self._placed(status, slice(None))
            return {"status": worst, "fit_status": worst, "swaption_status": by_node}
        given = settings.theta, settings.eta
        simple = fit_smiles(cube.terms[fitted], offsets, cube.quotes_bp[fitted] / 1e4, given)
        status[fitted], kept = simple.statuses, np.isin(simple.statuses, KEEPS_RESULTS)
        if simple.status not in KEEPS_RESULTS or not kept.any():
            return Status.FIT_FAILED
        rates = SwapRates(cube.libors, 1.0, cube.swaps[fitted[kept]])
        surfaces = Surfaces(rates, simple.theta, simple.eta, settings.correlation_decay)
        levels, skews = simple.swaptions[kept, 2:].T.copy()
        outcome = surfaces.fit(levels, skews, (settings.vol_smoothing, settings.skew_smoothing))
        if outcome not in KEEPS_RESULTS:
            return outcome
        outcome = max(outcome, simple.status, simple.statuses.max())
        if np.isin(status, (Status.NEGATIVE_FORWARD, Status.FIT_FAILED)).any():
            outcome = Status.PARTIAL
        return self._priced(cube, surfaces, offsets) | {
            "theta": simple.theta,
            "eta": simple.eta,
            "level": self._placed(levels, fitted[kept]),
            "skew": self._placed(skews, fitted[kept]),
            "simple_rmse_bp": rmse(simple.errors_bp[kept]),
            "libor_vol": np.exp(surfaces.log_vols).reshape(KNOT_YEARS.size, -1),
            "libor_skew": surfaces.skews.reshape(KNOT_YEARS.size, -1),
            "swaption_status": self._placed(status, slice(None)),
            "fit_status": outcome,
            "status": smiles.status or outcome,
        }

    def _priced(self, cube: _Swaptions, surfaces: Surfaces, offsets: Floats) -> dict[str, Any]:
        """Every swaption that the model can take, whether it has a smile or not."""
        nodes = np.flatnonzero(np.isin(cube.status, (Status.OK, Status.TOO_FEW_QUOTES)))
        rates = SwapRates(cube.libors, 1.0, cube.swaps[nodes])
        model = surfaces.model_for(rates)
        averages, forwards = rates.average(model), cube.terms[nodes, :1]
        effective = np.column_stack([cube.terms[nodes], averages.levels, averages.skews])
        vols = [simple_vols(own, offsets, model.theta, model.eta) for own in effective]
        vols_bp = np.where(cube.near[nodes], 1e4 * np.array(vols), np.nan)
        by_node = {
            "model_level": averages.levels,
            "model_skew": averages.skews,
            "model_vol_bp": vols_bp,
        }
        found = {
            "rmse_bp": rmse((vols_bp - cube.quotes_bp[nodes])[cube.status[nodes] == Status.OK])
        }
        if self.settings.paths:
            run = simulate(model, rates, offsets / forwards, self.settings.paths, self.inputs.seed)
            to_bp = np.where(cube.near[nodes], 1e4 * forwards, np.nan)
            by_node["simulated_vol_bp"] = to_bp * run.vols
            by_node["simulated_vol_bp_stderr"] = to_bp * run.stderrs
            by_node["simulation_gap_bp"] = to_bp * run.vols - vols_bp
            found["floored_share"] = run.floored_share
        return found | {name: self._placed(values, nodes) for name, values in by_node.items()}
