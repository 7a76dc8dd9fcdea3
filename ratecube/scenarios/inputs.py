"""A job's checked data: all that a worker needs."""

from dataclasses import dataclass, replace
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
from ratecube.scenarios.shocks import Scenario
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

    def market(self, scenario: Scenario, days: Ints, *, with_vols: bool = True) -> MarketBlock:
        status = np.full(days.size, Status.OK)
        vols_bp = np.empty((days.size, 0, 0))
        if with_vols and self.vols:
            rows = find_days(self.vols.days, days)
            vols_bp = scenario.shock_vols(self.vols.vols_bp[rows])
            vols_bp[rows < 0] = np.nan  # a date that only the cube has
            status[(vols_bp <= 0).any(axis=(1, 2))] = Status.NEGATIVE_VOL
            status[~needed(self.screening).accepted[rows]] = Status.REJECTED
            status[np.isnan(vols_bp).all(axis=(1, 2))] = Status.TOO_FEW_QUOTES
        curves = [self.curves_on(day) for day in days]
        if self.curves:
            status[[pair is None for pair in curves]] = Status.NO_CURVE
        shocked = [scenario.shock_curves(pair) if pair else None for pair in curves]
        return MarketBlock(status, vols_bp, shocked)

    def surface(self, scenario: Scenario, day: int) -> Floats | Status:
        """A date's at-the-money vols, shocked; or why it has none."""
        market = self.market(scenario, np.array([day]))
        return market.vols_bp[0] if market.usable.size else Status(market.status[0])

    @property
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
        atm_bp = scenario.shock_vols(smiles.atm_bp)
        spreads_bp = scenario.vol_factor * smiles.spreads_bp
        if (atm_bp[..., None] + spreads_bp <= 0).any():
            return Status.NEGATIVE_VOL
        return replace(smiles, atm_bp=atm_bp, spreads_bp=spreads_bp)
