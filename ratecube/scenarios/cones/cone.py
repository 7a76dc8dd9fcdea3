"""What every cone shares: its centre, and its score against what then happened."""

from abc import abstractmethod
from functools import cached_property
from statistics import NormalDist
from typing import Annotated, Any, Literal, TypeVar

import numpy as np
from pydantic import Field, field_validator

from ratecube.kernels.arrays import Floats, Ints
from ratecube.market.periods import Period
from ratecube.scenarios.analysis import (
    HISTORY_NEEDED,
    SCORED_THROUGH,
    Analysis,
    Arrays,
    Known,
    Variable,
    labels,
    period_axis,
)
from ratecube.scenarios.cones.history import FEWEST_CHANGES, LogVols
from ratecube.scenarios.inputs import Inputs, needed
from ratecube.scenarios.market_group import surface_axes
from ratecube.scenarios.registry import load_model
from ratecube.scenarios.settings import PeriodLabel, Settings
from ratecube.scenarios.shocks import Scenario, Shock
from ratecube.status import KEEPS_RESULTS, Status
from ratecube.store_format import DATE_UNITS

SURFACES = ("horizon", "expiry", "tenor")
FAN = ("horizon", "quantile", "expiry", "tenor")
CONE_VARIABLES = (
    Variable("vol_bp", FAN, "bp", "simulated quantile of the vol"),
    Variable("mean_vol_bp", SURFACES, "bp", "the expected vol, in closed form"),
    Variable("median_vol_bp", SURFACES, "bp", "the median vol, in closed form"),
    Variable("realised_vol_bp", SURFACES, "bp", "the vol that was then quoted"),
    Variable("realised_date", ("horizon",), DATE_UNITS, "the date of that quote"),
    Variable("coverage", ("horizon",), "1", "share of those between the outermost quantiles"),
    Variable("pinball_bp", ("horizon",), "bp", "pinball loss, over quantiles and nodes"),
    Variable("random_walk_coverage", ("horizon",), "1", "coverage of a log random walk"),
    Variable("random_walk_pinball_bp", ("horizon",), "bp", "its pinball loss"),
    HISTORY_NEEDED,
    SCORED_THROUGH,
)


class ConeSettings(Settings):
    horizons: list[PeriodLabel] = Field(
        ["1M", "3M", "1Y"], min_length=1, max_length=100, description="A year is 252 dates."
    )
    quantiles: list[Annotated[float, Field(gt=0, lt=1)]] = Field(
        [0.05, 0.25, 0.5, 0.75, 0.95], min_length=1, max_length=99, description="Of the vols."
    )
    paths: int = Field(10_000, ge=2, le=10_000_000, description="Of the simulation.")
    centre: Literal["market", "model"] = Field("market", description="Where the cone starts.")
    model: Literal["mflgm", "mflgm_stepped"] = Field(
        "mflgm", description="The calibration that `centre` may name, at its defaults."
    )
    window_days: int = Field(
        756,
        ge=FEWEST_CHANGES,
        description="The accepted dates behind `level`'s estimates and the random walk's vol.",
    )

    @field_validator("horizons")
    @classmethod
    def _by_length(cls, horizons: list[str]) -> list[str]:
        by_years = {Period.parse(label).years: label for label in horizons}
        return [by_years[years] for years in sorted(by_years)]

    @field_validator("quantiles")
    @classmethod
    def _sort(cls, quantiles: list[float]) -> list[float]:
        return sorted(set(quantiles))


OwnSettings = TypeVar("OwnSettings", bound=ConeSettings)


