"""The smiles analysis, for any model of one smile or of one tenor's smiles."""

from abc import abstractmethod
from typing import Any, TypeVar

import numpy as np

from ratecube.kernels.arbitrage import arbitrage_spans
from ratecube.kernels.arrays import Array, Floats
from ratecube.limits import Limit
from ratecube.market.curves import Curves
from ratecube.market.periods import Period, by_length, years_of
from ratecube.market.smiles import Smiles
from ratecube.market.surfaces import fill_gaps
from ratecube.market.swaption_grid import build_swaption_grids
from ratecube.scenarios.calibration.cube_fit import CubeFit
from ratecube.scenarios.calibration.surface_fit import rmse_by_row
from ratecube.scenarios.inputs import Inputs, needed
from ratecube.scenarios.shocks import Scenario
from ratecube.scenarios.smiles import completion
from ratecube.scenarios.smiles.declarations import SmileSettings
from ratecube.scenarios.smiles.fitting import Fits, Form, fit_cube
from ratecube.scenarios.smiles.quotes import Cube
from ratecube.status import KEEPS_RESULTS, Status

OwnSettings = TypeVar("OwnSettings", bound=SmileSettings)
_SHIFT_OF_NORMAL_QUOTES = 0.03
_ARBITRAGE_STEP_BP = 5


