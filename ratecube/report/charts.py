"""The few kinds of chart, as Plotly's dicts. Text from a store is escaped here, on its way in."""

import html
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from ratecube.report.reader import Array, Group, Store
from ratecube.report.views import Picked, Spec

Values = Array | Picked
INK, GREY, BLUE, ORANGE, GREEN, RED = (
    "#1c2733", "#8a94a0", "#0072b2", "#e69f00", "#009e73", "#c8372d",
)  # fmt: skip
# It starts with Okabe and Ito's colours, which most colour-blind readers can tell apart.
PALETTE = (
    BLUE, ORANGE, GREEN, "#cc79a7", "#d55e00", "#56b4e9", "#5d3a9b",
    "#8c6d31", "#999933", "#882255", "#44aa99", "#6b7785", "#332288",
)  # fmt: skip
AMOUNT = "trade currency"
_NUMBER = ",.6~r"  # within the seven digits that the page keeps
# Light enough for dark text all the way.
_SIGNED = [[0, "#5fa5d6"], [0.5, "#f5f5f5"], [1, "#ee7f62"]]
_RISING = [[0, "#f4f9fd"], [1, "#6fb0dc"]]
_LONGEST_NAME = 40
_MOST_MARKERS = 30


def inert(label: object) -> str:
    """Plotly reads tags, entities, ``%{templates}`` and ``$TeX$`` in any text."""
    text = f"{label:g}" if isinstance(label, float) else str(label)
    return html.escape(text, quote=False).replace("%{", "&#37;{").replace("$", "&#36;")


def _names(labels: Iterable[object], longest: int = _LONGEST_NAME) -> list[str]:
    """Cut in the middle, since the names in a set of scenarios differ at the end."""
    half = longest // 2
    return [
        inert(f"{own[:half]}…{own[-half:]}" if isinstance(own, str) and len(own) > longest else own)
        for own in labels
    ]


def colour_of(store: Store, group: Group) -> str:
    """A model keeps its colour from one figure to the next."""
    fitted = (own for kind in ("calibration", "exposure", "smiles") for own in store.models(kind))
    models = list(dict.fromkeys(own.model for own in (*fitted, group)))
    return PALETTE[models.index(group.model) % len(PALETTE)]


def _axis(title: str, **others: Any) -> Spec:
    return {
        "title": {"text": inert(title), "standoff": 8},
        "automargin": True,
        "gridcolor": "#e9edf1",
        "zerolinecolor": "#b8c0c9",
        "linecolor": "#b8c0c9",
        "ticklabelstandoff": 4,
        **others,
    }


def chart(
    traces: list[Spec],
    x_title: str,
    y_title: str,
    *,
    x: Mapping[str, Any] | None = None,
    y: Mapping[str, Any] | None = None,
    **layout: Any,
) -> Spec:
    """``x``, ``y`` and ``layout`` add to Plotly's settings."""
    usual = {
        "height": 330,
        "margin": {"l": 10, "r": 14, "t": 28, "b": 10},
        "font": {"family": "system-ui, sans-serif", "size": 12, "color": INK},
        "paper_bgcolor": "white",
        "plot_bgcolor": "white",
        "showlegend": any("name" in trace for trace in traces),
        "legend": {
            "orientation": "h",
            "x": 0,
            "y": 1.01,
            "yanchor": "bottom",
            "traceorder": "normal",
        },
        "hovermode": "x unified",
        "hoverlabel": {"namelength": -1},
        "xaxis": _axis(x_title, **(x or {})),
        "yaxis": _axis(y_title, **{"hoverformat": _NUMBER, "exponentformat": "B", **(y or {})}),
    }
    return {"data": traces, "layout": usual | layout}


def over_time(traces: list[Spec], y_title: str, mark: Picked | None = None, **others: Any) -> Spec:
    """``mark`` is a date to draw a rule at."""
    if mark:
        rule = {"type": "line", "x0": mark, "x1": mark, "yref": "paper", "y0": 0, "y1": 1}
        others["shapes"] = [rule | {"line": {"color": GREY, "width": 1, "dash": "dot"}}]
    return chart(traces, "", y_title, x={"type": "date", "hoverformat": "%Y-%m-%d"}, **others)


