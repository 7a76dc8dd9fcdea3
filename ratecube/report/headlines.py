"""The few figures that sum up a group. They are found by the variables that it has."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from ratecube.status import KEEPS_RESULTS, Status

_MOST_LINES = 5


def headlines(group: xr.Dataset) -> Iterator[str]:
    if "twist" in group:
        yield from _screen(group)
    if "rmse_bp" in group:
        yield from _fit_error(group.isel(scenario=0))
    if "arbitrage" in group:
        yield from _smiles(group.isel(scenario=0))
    if "pnl_explained" in group:
        yield from _vega(group.isel(scenario=0))
    if "pinball_bp" in group:
        yield from _cones(group.isel(scenario=0))
    if "history_needed" in group:
        yield from _history(group)
    if "cva" in group:
        yield from _exposure(group.isel(scenario=0))


def _screen(market: xr.Dataset) -> Iterator[str]:
    rejected = int((~market.accepted & market.twist.notnull()).sum())
    yield f"the screen rejected {rejected:,} of {market.sizes['date']:,} dates"
    if stale := int(market.stale.sum()):
        yield f"warning: on {stale:,} dates most vols repeat the date before (see stale)"
    if reanchored := int(market.reanchored.sum()):
        yield f"warning: the screen gave way to a new level {reanchored:,} times (see reanchored)"


def _fit_error(base: xr.Dataset) -> Iterator[str]:
    errors = base.rmse_bp.values
    if np.isfinite(errors).any():
        median, high = np.nanpercentile(errors, [50, 95])
        yield f"base RMSE: median {median:.2f} bp, 95th percentile {high:.2f} bp"


def _smiles(base: xr.Dataset) -> Iterator[str]:
    counts = [int(base[name].sum()) for name in ("arbitrage", "quote_arbitrage", "left_out")]
    yield (
        f"arbitrage in {counts[0]:,} of {int(base.arbitrage.count()):,} completed smiles and "
        f"{counts[1]:,} quoted; the screen moved {int((abs(base.moved_bp) > 0).sum()):,} and left "
        f"out {counts[2]:,}"
    )
    if base.held_out_rmse_bp.count() and base.interpolated_rmse_bp.count():
        model, plain = (np.nanmedian(base[f"{n}_rmse_bp"]) for n in ("held_out", "interpolated"))
        yield f"median RMSE of a smile left out: {model:.2f} bp, and {plain:.2f} by interpolation"


def _history(group: xr.Dataset) -> Iterator[str]:
    short = group.status.values == Status.SHORT_HISTORY
    if short.any():
        most = group.history_needed.values[short].max()
        yield f"{short.sum():,} cells lack history: they need up to {most:,.0f} accepted dates"


def _vega(base: xr.Dataset) -> Iterator[str]:
    valued = np.flatnonzero(base.status.isin(KEEPS_RESULTS))
    if valued.size:
        cell = base.isel(date=valued[-1])
        yield (
            f"base on {cell.date.values.astype('M8[D]')}: vega {np.nansum(cell.node_vega):,.0f} "
            f"per bp, or {np.nansum(cell.vega):,.0f} along the model"
        )
    pnl = base[["pnl_actual", "pnl_explained", "pnl_node_vega"]].to_array().values
    actual, *forecasts = pnl[:, np.isfinite(pnl[0])]
    if actual.size > 2 and actual.var() > 0:
        model, direct = (1 - np.mean((own - actual) ** 2) / actual.var() for own in forecasts)
        yield f"R-squared over {actual.size:,} moves: {model:.2f}, and {direct:.2f} by node vega"


def _cones(base: xr.Dataset) -> Iterator[str]:
    low, high = 100 * base["quantile"].values[[0, -1]]
    names = ["coverage", "pinball_bp", "random_walk_pinball_bp"]
    for horizon, scores in zip(base.horizon.values, base[names].to_array().values.T, strict=True):
        coverage, loss, walk = scores[np.isfinite(scores).all(axis=1)].T
        if coverage.size and walk.sum() > 0:
            yield (
                f"{horizon}, {coverage.size:,} dates: the {low:g}-{high:g}% band held "
                f"{coverage.mean():.0%}; "
                f"pinball loss {loss.sum() / walk.sum():.2f} of a random walk's"
            )


def _exposure(base: xr.Dataset) -> Iterator[str]:
    """The last date that has results: the largest netting sets, and the fixings that it lacks."""
    valued = np.flatnonzero(base.status.isin(KEEPS_RESULTS))
    if not valued.size:
        return
    cell = base.isel(date=valued[-1], quantile=0)
    today = cell.date.values.astype("M8[D]")
    cva, error, peak = cell.cva.values, cell.cva_stderr.values, cell.pfe.values.max(axis=1)
    largest = [n for n in np.argsort(-cva) if np.isfinite(cva[n])]
    if largest:
        which = f", the {_MOST_LINES} largest of {len(largest):,}" * (len(largest) > _MOST_LINES)
        yield f"base on {today}{which}:"
    for n in largest[:_MOST_LINES]:
        yield (
            f"  {cell.netting_set.values[n]}: CVA {cva[n]:,.0f} (standard error {error[n]:,.0f}), "
            f"peak {100 * cell['quantile'].item():g}% PFE {peak[n]:,.0f}"
        )
    if "heavy_tail_years" in cell:
        years = cell.heavy_tail_years.item()
        if (cell.pfe.values[:, cell.horizon_years.values > years] > 0).any():
            yield (
                f"warning: this model's far tail is heavy, and no quote pins it down. Beyond "
                f"{years:g} years, read its PFE beside hull_white's"
            )
    ages = cell.missing_fixing_age.values
    for n in np.flatnonzero(np.isfinite(ages))[:_MOST_LINES]:
        yield (
            f"trade {cell.trade.values[n]} lacks the {cell.floating_index.values[n]} fixing of "
            f"{today - np.timedelta64(int(ages[n]), 'D')}"
        )
