"""What every fit to smiles shares."""

from abc import abstractmethod
from typing import Any

from ratecube.kernels.arrays import Floats, Ints
from ratecube.market.curves import Curves
from ratecube.market.periods import Period
from ratecube.scenarios.analysis import Analysis, Arrays, Known, OwnSettings, Variable, labels
from ratecube.scenarios.inputs import needed
from ratecube.scenarios.market_group import grid_axes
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

    @property
    def stored_labels(self) -> tuple[tuple[Period, ...], tuple[Period, ...], Floats]:
        """The expiries, tenors and strike offsets."""
        grid = self.inputs.smile_grid
        return grid.expiries, grid.tenors, grid.offsets_bp

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(map(len, self.stored_labels))

    def known(self) -> list[Known]:
        expiries, tenors, offsets_bp = self.stored_labels
        offsets = labels("strike_offset_bp", "strike less the forward", offsets_bp, "bp")
        return [*grid_axes(expiries, tenors), offsets]

    @property
    def dates_per_block(self) -> int:
        return 4

    def compute(self, scenario: Scenario, days: Ints) -> Arrays:
        market = self.inputs.market(scenario, days, with_vols=False)
        results = self.blank_results(market.status)
        for date in market.usable:
            self.put(results, date, self.fit(scenario, needed(market.curves[date])))
        return results
