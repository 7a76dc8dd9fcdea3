"""[calibration.libor_skew]"""

from typing import Any

import numpy as np
from pydantic import Field

from ratecube.kernels.arrays import Floats
from ratecube.kernels.displaced_variance import simple_vols
from ratecube.limits import Limit
from ratecube.market.curves import Curves
from ratecube.market.periods import DAYS_PER_YEAR, Period, add_months, years_of
from ratecube.market.swaption_grid import build_swaption_grids
from ratecube.scenarios.analysis import Known, Variable, period_axis
from ratecube.scenarios.calibration.coterminal import within_reach
from ratecube.scenarios.calibration.cube_fit import CUBE, FIT_STATUS, CubeFit
from ratecube.scenarios.calibration.libor_fit import KNOT_YEARS, Surfaces, fit_smiles
from ratecube.scenarios.calibration.libor_model import SwapRates
from ratecube.scenarios.calibration.libor_simulation import simulate
from ratecube.scenarios.calibration.surface_fit import rmse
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
        Variable(
            "rmse_bp", (), "bp", "RMS error over the fitted quotes, against that day's market"
        ),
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

    def fit(self, scenario: Scenario, curves: Curves) -> dict[str, Any] | Status:
        settings, grid, today = self.settings, self.inputs.smile_grid, curves.discount.day
        smiles = self.inputs.smiles(scenario, today)
        if isinstance(smiles, Status):
            return smiles
        grids = build_swaption_grids([curves], grid.expiries, grid.tenors, self.inputs.conventions)
        forwards, years = grids.forwards[0], grids.expiry_years[0].repeat(len(grid.tenors))
        near = within_reach(grid.offsets_bp, smiles.atm_bp.ravel(), years * DAYS_PER_YEAR)
        quotes_bp = (smiles.atm_bp[..., None] + smiles.spreads_bp).reshape(near.shape)
        quotes_bp[~near] = np.nan

        first, length = np.meshgrid(*map(years_of, (grid.expiries, grid.tenors)), indexing="ij")
        swaps = np.ceil([first.ravel(), (first + length).ravel()]).astype(np.int64).T.copy()
        dates = add_months(np.array(today), 12 * np.arange(swaps.max() + 1))
        libors = np.expm1(-np.diff(curves.projection.log_discount(dates)))
        lowest, highest = (
            Period.parse(p).years for p in (settings.smiles_from, settings.smiles_to)
        )
        negatives = np.diff(np.append(0, np.cumsum(libors <= 0))[swaps]).ravel()
        status = np.select(
            [
                ((first < lowest) | (first > highest) | np.isnan(smiles.atm_bp)).ravel(),
                ((first % 1 > 0) | (length % 1 > 0)).ravel(),
                (negatives > 0) | (forwards.ravel() <= 0),
                np.count_nonzero(~np.isnan(quotes_bp), axis=1) < _FEWEST_STRIKES,
            ],
            [
                Status.NOT_FITTED,
                Status.OFF_THE_YEARS,
                Status.NEGATIVE_FORWARD,
                Status.TOO_FEW_QUOTES,
            ],
        )
        priced, fitted = (
            np.flatnonzero(np.isin(status, own)) for own in ([0, Status.TOO_FEW_QUOTES], 0)
        )
        if not fitted.size:
            worst = max(set(status.tolist()) - {Status.NOT_FITTED}, default=Status.TOO_FEW_QUOTES)
            return {
                "status": worst,
                "fit_status": worst,
                "swaption_status": status.reshape(first.shape),
            }

        offsets, swaptions = grid.offsets_bp / 1e4, np.column_stack([forwards.ravel(), years])
        simple = fit_smiles(
            swaptions[fitted], offsets, quotes_bp[fitted] / 1e4, (settings.theta, settings.eta)
        )
        status[fitted], kept = simple.statuses, np.isin(simple.statuses, KEEPS_RESULTS)
        if simple.status not in KEEPS_RESULTS or not kept.any():
            return Status.FIT_FAILED
        # The surfaces span every swap that is priced, though only those with a smile pull on them.
        rates, terms = SwapRates(libors, 1.0, swaps[priced]), (simple.theta, simple.eta)
        surfaces = Surfaces(
            SwapRates(libors, 1.0, swaps[fitted[kept]]), *terms, settings.correlation_decay
        )
        levels, skews = simple.swaptions[kept, 2:].T.copy()
        outcome = surfaces.fit(levels, skews, (settings.vol_smoothing, settings.skew_smoothing))
        if outcome not in KEEPS_RESULTS:
            return outcome
        model = surfaces.model_for(rates)
        averages = rates.average(model)
        effective = np.column_stack([swaptions[priced], averages.levels, averages.skews])
        vols_bp = 1e4 * np.array([simple_vols(own, offsets, *terms) for own in effective])
        vols_bp[~near[priced]] = np.nan

        def placed(values: Floats, nodes: Any = priced) -> Floats:
            out = np.full((status.size, *values.shape[1:]), np.nan)
            out[nodes] = values
            return out.reshape(*first.shape, *values.shape[1:])

        found: dict[str, Any] = {}
        if settings.paths:
            moves = offsets / effective[:, :1]
            run = simulate(model, rates, moves, settings.paths, self.inputs.seed)
            simulated_bp, stderrs_bp = (
                1e4 * effective[:, :1] * own + 0 * vols_bp for own in run[:2]
            )
            values = (simulated_bp, stderrs_bp, simulated_bp - vols_bp)
            found = {v.name: placed(own) for v, own in zip(_SIMULATED, values, strict=False)}
            found["floored_share"] = run.floored_share
        is_partial = np.isin(status, (Status.NEGATIVE_FORWARD, Status.FIT_FAILED)).any()
        outcome = (
            Status.PARTIAL if is_partial else max(outcome, simple.status, simple.statuses.max())
        )
        return found | {
            "theta": simple.theta,
            "eta": simple.eta,
            "level": placed(levels, fitted[kept]),
            "skew": placed(skews, fitted[kept]),
            "simple_rmse_bp": rmse(simple.errors_bp[kept]),
            "libor_vol": np.exp(surfaces.log_vols).reshape(KNOT_YEARS.size, -1),
            "libor_skew": surfaces.skews.reshape(KNOT_YEARS.size, -1),
            "model_level": placed(averages.levels),
            "model_skew": placed(averages.skews),
            "model_vol_bp": placed(vols_bp),
            "rmse_bp": rmse((vols_bp - quotes_bp[priced])[np.isin(priced, fitted)]),
            "swaption_status": status.reshape(first.shape),
            "fit_status": outcome,
            "status": smiles.status or outcome,
        }
