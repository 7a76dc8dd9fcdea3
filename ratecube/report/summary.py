"""A store in a few lines of text."""

from collections.abc import Iterator, Sequence

import numpy as np
import xarray as xr

from ratecube.errors import without_credentials
from ratecube.report.headlines import headlines
from ratecube.report.results import open_results
from ratecube.report.side_by_side import side_by_side
from ratecube.status import KEEPS_RESULTS, Status

_MOST_LISTED = 12


def _listed(items: Sequence[str]) -> str:
    more = len(items) - _MOST_LISTED
    return ", ".join(items[:_MOST_LISTED]) + (f" and {more:,} more" if more > 0 else "")


def _date_runs(dates: xr.DataArray, marked: np.ndarray) -> str:
    """The marked dates, with neighbours joined into ranges."""
    text = dates.values.astype("M8[D]").astype(str)
    edges = np.flatnonzero(np.diff(marked, prepend=False, append=False)).reshape(-1, 2)
    return _listed([text[a] if b == a + 1 else f"{text[a]} to {text[b - 1]}" for a, b in edges])


def _status_lines(status: xr.DataArray, detailed: bool) -> Iterator[str]:
    codes = status.values
    meanings = status.attrs["flag_meanings"].split()
    names = dict(zip(status.attrs["flag_values"], meanings, strict=True))
    reasons = {int(known): known.meaning for known in Status}
    parts = status.dims[2:]
    for code, count in zip(*np.unique(codes, return_counts=True), strict=True):
        if code in (Status.OK, Status.NOT_FITTED):
            continue
        marked = codes == code
        where = f" ({', '.join(map(str, parts))})" if parts else ""
        yield f"  {count:>7,} {names[code]}{where}: {reasons.get(code, 'see the reference')}"
        if parts:
            places = zip(parts, np.nonzero(marked.any(axis=(0, 1))), strict=True)
            labels = zip(*(status[dim].values[at].tolist() for dim, at in places), strict=True)
            yield f"          {_listed([' x '.join(map(str, own)) for own in labels])}"
            marked = marked.any(axis=tuple(range(2, marked.ndim)))
        if detailed:
            yield f"          on {_date_runs(status.date, marked.any(axis=0))}"
            if not (hit := marked.any(axis=1)).all():
                yield f"          under {_listed(status.scenario.values[hit].tolist())}"


def _group_lines(path: str, group: xr.Dataset, detailed: bool) -> Iterator[str]:
    status = group.status.load()
    yield f"{path}: {int((status == Status.OK).sum()):,} of {status.size:,} cells ok"
    if detailed:
        yield f"  dims: {', '.join(f'{dim} {size:,}' for dim, size in group.sizes.items())}"
        yield f"  variables: {', '.join(sorted(map(str, group.data_vars)))}"
    yield from (f"  {line}" for line in headlines(group))
    yield from _status_lines(status, detailed)
    in_part = status.isin(KEEPS_RESULTS) & (status != Status.OK)
    if in_part.any():
        for name, finer in group.data_vars.items():
            if name != "status" and "flag_values" in finer.attrs:
                is_news = in_part if finer.ndim > status.ndim else in_part & (finer != status)
                shown = finer.where(is_news, Status.OK).assign_attrs(finer.attrs)
                yield from _status_lines(shown, detailed)


def summarise(store: str, *, detailed: bool = False) -> list[str]:
    """With ``detailed``, also each group's contents, and the dates of the cells that failed."""
    tree = open_results(store)
    groups = {node.path: node.to_dataset() for node in tree.subtree if "status" in node.data_vars}
    state = "complete" if tree.attrs["complete"] else "incomplete"
    lines = [f"Store {without_credentials(store)}: {state}"]
    if detailed:
        version = tree.attrs["ratecube_version"]
        lines.append(f"  format {tree.attrs['format_version']}, written by ratecube {version}")
    if market := groups.pop("/market", None):
        dates = market.date.values.astype("M8[D]")
        lines += [
            f"  dates: {dates.size:,}, {dates[0]} to {dates[-1]}",
            f"  scenarios: {_listed(market.scenario.values.tolist())}",
            *_group_lines("/market", market, detailed),
        ]
    for path in sorted(groups):
        lines += _group_lines(path, groups[path], detailed)
    return [*lines, *side_by_side(groups)]
