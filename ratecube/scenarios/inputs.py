"""A job's checked data: all that a worker needs."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import TypeVar

import numpy as np

from ratecube.kernels.arrays import Floats, Ints
from ratecube.market.cash_flows import CashFlows, resolve_cash_flows
from ratecube.market.conventions import Conventions
from ratecube.market.credit import CdsQuotes
from ratecube.market.cubes import CubeHistory
from ratecube.market.curves import CurveHistory, Curves
from ratecube.market.fixings import NO_FIXINGS, Fixings
from ratecube.market.history import find_days
from ratecube.market.netting import NettingSets
from ratecube.market.screen import Screening
from ratecube.market.smiles import SmileGrid, Smiles
from ratecube.market.surfaces import SurfaceHistory
from ratecube.market.trades import Trades
from ratecube.scenarios.shocks import Scenario, Shock
from ratecube.status import KEEPS_RESULTS, Status

Input = TypeVar("Input")


def needed(value: Input | None) -> Input:
    """An input that an analysis declared in ``needs``, which the plan has found to be there."""
    assert value is not None
    return value


@dataclass(frozen=True)
class MarketBlock:
    """Some dates' markets under one scenario."""

    status: Ints
    vols_bp: Floats  # (date, expiry, tenor)
    curves: list[Curves | None]

    @property
    def usable(self) -> Ints:
        return np.flatnonzero(self.status == Status.OK)


@dataclass(frozen=True)
class Inputs:
    seed: int
    conventions: Conventions
    days: Ints  # the valuation dates
    screened: bool = True
    curves: CurveHistory | None = None
    projection_curves: CurveHistory | None = None
    vols: SurfaceHistory | None = None
    cube: CubeHistory | None = None
    screening: Screening | None = None
    trades: Trades | None = None
    netting_sets: NettingSets | None = None
    fixings: Fixings = NO_FIXINGS
    cds: CdsQuotes | None = None

    def curves_on(self, day: int) -> Curves | None:
        discount = self.curves.on(day) if self.curves else None
        projection = self.projection_curves.on(day) if self.projection_curves else discount
        return Curves(discount, projection) if discount and projection else None

    def cash_flows(self, curves: Curves) -> CashFlows:
        """The trades on a date's curves, shocked or not. ATM is struck on the unshocked ones."""
        return resolve_cash_flows(
            needed(self.trades),
            self.fixings,
            curves,
            strike_curves=needed(self.curves_on(curves.discount.day)),
            project_overnight=self.conventions.overnight,
        )

    def market(
        self, scenario: Scenario, days: Ints, *, with_vols: bool = True, with_curves: bool = True
    ) -> MarketBlock:
        shocks, status = list(map(scenario.on, days.tolist())), np.full(days.size, Status.OK)
        vols_bp = np.empty((days.size, 0, 0))
        if with_vols and self.vols:
            rows = find_days(self.vols.days, days)
            vols_bp = self.vols.vols_bp[rows]
            vols_bp[rows < 0] = np.nan  # a date that only the cube has
            if scenario.drawn:
                for own, shock in zip(vols_bp, shocks, strict=True):
                    own[:] = np.nan if isinstance(shock, Status) else self._shocked(own, shock)
            else:
                vols_bp = self._shocked(vols_bp, scenario.shock)
            status[(vols_bp <= 0).any(axis=(1, 2))] = Status.NEGATIVE_VOL
            status[~needed(self.screening).accepted[rows]] = Status.REJECTED
            status[np.isnan(vols_bp).all(axis=(1, 2))] = Status.TOO_FEW_QUOTES
        curves: list[Curves | None] = [None] * days.size
        for date, shock in enumerate(shocks):
            if isinstance(shock, Status):
                status[date] = shock
            elif with_curves and self.curves:
                pair = self.curves_on(days[date])
                curves[date] = shock.on_curves(pair) if pair else None
                status[date] = status[date] if pair else Status.NO_CURVE
        return MarketBlock(status, vols_bp, curves)

    def _shocked(self, vols_bp: Floats, shock: Shock) -> Floats:
        factor, size_bp = map(self.smile_grid.at_vols, (shock.vol_factor, shock.vol_bp))
        return vols_bp * factor + size_bp

    def surface(self, scenario: Scenario, day: int) -> Floats | Status:
        """A date's at-the-money vols, shocked; or why it has none."""
        market = self.market(scenario, np.array([day]))
        return market.vols_bp[0] if market.usable.size else Status(market.status[0])

    @cached_property
    def smile_grid(self) -> SmileGrid:
        return SmileGrid(needed(self.vols), self.cube, screened=self.screened)

    def smiles(self, scenario: Scenario, day: int) -> Smiles | Status:
        """A date's smiles, screened and then shocked; or why it has none."""
        smiles = self.smile_grid.on(day)
        if smiles.status not in KEEPS_RESULTS:
            return smiles.status
        row = find_days(needed(self.vols).days, np.array([day]))[0]
        if row >= 0 and needed(self.screening).rejected[row]:
            return Status.REJECTED
        if isinstance(shock := scenario.on(day), Status):
            return shock
        atm_bp = smiles.atm_bp * shock.vol_factor + shock.vol_bp
        spreads_bp = smiles.spreads_bp * np.expand_dims(shock.vol_factor, -1)
        shocked = replace(smiles, atm_bp=atm_bp, spreads_bp=spreads_bp)
        if (shocked.vols_bp <= 0).any():
            return Status.NEGATIVE_VOL
        return shocked
