"""Cones of future vols, with the path that the market then took."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ratecube.report import charts
from ratecube.report.pickers import date_picker, history, period_picker, scenario_picker
from ratecube.report.reader import Array, Group, Store
from ratecube.report.views import Choice, Picked, Section, Spec, View

_CAPTION = (
    "Bands join the quantiles at each horizon, from the scenario's vol on the chosen date. "
    "The realised path is the real market's, with no shock."
)


def _cone_dates(choice: Choice, group: Group) -> Picked:
    """A horizon counts accepted dates, so its own is known only once the data has reached it."""
    starts = choice.labels["date"][:, None]
    nominal = starts + (365.25 * group.labels("horizon_years")).round().astype("m8[D]")
    realised = group.select("realised_date", scenario="base", date=choice.labels["date"])
    ends = np.where(np.isnat(realised), nominal, realised)
    return Picked(("date",), np.maximum.accumulate(np.hstack([starts, ends]), axis=1))


def _fan(choice: Choice, market: Group, group: Group) -> list[Spec]:
    dates, levels = _cone_dates(choice, group), group.labels("quantile")
    start, vols = choice.take(market, "vol_bp"), choice.take(group, "vol_bp")
    ahead = vols.values.swapaxes(-1, -2)  # quantile, horizon

    def from_start(values: Array) -> Picked:
        today = np.where(np.isfinite(values).any(axis=-1), start.values, np.nan)
        return start.with_values(np.concatenate([today[..., None], values], axis=-1))

    traces = []
    # From the outside in, so that each upper quantile fills down to its lower one.
    for low in range((levels.size + 1) // 2):
        high = levels.size - 1 - low
        for n in dict.fromkeys((low, high)):
            name = f"{100 * levels[n]:g}%"
            trace = charts.line(dates, from_start(ahead[..., n, :]), name, charts.BLUE)
            trace["mode"] = "lines"
            if low != high:
                trace["line"]["width"] = 0.6
                trace["legendgroup"], trace["showlegend"] = str(low), n == high
            if n != low:
                trace |= {"fill": "tonexty", "fillcolor": "rgba(0, 114, 178, 0.16)"}
                trace["name"] = f"{100 * levels[low]:g} to {name}"
                trace["hovertemplate"] = f"{name} : %{{y}}<extra></extra>"
            traces.append(trace)
    realised = choice.take(group, "realised_vol_bp", scenario="base")
    ends = dates.with_values(dates.values[:, 1:])
    return [*traces, charts.points(ends, realised, "realised at a horizon", charts.RED)]


def sections(store: Store) -> Iterator[Section]:
    if not (models := store.valued("cones")):
        return
    market = store.groups["market"]
    notes: list[str] = []
    dates, date = history([*store.valued("market"), *models], notes), date_picker(models)
    # It opens on the last cone that has been borne out, or not, at the most horizons.
    reached = ~np.isnat(models[0].select("realised_date", scenario="base", date=date.labels))
    latest = reached.shape[0] - 1 - int(reached.sum(axis=1)[::-1].argmax())

    def draw(choice: Choice) -> Iterator[View]:
        path = choice.take(market, "vol_bp", scenario="base", date=dates)
        path.values[..., market.select("accepted", date=dates) == 0] = np.nan
        for own in models:
            traces = [charts.line(dates, path, "realised", charts.INK), *_fan(choice, market, own)]
            figure = charts.over_time(traces, "at-the-money normal vol (bp)", height=380)
            yield View(f"{own.path}/cone", f"{own.model}: cone and realised vol", figure, _CAPTION)

    nodes = [period_picker(models[0], dim) for dim in ("expiry", "tenor")]
    pickers = [replace(date, default=latest), scenario_picker(models), *nodes]
    yield Section("Cones", pickers, draw, notes)
