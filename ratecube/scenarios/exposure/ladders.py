"""Ladders: the slopes of value and xVA in each curve pillar, vol expiry and hazard rate.

Each rung is a part of its cell, bumped up and down on the same random numbers. A label that only
other dates quote has no rung, and is NaN.
"""

from dataclasses import dataclass
from functools import cached_property
from itertools import compress
from typing import Any

import numpy as np

from ratecube.errors import InputError
from ratecube.kernels.arrays import Floats
from ratecube.market.periods import Period
from ratecube.scenarios.analysis import Arrays, Known, Variable, period_axis
from ratecube.scenarios.exposure import xva
from ratecube.scenarios.exposure.declarations import LADDER_VARIABLES
from ratecube.scenarios.exposure.engine import Cell, Exposure, OwnSettings
from ratecube.scenarios.inputs import Inputs, needed
from ratecube.scenarios.noise import SCRAMBLES, mean_and_stderr, paths_by_scramble
from ratecube.scenarios.shocks import RateMove, Scenario, Shock
from ratecube.status import KEEPS_RESULTS, Status


@dataclass(frozen=True)
class _LadderedCell(Cell):
    day: int = 0
    shock: Shock | None = None


class LadderedExposure(Exposure[OwnSettings]):
    def __init__(self, settings: OwnSettings, inputs: Inputs) -> None:
        super().__init__(settings, inputs)
        if "vol" in settings.ladders and "vols" not in self.needs(settings):
            raise InputError(
                "[exposure] ladders: a model that is given all its parameters reads no vols. "
                'Leave some out to be fitted, or remove "vol".'
            )

    def held_in_ladders(self, results: Arrays) -> dict[str, Any]:
        """Settings that fix, at this cell's values, what a bump should not fit again."""
        return {}

    @cached_property
    def _axes(self) -> dict[str, tuple[Period, ...]]:
        axes = {"rate": needed(self.inputs.curves).pillars, "vol": self.expiries}
        return {ladder: axes[ladder] for ladder in axes if ladder in self.settings.ladders}

    @cached_property
    def _rungs(self) -> list[tuple[str, Period]]:
        return [(ladder, label) for ladder, labels in self._axes.items() for label in labels]

    def known(self) -> list[Known]:
        pillars = self._axes.get("rate")
        return super().known() + (period_axis("pillar", "curve pillar", pillars) if pillars else [])

    @property
    def stored_variables(self) -> tuple[Variable, ...]:
        others = (
            own for name, own in LADDER_VARIABLES.items() if name not in self.settings.ladders
        )
        unwanted = {variable for own in others for variable in own}
        return tuple(variable for variable in super().stored_variables if variable not in unwanted)

    @property
    def part_count(self) -> int:
        return self.path_parts + len(self._rungs)

    def prepare(self, scenario: Scenario, day: int) -> Cell:
        cell, shock = super().prepare(scenario, day), scenario.on(day)
        if isinstance(shock, Status) or not cell.weights:
            return cell
        return _LadderedCell(**vars(cell), day=day, shock=shock)

    def _quoted(self, ladder: str, day: int) -> tuple[Period, ...]:
        if ladder == "rate":
            return needed(self.inputs.curves).pillars_on(day)
        grid = self.inputs.smile_grid
        return tuple(compress(grid.expiries, grid.on(day).quoted_expiries))

    def _bump(self, ladder: str, bumped: Period, size_bp: float, day: int) -> Shock:
        if ladder == "rate":
            sizes = {label: size_bp * (label == bumped) for label in self._quoted(ladder, day)}
            return Shock((RateMove.alike(sizes),))
        rows = [[size_bp * (label == bumped)] for label in self.inputs.smile_grid.expiries]
        return Shock(vol_bp=np.array(rows))

    def compute_part(self, prepared: Cell, part: int) -> Arrays:
        if part < self.path_parts:
            return super().compute_part(prepared, part)
        if not isinstance(prepared, _LadderedCell):
            return {}
        (ladder, label), day = self._rungs[part - self.path_parts], prepared.day
        if label not in self._quoted(ladder, day):
            return {f"{ladder} {label.label} {name}": own for name, own in self._blank().items()}
        changes = {"ladders": [], "quantiles": [], **self.held_in_ladders(prepared.results)}
        plain = type(self)(self.settings.model_copy(update=changes), self.inputs)
        shock, size_bp = needed(prepared.shock), self.settings.bump_bp
        up, down = (
            plain._valued(shock.then(self._bump(ladder, label, own, day)), day)
            for own in (size_bp, -size_bp)
        )
        slopes = {name: (up[name] - down[name]) / (2 * size_bp) for name in up}
        return {f"{ladder} {label.label} {name}": own for name, own in slopes.items()}

    def _blank(self) -> Arrays:
        adjustments = np.full((len(xva.NAMES), SCRAMBLES, len(self.sets)), np.nan)
        return {"npv": np.full(len(self.trades), np.nan), "xva": adjustments}

    def _valued(self, shock: Shock, day: int) -> Arrays:
        """Each trade's value, and xVA (measure, scramble, netting set). NaN if the cell fails."""
        cell = self.prepare(Scenario("", shock), day)
        if not cell.weights:
            return self._blank()
        totals = cell.simulation.run_part(0, 1, by_trade=False) if cell.simulation else {}
        adjustments = xva.adjustments(cell.weights, *self.profiles(cell, totals))
        return {"npv": cell.results["npv"][0], "xva": adjustments}

    def _hazard_slopes(self, cell: _LadderedCell, totals: Arrays) -> Floats:
        """Exposure does not depend on credit, and a set's xVA only on its own counterparty."""
        size_bp, profiles = self.settings.bump_bp, self.profiles(cell, totals)
        up, down = (
            xva.adjustments(needed(cell.weights).with_hazard(own), *profiles)
            for own in (size_bp, -size_bp)
        )
        return (up - down) / (2 * size_bp)

    def finish(self, prepared: Cell, totals: Arrays) -> Arrays:
        results = super().finish(prepared, totals)
        if not isinstance(prepared, _LadderedCell):
            return results
        sizes = paths_by_scramble(self.settings.paths).astype(np.float64)
        for ladder in self.settings.ladders:
            if ladder == "hazard":
                slopes = self._hazard_slopes(prepared, totals)
            else:
                labels, quoted = self._axes[ladder], self._quoted(ladder, prepared.day)
                values, slopes = (
                    np.stack([totals[f"{ladder} {own.label} {name}"] for own in labels], axis=-1)
                    for name in ("npv", "xva")
                )
                results[f"npv_{ladder}_ladder"] = values[None]
                lost = np.isnan(values) & ~np.isnan(results["npv"][0, :, None])
                lost &= [label in quoted for label in labels]
                if lost.any() and results["status"][0] in KEEPS_RESULTS:
                    results["status"] = np.array([Status.RUNG_FAILED], dtype=np.int8)
            for name, own in zip(xva.NAMES, slopes, strict=True):
                if (key := f"{name}_{ladder}_ladder") in results:
                    mean, stderr = mean_and_stderr(own, sizes)
                    results[key], results[f"{key}_stderr"] = mean[None], stderr[None]
        return results
