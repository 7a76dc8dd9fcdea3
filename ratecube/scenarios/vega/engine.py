"""The vega analysis, for any model of the at-the-money surface.

Power, "Interest Rate Volatility Surface Diffusion Models and their Applications".
"""

from abc import abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar, TypeVar

import numpy as np

from ratecube.kernels.arrays import Bools, Floats, Ints
from ratecube.market.curves import Curves
from ratecube.market.periods import years_of
from ratecube.market.surfaces import fill_gaps
from ratecube.scenarios.analysis import Analysis, Arrays, Known, labels
from ratecube.scenarios.calibration.hull_white_strip import surface_reversion
from ratecube.scenarios.calibration.surface_fit import Surface
from ratecube.scenarios.inputs import needed
from ratecube.scenarios.market_group import surface_axes
from ratecube.scenarios.shocks import Scenario
from ratecube.scenarios.vega.declarations import FEWEST_CHANGES, VegaSettings
from ratecube.scenarios.vega.options import OptionBook
from ratecube.scenarios.vega.projection import Components, principal_components, shifts_per_score
from ratecube.scenarios.vega.smile import SmileShapes
from ratecube.status import KEEPS_RESULTS, Status

OwnSettings = TypeVar("OwnSettings", bound=VegaSettings)
Found = dict[str, Any]


@dataclass(frozen=True)
class Bumped:
    parameters: Floats
    bumps: Floats
    surfaces: Floats  # (1 + 2 parameters, node): as fitted, then each bumped up, then down
    status: Status

    @staticmethod
    def trials(parameters: Floats, bumps: Floats) -> Floats:
        return parameters + np.vstack([0 * bumps, np.diag(bumps), -np.diag(bumps)])


