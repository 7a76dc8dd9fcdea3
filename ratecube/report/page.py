"""The report: one HTML file that holds its data, its scripts and Plotly, and can fetch nothing."""

import base64
import hashlib
import json
import re
from collections.abc import Iterator
from importlib.resources import files
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element, tostring

import numpy as np
from plotly.offline import get_plotlyjs

from ratecube.report.markup import element
from ratecube.report.output import output_path, replacing
from ratecube.report.overview import failure_tables, overview
from ratecube.report.reader import Store
from ratecube.report.sections import sections
from ratecube.report.thinning import thinned_pickers
from ratecube.report.views import Picked, Picker, Section, Spec, View, map_arrays
from ratecube.version import __version__

# Plotly and the arrays stop here, which leaves the text and the layouts 1.5 MB of the 15.
MOST_DATA_BYTES = 13_500_000
_LONGEST_OPTION = 200


class _Arrays:
    """The page's arrays, each once, as 32-bit floats in base 64."""

    def __init__(self) -> None:
        self.encoded: dict[str, int] = {}

    def refer(self, picked: Picked) -> dict[str, Any]:
        values, is_date = picked.values, picked.values.dtype.kind == "M"
        if is_date:
            values = np.where(np.isnat(values), np.nan, values.astype(np.int64))
        with np.errstate(over="ignore"):
            text = base64.b64encode(values.astype("<f4").tobytes()).decode()
        index = self.encoded.setdefault(text, len(self.encoded))
        return {"$array": index, "by": picked.by, "shape": values.shape, "dates": is_date}


def _select(picker: Picker) -> Element:
    options = [element("option", str(label)[:_LONGEST_OPTION]) for label in picker.labels]
    options[picker.default].set("selected", "")
    select = element("select", *options, name=picker.dim, autocomplete="off")
    return element("label", picker.dim.replace("_", " "), select)


def _card(view: View) -> Element:
    parts = (element("h3", view.title), element("div.plot"), element("figcaption", view.caption))
    card = element(f"figure.card.{view.width}", *parts, data_view=view.key)
    if view.model:
        card.set("data-model", view.model)
    return card


def _notes(section: Section, pickers: list[Picker]) -> Iterator[Element]:
    thinned = [
        f"{own.labels.size:,} of {whole.labels.size:,} {_plural(own.dim)} ({own.kept})"
        for whole, own in zip(section.pickers, pickers, strict=True)
        if own.labels.size < whole.labels.size
    ]
    if thinned:
        advice = "ratecube.figures draws any other."
        yield element("p.note", f"To keep the page small, it offers {'; '.join(thinned)}. {advice}")
    yield from (element("p.note", note) for note in section.notes)


def _plural(dim: str) -> str:
    return re.sub("y$", "ie", dim.replace("_", " ")) + "s"


def _section(
    title: str, selects: list[Element], notes: list[Element], cards: list[Element]
) -> Element:
    bar = element("div.bar", element("h2", title), *selects)
    anchor = title.lower().replace(" ", "-")
    return element("section", bar, *notes, element("div.cards", *cards), id=anchor)


def _verbatim(tag: str, text: str, **attributes: str) -> Element:
    node = element(tag, **attributes)
    node.text = text
    return node


def _policy(scripts: list[str]) -> str:
    """Only these very scripts may run. Images are for Plotly's heat maps, which it makes itself."""
    digests = (base64.b64encode(hashlib.sha256(own.encode()).digest()).decode() for own in scripts)
    allowed = " ".join(f"'sha256-{digest}'" for digest in digests)
    return (
        f"default-src 'none'; script-src {allowed}; style-src 'unsafe-inline'; "
        "img-src data: blob:; base-uri 'none'; form-action 'none'"
    )


def _title(store: Store) -> str:
    """Not its folder, since pages get passed around."""
    return re.split(r"[/\\]", store.name)[-1]


def render(store: Store) -> str:
    assets = files("ratecube.report")
    scripts = [get_plotlyjs(), (assets / "page.js").read_text(encoding="utf-8")]
    most_numbers = (MOST_DATA_BYTES - len(scripts[0].encode())) * 3 // 16
    found, arrays = sections(store), _Arrays()
    figures: dict[str, Spec] = {}
    parts = {"Overview": _section("Overview", [], [], list(overview(store)))}
    for section, pickers in zip(found, thinned_pickers(found, most_numbers), strict=True):
        views = section.views(pickers)
        figures |= {view.key: map_arrays(view.figure, arrays.refer) for view in views}
        cards = [*map(_card, views), *(failure_tables(store) if section is found[-1] else ())]
        notes = list(_notes(section, pickers))
        parts[section.title] = _section(section.title, [*map(_select, pickers)], notes, cards)
    data = json.dumps({"figures": figures, "arrays": list(arrays.encoded)}, separators=(",", ":"))

    state = "complete" if store.attributes["complete"] else "incomplete"
    links = (element("a", title, href=f"#{part.get('id')}") for title, part in parts.items())
    head = element(
        "head",
        element("meta", charset="utf-8"),
        element("meta", http_equiv="Content-Security-Policy", content=_policy(scripts)),
        element("meta", name="viewport", content="width=device-width, initial-scale=1"),
        element("title", f"{_title(store)}: ratecube report"),
        element("link", rel="icon", href="data:,"),
        _verbatim("style", (assets / "page.css").read_text(encoding="utf-8")),
    )
    body = element(
        "body",
        element(
            "header",
            element("h1", _title(store), element(f"span.{state}", state)),
            element("nav", *links),
        ),
        element("noscript", "The figures need JavaScript."),
        element("main", *parts.values()),
        element("footer", f"Made by ratecube {__version__}. A gap is a cell with no result."),
        _verbatim("script", data.replace("<", "\\u003c"), type="application/json", id="data"),
        *(_verbatim("script", script) for script in scripts),
    )
    page = element("html", head, body, lang="en")
    return f"<!DOCTYPE html>\n{tostring(page, encoding='unicode', method='html')}\n"


def write_report(store: str, out: str | None) -> str:
    """Write the page and say where. By default it lies beside a local store, under its name."""
    opened = Store(store)
    folder = Path() if "://" in opened.url else Path(opened.url).parent
    out = out or str(folder / f"{_title(opened).removesuffix('.zarr')}.html")
    path = output_path(opened, out, (".html", ".htm"))
    with replacing(path) as unfinished:
        size = unfinished.write_bytes(render(opened).encode(errors="replace"))
    return f"Wrote {out} ({size / 1e6:.1f} MB). Open it in a browser."
