"""The parts of the page that are text: the overview at the top, and the failures at the end."""

from collections.abc import Iterator
from xml.etree.ElementTree import Element

import numpy as np

from ratecube.report.failures import failures
from ratecube.report.headlines import headlines, rejected_dates
from ratecube.report.markup import element, table
from ratecube.report.pickers import all_labels
from ratecube.report.reader import Group, Store
from ratecube.report.side_by_side import best_covered_date, exposure_by_model
from ratecube.status import KEEPS_RESULTS, Status

_MOST_REJECTED = 300
_OUTCOMES = {"ok": "ok", "flagged": "kept with a flag", "failed": "no result", "pending": "pending"}


def _outcomes(group: Group) -> dict[str, int]:
    ok, pending = (int((group.status == code).sum()) for code in (Status.OK, Status.PENDING))
    kept = int(np.isin(group.status, KEEPS_RESULTS).sum())
    counts = (ok, kept - ok, group.status.size - kept - pending, pending)
    return dict(zip(_OUTCOMES, counts, strict=True))


def _group_row(group: Group) -> list[str | Element]:
    counts = {kind: count for kind, count in _outcomes(group).items() if count}
    shares = (element(f"span.{kind}", style=f"flex: {count}") for kind, count in counts.items())
    words = ", ".join(f"{count:,} {_OUTCOMES[kind]}" for kind, count in counts.items())
    lines = (
        element("div.warning" if line.startswith("warning") else "div", line)
        for line in headlines(group, netting_sets=False)
    )
    return [
        group.path,
        element("div", element("div.meter", *shares), words),
        element("div", *lines),
    ]


def _tiles(store: Store) -> Iterator[tuple[str, str]]:
    groups = list(store.groups.values())
    if not groups:
        return
    dates = all_labels(groups, "date")
    if dates.size == 1:
        yield str(dates[0]), "valuation date"
    else:
        yield f"{dates.size:,}", f"dates, {dates.min()} to {dates.max()}"
    for dim in ("scenario", "netting_set", "trade"):
        if having := [own for own in groups if dim in own.sizes]:
            count = max(own.sizes[dim] for own in having)
            yield f"{count:,}", dim.replace("_", " ") + "s" * (count != 1)
    outcomes = [_outcomes(own) for own in groups]
    cells = sum(own.status.size for own in groups)
    yield (
        f"{sum(own['ok'] + own['flagged'] for own in outcomes):,}",
        f"of {cells:,} cells have results",
    )
    if pending := sum(own["pending"] for own in outcomes):
        yield f"{pending:,}", "pending: run the job again"


def overview(store: Store) -> Iterator[Element]:
    tiles = (element("div.card", element("b", big), small) for big, small in _tiles(store))
    yield element("div.tiles.full", *tiles)
    rows = map(_group_row, store.groups.values())
    yield table("groups", "Results", ("group", "cells", "in brief"), rows)
    models = store.models("exposure")
    if (date := best_covered_date(models)) is not None:
        title = f"The largest netting sets, base on {date}, in trade currency"
        header = ("netting set", "measure", *(own.model for own in models))
        yield table("amounts", title, header, exposure_by_model(models, date))


def failure_tables(store: Store) -> Iterator[Element]:
    market = store.groups.get("market")
    if market and "twist" in market and (mask := rejected_dates(market)).any():
        dates = market.labels("date")[mask]
        shown = f", the last {_MOST_REJECTED} of them" * (dates.size > _MOST_REJECTED)
        chips = (element("span", f"{date} ") for date in dates[-_MOST_REJECTED:])
        title = element("h3", f"Rejected days: {dates.size:,}{shown}")
        yield element("div.card.full", title, element("div.dates", *chips))
    # Most failures are the market's, and so repeat in every group.
    alike: dict[tuple[str, ...], list[str]] = {}
    for group in store.groups.values():
        for own in failures(group):
            where = (own.parts, f"on {own.dates}", own.scenarios and f"under {own.scenarios}")
            alike.setdefault((own.name, own.reason, f"{own.count:,}", *where), []).append(
                group.path
            )
    rows: list[list[str | Element]] = [
        [
            element("div", element("b", name), element("div", reason)),
            ", ".join(paths),
            count,
            element("div", *(element("div", line) for line in where if line)),
        ]
        for (name, reason, count, *where), paths in alike.items()
    ]
    if rows:
        yield table("failures", "Why", ("status", "groups", "cells in each", "where"), rows)
    else:
        yield element("div.card.full", "No cell has failed.")
