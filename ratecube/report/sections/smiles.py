"""Smiles against their quotes."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from ratecube.report import charts
from ratecube.report.pickers import date_picker, history, period_picker, scenario_picker
from ratecube.report.reader import Array, Group, Store
from ratecube.report.sections.fits import error_by_model
from ratecube.report.views import Choice, Picked, Section, Spec, View

_AXES = ("strike less the forward (bp)", "normal vol (bp)")


def _smile(store: Store, choice: Choice, group: Group, name: str, dash: str = "solid") -> Spec:
    offsets, vols = group.labels("strike_offset_bp"), choice.take(group, name)
    trace = charts.line(offsets, vols, group.model, charts.colour_of(store, group), dash)
    return trace | {"mode": "lines"}  # a marker is a quote


def _quotes(choice: Choice, group: Group, name: str) -> Spec:
    offsets, vols = group.labels("strike_offset_bp"), choice.take(group, name)
    return charts.points(offsets, vols, "quotes", charts.INK)


def _median_error(group: Group, dates: Array, scenario: str) -> Array:
    errors = group.select("rmse_bp", scenario=scenario, date=dates).reshape(dates.size, -1)
    medians, known = np.full(dates.size, np.nan), np.isfinite(errors).any(axis=1)
    medians[known] = np.nanmedian(errors[known], axis=1)
    return medians


def _cube_section(store: Store, formulas: list[Group], dynamics: list[Group]) -> Section:
    models, market = formulas + dynamics, store.groups["market"]
    notes: list[str] = []
    dates, date = history(models, notes), date_picker(models)
    # The widest choice of nodes is that of the group with the most results.
    first = max(formulas or dynamics, key=lambda own: own.has_results.sum())
    wings = first.labels("strike_offset_bp") != 0
    cell = {"scenario": "base", "date": date.labels[date.default]}
    quoted = np.isfinite(first.select("quote_bp" if formulas else "model_vol_bp", **cell))
    pickers = [
        date,
        scenario_picker(models),
        period_picker(first, "expiry", quoted[..., wings].any(axis=(1, 2))),
        period_picker(first, "tenor", quoted[..., wings].any(axis=(0, 2))),
    ]

    def draw(choice: Choice) -> Iterator[View]:
        traces = [_smile(store, choice, own, "model_vol_bp") for own in formulas]
        dash = "dash" if formulas else "solid"
        traces += [_smile(store, choice, own, "model_vol_bp", dash) for own in dynamics]
        if formulas:
            traces.append(_quotes(choice, first, "quote_bp"))
            caption = "Formulas pass through the at-the-money vol. Quotes are screened and shocked."
        else:
            caption = "The store has the other strikes' quotes only if the job has a smiles model."
        if "vol_bp" in market:
            vol = choice.take(market, "vol_bp")
            at_the_money = vol.with_values(vol.values[..., None])
            style = {"symbol": "diamond-open", "size": 12}
            traces.append(charts.points(np.zeros(1), at_the_money, "ATM vol", charts.INK, **style))
        figure = charts.chart(traces, *_AXES, height=380)
        title = "Smile against quotes" if formulas else "Smile by model"
        yield View("smiles/smile", title, figure, caption)
        if not formulas:
            return
        errors: dict[Group, Picked] = {
            own: choice.by_scenario(partial(_median_error, own, dates)) for own in formulas
        }
        figure = error_by_model(store, choice, dates, errors, "median RMSE (bp of normal vol)")
        figure["layout"]["height"] = 380
        yield View("smiles/rmse", "Fit error by model", figure, "The median over a date's smiles.")
        for own in formulas:
            nodes = {dim: own.labels(dim) for dim in ("expiry", "tenor")}
            error = choice.take(own, "rmse_bp", **nodes)
            figure = charts.heat_map(own, error, "bp", signed=False, cell_format=".2f")
            yield View(f"{own.path}/error", f"{own.model}: RMSE at each quoted node", figure)

    return Section("Smiles", pickers, draw, notes)


def _strip_section(store: Store, models: list[Group]) -> Section:
    date = date_picker(models)
    strip = models[0].select("strip_vol_bp", scenario="base", date=date.labels[date.default])
    expiry = period_picker(models[0], "expiry", np.isfinite(strip).any(axis=1))

    def draw(choice: Choice) -> Iterator[View]:
        for own in models:
            plain = _smile(store, choice, own, "hull_white_vol_bp", "dot")
            plain["name"] = "Hull-White"
            plain["line"]["color"] = charts.GREY
            traces = [_smile(store, choice, own, "strip_model_vol_bp"), plain]
            figure = charts.chart([*traces, _quotes(choice, own, "strip_vol_bp")], *_AXES)
            caption = "Beside a Hull-White model that is fitted in the same way."
            yield View(f"{own.path}/strip", f"{own.model}: coterminal smile", figure, caption)

    return Section("Coterminal smiles", [date, scenario_picker(models), expiry], draw)


def sections(store: Store) -> Iterator[Section]:
    formulas, calibrations = store.valued("smiles"), store.valued("calibration")
    dynamics = [own for own in calibrations if own.sizes.get("strike_offset_bp", 0) > 1]
    if formulas or dynamics:
        yield _cube_section(store, formulas, dynamics)
    if strips := [own for own in dynamics if "strip_model_vol_bp" in own]:
        yield _strip_section(store, strips)
