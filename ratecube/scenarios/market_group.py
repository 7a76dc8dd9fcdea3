"""The group /market, which every job writes."""

from collections.abc import Sequence

import numpy as np

from ratecube.kernels.arrays import Ints
from ratecube.market.history import find_days
from ratecube.market.periods import Period
from ratecube.market.screen import MAX_STRAIGHT_REJECTIONS
from ratecube.market.surfaces import SurfaceHistory
from ratecube.scenarios.analysis import (
    HISTORY_NEEDED,
    Analysis,
    Arrays,
    Known,
    Variable,
    period_axis,
)
from ratecube.scenarios.inputs import needed
from ratecube.scenarios.settings import Settings
from ratecube.scenarios.shocks import Scenario

SCREEN_VARIABLES = (
    Variable("accepted", ("date",), "1", "the screen accepted the date's vols"),
    Variable("twist", ("date",), "1", "the screen's score: above 0.25 it rejects"),
    Variable("stale", ("date",), "1", "over half the vols equal those of the date before"),
    Variable(
        "reanchored",
        ("date",),
        "1",
        f"accepted despite its score, after {MAX_STRAIGHT_REJECTIONS} rejections in a row",
    ),
)


def grid_axes(expiries: Sequence[Period], tenors: Sequence[Period]) -> list[Known]:
    return period_axis("expiry", "option expiry", expiries) + period_axis(
        "tenor", "swap tenor", tenors
    )


def surface_axes(vols: SurfaceHistory) -> list[Known]:
    return grid_axes(vols.expiries, vols.tenors)


class MarketGroup(Analysis[Settings]):
    """The market as it was read and shocked. It keeps its values whatever the status."""

    settings_type = Settings
    variables = (
        Variable("vol_bp", ("expiry", "tenor"), "bp", "at-the-money normal vol"),
        Variable("discount_factor", ("pillar",), "1", "discount factor"),
        HISTORY_NEEDED,
    )

    @classmethod
    def needs(cls, settings: Settings) -> tuple[str, ...]:
        return ()

    def reads(self) -> tuple[str, ...]:
        return ("vols", "curves", "projection_curves")

    def known(self) -> list[Known]:
        inputs, known = self.inputs, []
        if inputs.curves:
            known += period_axis("pillar", "curve pillar", inputs.curves.pillars)
        if not inputs.vols:
            return [*known, Known(SCREEN_VARIABLES[0], np.ones(inputs.days.size, bool), False)]
        rows = find_days(inputs.vols.days, inputs.days)
        for variable in SCREEN_VARIABLES:
            values = getattr(inputs.screening, variable.name)[rows]
            values[rows < 0] = np.nan if values.dtype.kind == "f" else False
            known.append(Known(variable, values, is_coordinate=False))
        return known + surface_axes(inputs.vols)

    def compute(self, scenario: Scenario, days: Ints) -> Arrays:
        market = self.inputs.market(scenario, days)
        results = self.blank_results(market.status)
        results["history_needed"][:] = max(scenario.history_needed, 1)
        if self.inputs.vols:
            results["vol_bp"] = np.where(market.vols_bp > 0, market.vols_bp, np.nan)
        for date, curves in enumerate(market.curves):
            if curves:
                history = needed(self.inputs.curves)
                maturities = history.maturity_days[np.searchsorted(history.days, days[date])]
                results["discount_factor"][date] = curves.discount.discount(maturities)
        return results
