"""A book's options on one date, ready to be priced on any at-the-money surface."""

from typing import NamedTuple

import numpy as np

from ratecube.kernels.arrays import Array, Floats, Ints
from ratecube.kernels.repricing import bachelier_prices, bermudan_prices, interpolate_vols
from ratecube.market.cash_flows import CashFlows
from ratecube.market.coupons import latest_of_trade
from ratecube.market.curves import Curve
from ratecube.market.periods import DAYS_PER_YEAR
from ratecube.market.surfaces import bilinear_weights
from ratecube.market.trades import Trades
from ratecube.scenarios.integrals import decay_integrals
from ratecube.scenarios.vega.smile import SmileShapes

_BUMP = 1e-5  # of a vol
_FURTHEST_DEVIATIONS = 2.5  # a swaption further from the money would hardly tell sigma


class _Points(NamedTuple):
    """What has a vol of its own: each exercise, and then each caplet."""

    trade: Ints
    expiry_years: Floats
    tenor_years: Floats
    value: Floats  # of the underlying, today
    annuity: Floats
    variance_years: Floats


class OptionBook:
    """Surfaces are (surface, node), as decimals. Prices are the holder's."""

    def __init__(
        self,
        trades: Trades,
        flows: CashFlows,
        curve: Curve,
        axes: tuple[Floats, Floats],
        reversion: float,
        shapes: SmileShapes | None = None,
    ) -> None:
        """``axes`` are the surface's expiries and tenors, in years."""
        self._trades, self._flows, self._curve, self._reversion = trades, flows, curve, reversion
        self._values = flows.flows["amount"] * self._bonds(flows.flows["bond_day"])
        self._annuities = flows.fixed.notional * flows.fixed.accrual_years
        self._annuities *= curve.discount(flows.fixed.payment)
        self._shapes = shapes
        counts = np.bincount(flows.exercise_trade, minlength=len(trades))
        firsts = np.cumsum(counts) - counts
        self._bermudans = [
            slice(firsts[n], firsts[n] + counts[n]) for n in np.flatnonzero(counts > 1)
        ]
        both = zip(self._exercises(), self._caplets(), strict=True)
        self.points = points = _Points._make(map(np.concatenate, both))
        self._nodes, self._weights = bilinear_weights(
            *axes, points.expiry_years, points.tenor_years
        )
        self._node_count = axes[0].size * axes[1].size
        self._scales = points.annuity * np.sqrt(points.variance_years)
        self._positions = trades.position[points.trade].astype(np.float64)

    def _bonds(self, days: Array) -> Floats:
        return self._curve.discount(self._curve.day + days)

    def _exercises(self) -> _Points:
        """An amortising swap has the tenor of the bullet with the same average life."""
        flows, fixed, count = self._flows, self._flows.fixed, self._flows.exercise_day.size
        size = fixed.notional * (fixed.end - fixed.start)
        middle = 0.5 * (fixed.start + fixed.end) - self._curve.day
        sums = np.array(
            [
                np.bincount(exercise + 1, terms, count + 1)[1:]
                for exercise, terms in (
                    (flows.flows["exercise"], self._values),
                    *(
                        (flows.fixed_exercise, own)
                        for own in (self._annuities, size, size * middle)
                    ),
                )
            ],
            dtype=np.float64,
        )
        for own in self._bermudans:
            sums[:, own] = sums[:, own][:, ::-1].cumsum(axis=1)[:, ::-1]
        value, annuity, size, moment = sums
        life_days = moment / np.where(size > 0, size, np.inf) - flows.exercise_start
        tenor_years, years = (
            np.round(24 * life_days / 365.25) / 12,
            flows.exercise_day / DAYS_PER_YEAR,
        )
        # Cash that is paid today is no part of today's value.
        is_paid = (years == 0) & ~self._trades.physical[flows.exercise_trade]
        return _Points(flows.exercise_trade, years, tenor_years, value * ~is_paid, annuity, years)

    def _caplets(self) -> _Points:
        """An overnight rate keeps moving while it accrues, ever less."""
        capped = self._flows.flows["sign"] != 0
        caplets, leg, today = self._flows.flows[capped], self._flows.floating, self._curve.day
        trade, paid = caplets["trade"].astype(np.int64), self._bonds(caplets["pay_day"])
        own = latest_of_trade(leg.trade, leg.payment, trade, today + caplets["pay_day"])
        length, left = leg.end[own] - leg.start[own], caplets["end_day"] - caplets["fixing_day"]
        return _Points(
            trade,
            caplets["fixing_day"] / DAYS_PER_YEAR,
            np.round(12 * length / 365.25) / 12,
            caplets["sign"] * (self._values[capped] - caplets["amount"] * caplets["strike"] * paid),
            leg.notional[own] * leg.accrual_years[own] * paid,
            (caplets["fixing_day"] + left * (left / length) ** 2 / 3) / DAYS_PER_YEAR,
        )

    def _bermudan(self, own: slice, vols: Floats, market: Floats) -> Floats:
        """(surface,) from vols (surface, exercise). The ``market``'s set the fitted strikes."""
        flows, fixed, points = self._flows.flows, self._flows.fixed, self.points
        trade = points.trade[own.start]
        mine, coupons = (
            slice(*t.searchsorted([trade, trade + 1])) for t in (flows["trade"], fixed.trade)
        )
        all_days = np.append(flows["bond_day"][mine], fixed.payment[coupons] - self._curve.day)
        days, flow = np.unique(all_days, return_inverse=True)
        if not days.size:
            return np.zeros(len(vols))
        exercise = np.append(flows["exercise"][mine], self._flows.fixed_exercise[coupons])
        leg = np.arange(flow.size) >= mine.stop - mine.start
        legs = np.zeros((own.stop - own.start, 2, days.size))
        terms = np.append(self._values[mine], self._annuities[coupons])
        np.add.at(legs, (exercise - own.start, leg.astype(int), flow), terms)
        legs = legs[::-1].cumsum(axis=0)[::-1].copy()
        swaps, annuity, root_years = (
            legs[:, 0].copy(),
            points.annuity[own],
            np.sqrt(points.variance_years[own]),
        )
        legs[:, 0] *= self._trades.payer[trade]
        legs /= np.where(annuity > 0, annuity, np.inf)[:, None, None]
        offsets, reach = -legs[:, 0].sum(axis=1), _FURTHEST_DEVIATIONS * market * root_years
        legs[:, 0] += offsets[:, None] * legs[:, 1]
        loadings, starts = (
            decay_integrals(self._reversion, years)
            for years in (days / DAYS_PER_YEAR, points.expiry_years[own])
        )
        wanted = vols * root_years * (annuity > 0)
        return bermudan_prices(
            wanted, swaps, legs, np.clip(offsets, -reach, reach), loadings, starts
        )

    def price(self, surfaces: Floats) -> tuple[Floats, Floats, Floats]:
        """(surface, trade) values. On the first surface, the market's, also the slopes in its nodes
        and each trade's in all of them."""
        points, trades = self.points, len(self._trades)
        vols = interpolate_vols(surfaces, self._nodes, self._weights)
        if self._shapes:  # a bump leaves each spread over the at-the-money vol as it is
            annuity = np.where(points.annuity > 0, points.annuity, np.inf)
            offsets = -self._trades.payer[points.trade] * points.value / annuity
            vols += self._shapes.spreads(points.expiry_years, points.tenor_years, offsets, vols[0])
        vols = np.vstack([vols, vols[0] + _BUMP, vols[0] - _BUMP])
        prices = bachelier_prices(vols, points.value, self._scales)
        prices, slopes = prices[:-2], (prices[-2] - prices[-1]) / (2 * _BUMP)
        for own in self._bermudans:
            market, bumps = vols[0, own], _BUMP * np.eye(own.stop - own.start)
            found = self._bermudan(
                own, np.vstack([market + bumps, market - bumps, vols[:-2, own]]), market
            )
            up, down, values = np.split(found, [market.size, 2 * market.size])
            prices[:, own], slopes[own] = 0.0, (up - down) / (2 * _BUMP)
            prices[:, own.start] = values
        slopes *= self._positions
        by_node = (slopes[:, None] * self._weights).ravel()
        firm = (self._flows.flows["sign"] == 0) & (self._flows.flows["exercise"] < 0)
        linear = np.bincount(self._flows.flows["trade"][firm], self._values[firm], trades)
        values = linear + np.array([np.bincount(points.trade, own, trades) for own in prices])
        return (
            values * self._trades.position,
            np.bincount(self._nodes.ravel(), by_node, self._node_count).astype(np.float64),
            np.bincount(points.trade, slopes, trades).astype(np.float64),
        )
