"""The few figures that sum up a group. They are found by the variables that it has."""

from collections.abc import Callable, Iterator

import numpy as np

from ratecube.report.reader import Array, Group
from ratecube.status import Status

_MOST_LINES = 5
Read = Callable[[str], Array]


def headlines(group: Group, *, netting_sets: bool = True) -> Iterator[str]:
    valued = np.flatnonzero(group.has_results[0])

    def base(name: str) -> Array:
        return group.read(name, scenario=0, date=valued)

    def latest(name: str) -> Array:
        return group.read(name, scenario=0, date=valued[-1])

    if "twist" in group:
        yield from _screen(group)
    if valued.size:
        if "rmse_bp" in group:
            yield from _fit_error(base)
        if "arbitrage" in group:
            yield from _smiles(base)
        if "pnl_explained" in group:
            yield from _vega(base, latest)
        if "pinball_bp" in group:
            yield from _cones(group, base)
        if "cva" in group:
            if netting_sets:
                yield from _largest_sets(group, latest)
            yield from _exposure_warnings(group, latest)
    if "history_needed" in group:
        yield from _history(group)


def rejected_dates(market: Group) -> Array:
    """A mask. A date with no vols was not accepted, but nor was it rejected."""
    return np.asarray(~market.labels("accepted") & ~np.isnan(market.labels("twist")))


def _screen(market: Group) -> Iterator[str]:
    yield f"the screen rejected {rejected_dates(market).sum():,} of {market.sizes['date']:,} dates"
    if stale := market.read("stale").sum():
        yield f"warning: on {stale:,} dates most vols repeat the date before (see stale)"
    if reanchored := market.read("reanchored").sum():
        yield f"warning: the screen gave way to a new level {reanchored:,} times (see reanchored)"


def _fit_error(base: Read) -> Iterator[str]:
    errors = base("rmse_bp")
    if np.isfinite(errors).any():
        median, high = np.nanpercentile(errors, [50, 95])
        yield f"base RMSE: median {median:.2f} bp, 95th percentile {high:.2f} bp"


def _smiles(base: Read) -> Iterator[str]:
    flags = base("arbitrage")
    quoted, left_out = (np.nansum(base(name)) for name in ("quote_arbitrage", "left_out"))
    yield (
        f"arbitrage in {np.nansum(flags):,.0f} of {np.isfinite(flags).sum():,} completed smiles "
        f"and {quoted:,.0f} quoted; the screen moved {(abs(base('moved_bp')) > 0).sum():,} and "
        f"left out {left_out:,.0f}"
    )
    held_out = base("held_out_rmse_bp")
    if np.isfinite(held_out).any() and np.isfinite(others := base("interpolated_rmse_bp")).any():
        model, plain = np.nanmedian(held_out), np.nanmedian(others)
        yield f"median RMSE of a smile left out: {model:.2f} bp, and {plain:.2f} by interpolation"


def _history(group: Group) -> Iterator[str]:
    short = group.status == Status.SHORT_HISTORY
    if short.any():
        scenarios, dates = np.flatnonzero(short.any(axis=1)), np.flatnonzero(short.any(axis=0))
        needed = group.read("history_needed", scenario=scenarios, date=dates)
        most = needed[short[np.ix_(scenarios, dates)]].max()
        yield f"{short.sum():,} cells lack history: they need up to {most:,.0f} accepted dates"


def _vega(base: Read, latest: Read) -> Iterator[str]:
    yield (
        f"base on {latest('date')}: vega {np.nansum(latest('node_vega')):,.0f} "
        f"per bp, or {np.nansum(latest('vega')):,.0f} along the model"
    )
    pnl = np.array([base(name) for name in ("pnl_actual", "pnl_explained", "pnl_node_vega")])
    actual, *forecasts = pnl[:, np.isfinite(pnl[0])]
    if actual.size > 2 and actual.var() > 0:
        model, direct = (1 - np.mean((own - actual) ** 2) / actual.var() for own in forecasts)
        yield f"R-squared over {actual.size:,} moves: {model:.2f}, and {direct:.2f} by node vega"


def _cones(group: Group, base: Read) -> Iterator[str]:
    low, high = 100 * group.labels("quantile")[[0, -1]]
    by_date = [base(name) for name in ("coverage", "pinball_bp", "random_walk_pinball_bp")]
    for horizon, scores in zip(group.labels("horizon"), np.array(by_date).T, strict=True):
        coverage, loss, walk = scores[np.isfinite(scores).all(axis=1)].T
        if coverage.size and walk.sum() > 0:
            yield (
                f"{horizon}, {coverage.size:,} dates: the {low:g}-{high:g}% band held "
                f"{coverage.mean():.0%}; "
                f"pinball loss {loss.sum() / walk.sum():.2f} of a random walk's"
            )


def _largest_sets(group: Group, latest: Read) -> Iterator[str]:
    today, level = latest("date"), group.labels("quantile")[0]
    cva, error, pfe = latest("cva"), latest("cva_stderr"), latest("pfe")[..., 0]
    largest = [n for n in np.argsort(-cva) if np.isfinite(cva[n])]
    if largest:
        which = f", the {_MOST_LINES} largest of {len(largest):,}" * (len(largest) > _MOST_LINES)
        yield f"base on {today}{which}:"
    for n in largest[:_MOST_LINES]:
        yield (
            f"  {group.labels('netting_set')[n]}: CVA {cva[n]:,.0f} "
            f"(standard error {error[n]:,.0f}), peak {100 * level:g}% PFE {pfe[n].max():,.0f}"
        )


def _exposure_warnings(group: Group, latest: Read) -> Iterator[str]:
    if "heavy_tail_years" in group:
        years = latest("heavy_tail_years").item()
        if (latest("pfe")[:, group.labels("horizon_years") > years, 0] > 0).any():
            yield (
                f"warning: this model's far tail is heavy, and no quote pins it down. Beyond "
                f"{years:g} years, read its PFE beside hull_white's"
            )
    ages = latest("missing_fixing_age")
    for n in np.flatnonzero(np.isfinite(ages))[:_MOST_LINES]:
        yield (
            f"trade {group.labels('trade')[n]} lacks the {group.labels('floating_index')[n]} "
            f"fixing of {latest('date') - np.timedelta64(int(ages[n]), 'D')}"
        )