class SmileFit(CubeFit[OwnSettings]):
    def __init__(self, settings: OwnSettings, inputs: Inputs) -> None:
        super().__init__(settings, inputs)
        grid = inputs.smile_grid
        self._expiries = by_length(map(Period.parse, settings.expiries or [])) or grid.expiries
        self._tenors = by_length(map(Period.parse, settings.tenors or [])) or grid.tenors
        self._offsets_bp = np.unique(settings.strike_offsets_bp or grid.offsets_bp) + 0.0
        # The work is done on the quotes' labels and the job's together.
        self._axes = (
            by_length(grid.expiries + self._expiries),
            by_length(grid.tenors + self._tenors),
        )
        both = np.union1d(grid.offsets_bp, self._offsets_bp)
        steps = np.arange(np.ceil(both[0] / _ARBITRAGE_STEP_BP), both[-1] // _ARBITRAGE_STEP_BP + 1)
        self._fine_bp = np.union1d(both, _ARBITRAGE_STEP_BP * steps)
        Limit.SMILE_POINTS.enforce(
            len(self._axes[0]) * len(self._axes[1]) * self._fine_bp.size, "[smiles]"
        )

    @abstractmethod
    def form(self, *, is_black: bool) -> Form: ...

    @abstractmethod
    def named(self, fits: Fits) -> dict[str, Floats]:
        """The parameters (expiry, tenor), by their variables' names."""

    def models_normal_vols(self, *, is_black: bool) -> bool:
        return False

    @classmethod
    def needs(cls, settings: OwnSettings) -> tuple[str, ...]:
        return ("cube", "vols", "curves")

    @property
    def stored_labels(self) -> tuple[tuple[Period, ...], tuple[Period, ...], Floats]:
        return self._expiries, self._tenors, self._offsets_bp

    @property
    def dates_per_block(self) -> int:
        if self.form(is_black=False).by_tenor:
            return 1 if self.settings.leave_one_out else 8
        return 32

    def _nodes(self, expiries: tuple[Period, ...], tenors: tuple[Period, ...]) -> tuple[Array, ...]:
        return np.ix_([*map(self._axes[0].index, expiries)], [*map(self._axes[1].index, tenors)])

    def _placed(self, values: Array) -> Floats:
        """From the quotes' grid."""
        placed = np.full((*map(len, self._axes), *values.shape[2:]), np.nan)
        placed[self._nodes(self.inputs.smile_grid.expiries, self.inputs.smile_grid.tenors)] = values
        return placed

    def cube(self, smiles: Smiles, curves: Curves) -> Cube:
        grids = build_swaption_grids([curves], *self._axes, self.inputs.conventions)
        years, is_black = (
            (grids.expiry_years[0], years_of(self._axes[1])),
            smiles.black_shifts is not None,
        )
        shifts: Floats | None = np.full(grids.forwards[0].shape, _SHIFT_OF_NORMAL_QUOTES)
        if self.models_normal_vols(is_black=is_black):
            shifts = None
        elif self.settings.shift_pct is not None:
            shifts = np.full(grids.forwards[0].shape, self.settings.shift_pct / 100)
        elif is_black:
            shifts = fill_gaps(self._placed(needed(smiles.black_shifts)), *years)
        vols = self._placed(smiles.vols_bp) / 1e4
        offsets = self.inputs.smile_grid.offsets_bp / 1e4
        return Cube(*years, offsets, vols, grids.forwards[0], shifts, is_black)

    def fit(self, scenario: Scenario, curves: Curves) -> dict[str, Any] | Status:
        smiles = self.inputs.smiles(scenario, curves.discount.day)
        if isinstance(smiles, Status):
            return smiles
        cube, fine = self.cube(smiles, curves), self._fine_bp / 1e4
        fits = fit_cube(self.form(is_black=cube.is_black), cube)
        fitted = fits.normal_vols(fine)
        vols, strike_status = completion.complete(fits, fitted, fine)
        quoted, wanted = (
            fine.searchsorted(cube.offsets),
            self._fine_bp.searchsorted(self._offsets_bp),
        )
        quotes = np.full(vols.shape, np.nan)
        quotes[..., quoted] = cube.vols
        errors_bp, black_bp = 1e4 * (fitted[..., quoted] - cube.vols), np.nan * cube.vols
        by_strike = {
            "model_vol_bp": 1e4 * vols[..., wanted],
            "fitted_vol_bp": 1e4 * fitted[..., wanted],
            "quote_bp": 1e4 * quotes[..., wanted],
            "extrapolated": completion.extrapolated(fits, fine[wanted]),
            "strike_status": strike_status[..., wanted],
        }
        by_node = (
            self.named(fits)
            | _arbitrage(cube, fine, vols)
            | {
                "forward": cube.forwards,
                "rmse_bp": rmse_by_row(errors_bp),
                "completed_rmse_bp": np.where(
                    cube.has_wings, 1e4 * rmse_by_row(vols - quotes), np.nan
                ),
                "moved_bp": self._placed(smiles.moved_bp),
                "left_out": self._placed(smiles.collapsed),
            }
        )
        if cube.shifts is not None:
            black_bp = 1e4 * (fits.model_vols(cube.offsets) - cube.model_quotes)
            black = cube.converted(vols[..., wanted], fine[wanted], to_normal=False)
            by_node |= {"shift": cube.shifts, "black_rmse_bp": rmse_by_row(black_bp)}
            by_strike["model_black_vol_pct"] = 100 * black
        if self.settings.leave_one_out:
            held_out, interpolated = completion.held_out_errors(fits)
            by_node |= {
                "held_out_rmse_bp": 1e4 * held_out,
                "interpolated_rmse_bp": 1e4 * interpolated,
            }
        for name, errors in (("tenor_rmse_bp", errors_bp), ("tenor_black_rmse_bp", black_bp)):
            by_tenor = rmse_by_row(errors.swapaxes(0, 1).reshape(errors.shape[1], -1))
            by_node[name] = np.tile(by_tenor, (len(errors), 1))

        # A node with no smile of its own is no failure: it is completed from the others.
        smile_status = np.where(cube.has_wings | fits.given, fits.status, Status.OK)
        if not fits.given.any():
            return Status(max(smile_status.max(), Status.TOO_FEW_QUOTES))
        lacks = (strike_status[..., np.union1d(wanted, quoted)] != Status.OK).any(axis=-1)
        smile_status[lacks & np.isin(smile_status, KEEPS_RESULTS)] = Status.PARTIAL
        is_whole = np.isin(smile_status, (Status.OK, Status.ON_BOUND)).all()
        nodes = self._nodes(self._expiries, self._tenors)
        found = {name: own[nodes] for name, own in (by_node | by_strike).items()}
        for variable in self.variables:
            if variable.dims == ("tenor",):
                found[variable.name] = np.fmax.reduce(by_node[variable.name])[nodes[1][0]]
        status = smiles.status or (Status.OK if is_whole else Status.PARTIAL)
        return found | {"smile_status": smile_status[nodes], "status": status}


def _arbitrage(cube: Cube, offsets: Floats, vols: Floats) -> dict[str, Floats]:
    """There is no calendar test: each expiry has a swap rate of its own."""

    def spans_bp(offsets: Floats, vols: Floats) -> Floats:
        deviations = (vols * np.sqrt(cube.expiry_years)[:, None, None]).reshape(-1, offsets.size)
        return 1e4 * arbitrage_spans(offsets, deviations).T.reshape(2, *vols.shape[:2])

    (lowest, highest), (in_quotes, _) = spans_bp(offsets, vols), spans_bp(cube.offsets, cube.vols)
    return {
        "arbitrage": np.where(np.isnan(vols).all(axis=-1), np.nan, ~np.isnan(lowest)),
        "arbitrage_from_bp": lowest,
        "arbitrage_to_bp": highest,
        "quote_arbitrage": np.where(cube.has_wings, ~np.isnan(in_quotes), np.nan),
    }


def by_name(names: str, fits: Fits) -> dict[str, Floats]:
    return dict(zip(names.split(), np.moveaxis(fits.parameters, -1, 0), strict=True))
