"""The report's figures, for notebooks."""

import os
from dataclasses import replace
from typing import Any

import numpy as np
import plotly.graph_objects as go

from ratecube.errors import InputError, suggest
from ratecube.report.charts import inert
from ratecube.report.labels import position_of
from ratecube.report.pickers import all_labels
from ratecube.report.reader import Array, Store
from ratecube.report.sections import sections
from ratecube.report.views import Picked, View, map_arrays

_PICKS = ("date", "scenario", "netting_set", "quantile", "expiry", "tenor")


def _checked(store: Store, dim: str, given: object) -> Array:
    if dim not in _PICKS:
        raise InputError(f"There is no picker {dim!r}. {suggest(dim, _PICKS)}")
    if not (groups := [own for own in store.groups.values() if dim in own.sizes]):
        raise InputError(f"{store.name} has no results by {dim}. Leave it out.")
    labels = all_labels(groups, dim)
    return labels[[position_of(given, dim, labels)]]


def _figure(view: View, labels: dict[str, Array]) -> go.Figure:
    used: set[str] = set()

    def only_pick(picked: Picked) -> Any:
        used.update(picked.by)
        values = picked.values[(0,) * len(picked.by)]
        return np.datetime_as_string(values).tolist() if values.dtype.kind == "M" else values

    figure = go.Figure(map_arrays(view.figure, only_pick))
    picks = ", ".join(f"{dim} {own[0]}" for dim, own in labels.items() if dim in used)
    title = {"text": inert(view.title), "subtitle": {"text": inert(picks)}}
    return figure.update_layout(
        title=title | {"x": 0.01, "y": 1, "yanchor": "top", "pad": {"t": 22}},
        template="none",
        legend={"orientation": "v", "x": 1.02, "y": 1, "yanchor": "top"},  # the title has its place
        margin_t=88,
        height=figure.layout.height + 60,
    )


def figures(store: str | os.PathLike[str], **picks: object) -> dict[str, go.Figure]:
    """The report's figures by name, as Plotly figures.

    picks : any of ``date``, ``scenario``, ``netting_set``, ``quantile``, ``expiry`` and ``tenor``.
            One that is left out is as the page opens.
    """
    opened = Store(store)
    chosen = {dim: _checked(opened, dim, own) for dim, own in picks.items() if own is not None}
    found: dict[str, go.Figure] = {}
    for section in sections(opened):
        pickers = [picker.thinned(1) for picker in section.pickers]
        pickers = [replace(own, labels=chosen.get(own.dim, own.labels)) for own in pickers]
        labels = {picker.dim: picker.labels for picker in pickers}
        found |= {view.key: _figure(view, labels) for view in section.views(pickers)}
    return found
