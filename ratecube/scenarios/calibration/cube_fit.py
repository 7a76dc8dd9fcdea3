"""What every fit of a term-structure model to smiles shares."""

from abc import abstractmethod
from typing import Any

import numpy as np

from ratecube.kernels.arrays import Floats, Ints
from ratecube.market.curves import Curves
from ratecube.scenarios.analysis import (
    Analysis,
    Arrays,
    Known,
    OwnSettings,
    Variable,
    labels,
    period_axis,
)
from ratecube.scenarios.calibration.coterminal import Coterminals
from ratecube.scenarios.inputs import needed
from ratecube.scenarios.shocks import Scenario
from ratecube.status import Status

CUBE = ("expiry", "tenor", "strike_offset_bp")
FIT_STATUS = Variable("fit_status", (), "1", "what became of the fit itself", is_status=True)


class CubeFit(Analysis[OwnSettings]):
    @abstractmethod
    def fit(self, scenario: Scenario, curves: Curves) -> dict[str, Any] | Status:
        """The variables on the shocked curves' date, with ``status``; or why there are none."""

    def reads(self) -> tuple[str, ...]:
        return (*super().reads(), "cube")

    def known(self) -> list[Known]:
        grid = self.inputs.smile_grid
        return [
            *period_axis("expiry", "option expiry", grid.expiries),
            *period_axis("tenor", "swap tenor", grid.tenors),
            labels("strike_offset_bp", "strike less the forward", grid.offsets_bp, "bp"),
        ]

    @property
    def dates_per_block(self) -> int:
        return 4

    def compute(self, scenario: Scenario, days: Ints) -> Arrays:
        market = self.inputs.market(scenario, days, with_vols=False)
        results = self.blank_results(market.status)
        for date in market.usable:
            self.put(results, date, self.fit(scenario, needed(market.curves[date])))
        return results

    def on_grid(self, quotes: Coterminals, vols_bp: Floats) -> Floats:
        placed, own = np.full([self.sizes[dim] for dim in CUBE], np.nan), ~quotes.in_strip
        placed[quotes.rows[own], quotes.columns[own]] = vols_bp[own]
        return placed