class Cone(Analysis[OwnSettings]):
    def __init__(self, settings: OwnSettings, inputs: Inputs) -> None:
        super().__init__(settings, inputs)
        self.horizons = [Period.parse(label) for label in settings.horizons]
        self.levels = np.array(settings.quantiles)
        self.normal_quantiles = np.array([*map(NormalDist().inv_cdf, settings.quantiles)])

    @abstractmethod
    def spread(self, row: int, centre_bp: Floats) -> dict[str, Floats | float]:
        """The model's own variables, from the history up to ``row``."""

    @abstractmethod
    def one_path(self, row: int, horizon: Period, random: np.random.Generator) -> Floats:
        """(node,) a change in the log vols. Its negative must be as likely."""

    @property
    @abstractmethod
    def history_needed(self) -> int: ...

    @classmethod
    def needs(cls, settings: OwnSettings) -> tuple[str, ...]:
        return ("vols", "curves") if settings.centre == "model" else ("vols",)

    def reads(self) -> tuple[str, ...]:
        return super().reads() if self.settings.centre == "model" else ("vols",)

    def recipe(self) -> dict[str, Any]:
        return super().recipe() | {"seed": self.inputs.seed}

    def law_recipe(self) -> dict[str, Any]:
        """All that ``draw`` depends on."""
        unread = ("horizons", "quantiles", "paths", "centre", "model", "conventions")
        return {key: value for key, value in self.recipe().items() if key not in unread}

    def known(self) -> list[Known]:
        return [
            *period_axis("horizon", "time from the valuation date", self.horizons),
            labels("quantile", "level of the quantile", self.settings.quantiles),
            *surface_axes(needed(self.inputs.vols)),
        ]

    @property
    def dates_per_block(self) -> int:
        return int(np.clip(320_000 // self.settings.paths, 1, 32))

    @cached_property
    def history(self) -> LogVols:
        return LogVols(self.inputs)

    def _outcome_rows(self, row: int) -> Ints:
        """Those that the data has, by horizon."""
        rows = row + np.array([self.history.steps(row, horizon) for horizon in self.horizons])
        return np.asarray(rows[rows < self.history.days.size])

    def scored_through(self, days: Ints) -> Ints:
        outcomes = (self.history.days[self._outcome_rows(self.history.row_of(d))] for d in days)
        return np.array([own.max(initial=day) for own, day in zip(outcomes, days, strict=True)])

    def draw(self, horizon: Period, path: int, day: int) -> Shock | Status:
        """One path's surface, as a scenario. Paths come in mirrored pairs."""
        row, shape = self.history.row_of(day), self.history.vols_bp.shape[1:]
        if row + 1 < self.history_needed:
            return Status.SHORT_HISTORY
        changes = self.one_path(row, horizon, np.random.default_rng([self.inputs.seed, path // 2]))
        factors = np.exp(-changes if path % 2 else changes).reshape(shape)
        return Shock(vol_factor=self.inputs.smile_grid.spread_out(factors, 1.0))

    def _centres(self, scenario: Scenario, days: Ints) -> tuple[Ints, Floats]:
        if self.settings.centre == "market":
            market = self.inputs.market(scenario, days, with_curves=False)
            return market.status, market.vols_bp
        model = load_model("calibration", self.settings.model)
        fitted = model(model.settings_type(), self.inputs).compute(scenario, days)
        return fitted["status"], fitted["model_vol_bp"]

    def compute(self, scenario: Scenario, days: Ints) -> Arrays:
        status, centres_bp = self._centres(scenario, days)
        results = self.blank_results(status)
        results["history_needed"][:] = max(self.history_needed, scenario.history_needed)
        for date in np.flatnonzero(np.isin(status, KEEPS_RESULTS)).tolist():
            row = self.history.row_of(days[date])
            if row + 1 < self.history_needed:
                results["status"][date] = Status.SHORT_HISTORY
                continue
            self.put(results, date, self.spread(row, centres_bp[date]))
            if np.isnan(results["vol_bp"][date]).all():
                results["status"][date] = Status.TOO_FEW_QUOTES
            results["scored_through"][date] = self.scored_through(days[[date]])[0]
            self._score(row, {name: values[date] for name, values in results.items()})
        return results

    def _score(self, row: int, cell: Arrays) -> None:
        """The cone and the walk are scored on the same nodes, if the walk has the history."""
        history, levels = self.history, self.levels[:, None]
        today_bp = history.vols_bp[row].ravel()
        deviations = history.deviations(row, self.settings.window_days)
        for n, later in enumerate(self._outcome_rows(row)):
            cell["realised_date"][n] = history.days[later]
            cell["realised_vol_bp"][n] = history.vols_bp[later]
            realised_bp = history.vols_bp[later].ravel()
            cone_bp = cell["vol_bp"][n].reshape(levels.size, -1)
            spreads = np.outer(self.normal_quantiles, deviations * np.sqrt(later - row))
            walk_bp = today_bp * np.exp(spreads)
            scored = ~np.isnan(realised_bp + cone_bp[0])
            if (both := scored & ~np.isnan(walk_bp[0])).any():
                scored = both
            for prefix, fan_bp in (("", cone_bp), ("random_walk_", walk_bp)):
                gaps = realised_bp[scored] - fan_bp[:, scored]
                if gaps.size and not np.isnan(gaps).any():
                    cell[f"{prefix}coverage"][n] = np.mean((gaps[0] >= 0) & (gaps[-1] <= 0))
                    cell[f"{prefix}pinball_bp"][n] = np.mean(gaps * (levels - (gaps < 0)))