def line(x: Values, y: Values, name: str | None, colour: str, dash: str = "solid") -> Spec:
    """With markers where a line alone would hide results: if they are few, or lie between gaps."""
    known = np.isfinite(y.values if isinstance(y, Picked) else y)
    joined = (known[..., 1:] & known[..., :-1]).sum()
    is_sparse = known.shape[-1] <= _MOST_MARKERS or 2 * joined < known.sum()
    return points(x, y, name, colour, size=5) | {
        "mode": "lines+markers" if is_sparse else "lines",
        "line": {"color": colour, "width": 1.3 if known.shape[-1] > 500 else 2, "dash": dash},
    }


def points(x: Values, y: Values, name: str | None, colour: str, **marker: Any) -> Spec:
    label = {"hoverinfo": "x+y", "showlegend": False} if name is None else {"name": inert(name)}
    style = {"color": colour, "size": 8} | marker
    return {"type": "scatter", "mode": "markers", "x": x, "y": y, "marker": style, **label}


def label_axis(labels: Iterable[object]) -> Spec:
    """For values at 0, 1, 2... Plotly would read some names as numbers, or as dates."""
    names = _names(labels)
    return {"tickvals": list(range(len(names))), "ticktext": names, "zeroline": False}


def bar(values: Values, name: str | None, colour: str, error: Values | None = None) -> Spec:
    trace: Spec = {"type": "bar", "orientation": "h", "x": values, "marker": {"color": colour}}
    if error is not None:
        trace["error_x"] = {"array": error, "color": GREY, "thickness": 1, "width": 2}
    return trace | ({"hoverinfo": "x+y"} if name is None else {"name": inert(name)})


def bars(
    traces: list[Spec], labels: Sequence[object] | Array, title: str, end_format: str | None = None
) -> Spec:
    """Lying down, so that long names can be read. A figure at the end tells a zero from a gap."""
    if end_format:
        text = {
            "texttemplate": f"  %{{x:{end_format}}}",
            "textposition": "outside",
            "textfont": {"size": 10},
            "cliponaxis": False,
            "constraintext": "none",
        }
        traces = [trace | text for trace in traces]
    return chart(
        traces,
        title,
        "",
        x={"hoverformat": _NUMBER, "rangemode": "tozero"},
        y=label_axis(labels) | {"range": [len(labels) - 0.5, -0.5], "showgrid": False},
        height=max(200, 120 + len(labels) * (10 + 13 * len(traces))),
        hovermode="y unified",
        margin={"l": 10, "r": 70, "t": 28, "b": 10},
        bargap=0.3,
    )


def heat_map(
    group: Group,
    values: Picked,
    unit: str,
    *,
    signed: bool,
    dims: Sequence[str] = ("expiry", "tenor"),
    cell_format: str | None = ".1f",
) -> Spec:
    """Signed values are blue below zero and red above it."""
    rows, columns = (_names(group.labels(dim).tolist()) for dim in dims)
    places = f"{inert(dims[0])} %{{y}}, {inert(dims[1])} %{{x}}"
    trace = {
        "type": "heatmap",
        "x": columns,
        "y": rows,
        "z": values,
        "xgap": 1,
        "ygap": 1,
        "colorscale": _SIGNED if signed else _RISING,
        "colorbar": {
            "title": {"text": inert(unit), "side": "right"},
            "thickness": 10,
            "outlinewidth": 0,
        },
        "hoverongaps": False,
        "hovertemplate": f"{places}: %{{z:{_NUMBER}}} {inert(unit)}<extra></extra>",
    }
    if signed:
        trace["zmid"] = 0
    if cell_format and len(columns) <= 15 and len(rows) <= 20:
        trace |= {"texttemplate": f"%{{z:{cell_format}}}", "textfont": {"size": 10, "color": INK}}
    axis = {"type": "category", "showgrid": False, "showline": False, "ticks": ""}
    height = min(430, max(330, 90 + 18 * len(rows)))
    y = axis | {"autorange": "reversed"}
    return chart([trace], dims[1], dims[0], x=axis, y=y, hovermode="closest", height=height)


def numbers(values: Mapping[str, Picked]) -> Spec:
    """Single figures, each under its name."""
    grid = {"rows": -(-len(values) // 3), "columns": min(3, len(values))}
    traces = [
        {
            "type": "indicator",
            "value": value,
            "title": {"text": inert(name), "font": {"size": 12}},
            "number": {"valueformat": ".4~g", "font": {"size": 24}},
            "domain": {"row": n // 3, "column": n % 3},
        }
        for n, (name, value) in enumerate(values.items())
    ]
    return chart(traces, "", "", grid=grid, height=30 + 75 * grid["rows"])