class Vega(Analysis[OwnSettings]):
    parameter_names: ClassVar[tuple[str, ...]]
    scales_parameters: ClassVar[bool]  # so that each moves the surface by as much

    @abstractmethod
    def bump(self, surface: Surface) -> Bumped | Status: ...

    @classmethod
    def needs(cls, settings: OwnSettings) -> tuple[str, ...]:
        return ("vols", "curves", "trades")

    def reads(self) -> tuple[str, ...]:
        return (*super().reads(), "fixings", "cube")

    def known(self) -> list[Known]:
        components = range(1, self.settings.components + 1)
        return [
            *surface_axes(needed(self.inputs.vols)),
            labels("trade", "trade id", needed(self.inputs.trades).ids),
            labels("parameter", "the model's parameter", self.parameter_names),
            *([labels("component", "principal component", components)] if components else []),
        ]

    @property
    def dates_per_block(self) -> int:
        return max(64 // (1 + len(needed(self.inputs.trades)) // 200), 1)

    @property
    def history_needed(self) -> int:
        count = self.settings.components
        return 1 + max(FEWEST_CHANGES, count + 1) * bool(count)

    @cached_property
    def _accepted_rows(self) -> Ints:
        return np.flatnonzero(needed(self.inputs.screening).accepted)

    def scored_through(self, days: Ints) -> Ints:
        accepted = needed(self.inputs.vols).days[self._accepted_rows]
        later = np.minimum(accepted.searchsorted(days, side="right"), accepted.size - 1)
        return np.asarray(np.maximum(days, accepted[later]))

    def _components(self, day: int, quoted: Bools) -> Components | Status:
        """Changes that span a rejected date are left out."""
        vols, rows = needed(self.inputs.vols), self._accepted_rows
        rows = rows[vols.days[rows] <= day]
        if rows.size < self.history_needed:
            return Status.SHORT_HISTORY
        rows = rows[-1 - self.settings.window_days :]
        changes = np.diff(vols.vols_bp[rows][:, quoted], axis=0)[np.diff(rows) == 1]
        return principal_components(changes, self.settings.components)

    def compute(self, scenario: Scenario, days: Ints) -> Arrays:
        market = self.inputs.market(scenario, days)
        results = self.blank_results(market.status)
        results["history_needed"][:] = max(self.history_needed, scenario.history_needed)
        for date in market.usable:
            found = self._on(scenario, needed(market.curves[date]), market.vols_bp[date])
            self.put(results, date, found)
        return results

    def _on(self, scenario: Scenario, curves: Curves, vols_bp: Floats) -> Found | Status:
        """Only the expiries and tenors that the date quotes take part."""
        inputs, day, history = self.inputs, curves.discount.day, needed(self.inputs.vols)
        trades, flows = needed(inputs.trades), inputs.cash_flows(curves)
        if (trades.is_cap_or_floor & (flows.status == Status.MISSING_FIXING)).any():
            return {"status": Status.MISSING_FIXING, "trade_status": flows.status}
        rows, columns = (~np.isnan(vols_bp).all(axis=axis) for axis in (1, 0))
        quoted = np.outer(rows, columns)
        if quoted.sum() < self.settings.components:
            return Status.TOO_FEW_QUOTES
        components = self._components(day, quoted) if self.settings.components else None
        if isinstance(components, Status):
            return components
        surface = Surface.of(inputs, curves, vols_bp)
        bumped = self.bump(surface)
        if isinstance(bumped, Status):
            return bumped
        reversion = self.settings.bermudan_mean_reversion
        if reversion is None and (np.diff(flows.exercise_trade) == 0).any():
            reversion, status = surface_reversion(surface)
            if status not in KEEPS_RESULTS:
                return status

        smiles = inputs.smiles(scenario, day) if inputs.cube else None
        if isinstance(smiles, Status):
            return smiles
        shapes = SmileShapes(inputs.smile_grid, smiles) if smiles else None
        shapes = shapes if shapes and shapes.is_fitted else None
        status = smiles.status if smiles and shapes else Status.OK

        axes = surface.swaptions.expiry_years, years_of(history.tenors)
        through = int(self.scored_through(np.array([day]))[0])
        today_bp, later_bp = history.vols_bp[history.days.searchsorted([day, through])]
        move = (
            fill_gaps(later_bp - today_bp if through > day else np.nan * today_bp, *axes)[quoted]
            / 1e4
        )
        market = fill_gaps(vols_bp, *axes)[quoted] / 1e4
        surfaces = np.vstack(
            [market, market + np.nan_to_num(move), bumped.surfaces[:, quoted.ravel()]]
        )
        axes = axes[0][rows], axes[1][columns]
        book = OptionBook(trades, flows, curves.discount, axes, reversion or 0.0, shapes)
        values, node_slopes, trade_slopes = book.price(surfaces)
        if not np.isfinite(values).all():
            return Status.FIT_FAILED
        failed, changes = flows.status != Status.OK, (values[3:] - values[2]).sum(axis=1)
        found = self._project(bumped, surfaces[3:], changes, components, move) | {
            "node_vega": node_slopes / 1e4,
            "npv": np.where(failed, np.nan, values[0]),
            "trade_vega": trade_slopes / 1e4,
            "trade_status": flows.status,
            "pnl_node_vega": float(node_slopes @ move),
            "pnl_actual": np.nan if np.isnan(move[0]) else (values[1] - values[0]).sum(),
            "bermudan_mean_reversion": np.nan if reversion is None else reversion,
            "scored_through": through,
            "status": Status.PARTIAL if failed.any() else status or bumped.status,
            "has_smile": shapes is not None,
        }
        for name in found.keys() & {"vega", "node_vega", "component_shape"}:
            placed = np.full((*np.shape(found[name])[:-1], *quoted.shape), np.nan)
            placed[..., quoted] = found[name]
            found[name] = placed
        return found

    def _project(
        self,
        bumped: Bumped,
        surfaces: Floats,
        pnl: Floats,
        components: Components | None,
        move: Floats,
    ) -> Found:
        """``surfaces`` and ``pnl`` are those of the bumps up, and then of the bumps down."""
        (pnl_up, pnl_down), (up, down) = np.split(pnl, 2), np.split(surfaces, 2)
        slopes, directions = (
            (pnl_up - pnl_down) / (2 * bumped.bumps),
            (up - down).T / (2 * bumped.bumps),
        )
        scales = np.ones(slopes.size)
        found: Found = {}
        if self.scales_parameters:
            sizes = np.linalg.norm(directions, axis=0)
            scales = 1 / np.where(sizes * bumped.bumps > 1e-13, sizes, np.inf)
        jacobian = components.vectors @ directions if components else directions
        to_shifts = scales[:, None] * shifts_per_score(jacobian * scales, self.settings.ridge)
        if components:
            vectors, shares = components
            weights = shares / (shares.sum() or np.inf) if self.settings.variance_weighted else 1.0
            to_shifts = (to_shifts * weights) @ vectors
            found = {
                "component_shape": vectors,
                "variance_share": shares,
                "score_jacobian": jacobian,
            }
        shifts = to_shifts @ move
        return found | {
            "parameter_value": bumped.parameters,
            "pnl_up": pnl_up,
            "pnl_down": pnl_down,
            "sensitivity": slopes / 1e4,
            "vega": slopes @ to_shifts / 1e4,
            "parameter_shift": shifts,
            "pnl_by_parameter": slopes * shifts,
            "pnl_explained": float(slopes @ shifts),
        }
