"""How well each calibration fits."""

from collections.abc import Iterator

from ratecube.report import charts
from ratecube.report.pickers import date_picker, history, scenario_picker
from ratecube.report.reader import Array, Group, Store
from ratecube.report.views import Choice, Picked, Section, Spec, View


def error_by_model(
    store: Store, choice: Choice, dates: Array, errors: dict[Group, Picked], title: str
) -> Spec:
    """Lines over the dates, or bars if there is only one."""
    colours = {own: charts.colour_of(store, own) for own in errors}
    if dates.size > 1:
        lines = [charts.line(dates, errors[own], own.model, colours[own]) for own in errors]
        return charts.over_time(lines, title, choice.date, y={"rangemode": "tozero"})
    traces = [
        charts.bar(errors[own], None, colours[own]) | {"y0": n} for n, own in enumerate(errors)
    ]
    figure = charts.bars(traces, [own.model for own in errors], title, ".2f")
    figure["layout"] |= {"barmode": "overlay", "height": 110 + 30 * len(errors)}
    return figure


def sections(store: Store) -> Iterator[Section]:
    if not (models := store.valued("calibration")):
        return
    market = store.groups["market"]
    notes: list[str] = []
    dates = history(models, notes)

    def draw(choice: Choice) -> Iterator[View]:
        errors = {own: choice.take(own, "rmse_bp", date=dates) for own in models}
        figure = error_by_model(store, choice, dates, errors, "RMSE (bp of normal vol)")
        caption = "Each model is measured on the quotes that it fits, against that day's market."
        yield View("calibration/rmse", "Fit error by model", figure, caption, "full")
        for own in models if "vol_bp" in market else ():
            fitted = choice.take(own, "model_vol_bp", strike_offset_bp=0.0)
            nodes = {dim: own.labels(dim) for dim in ("expiry", "tenor")}
            error = fitted.with_values(
                fitted.values - choice.take(market, "vol_bp", **nodes).values
            )
            figure = charts.heat_map(own, error, "bp", signed=True)
            yield View(f"{own.path}/error", f"{own.model}: model less market, at the money", figure)

    yield Section("Calibration", [date_picker(models), scenario_picker(models)], draw, notes)
