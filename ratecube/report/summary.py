"""A store in a few lines of text."""

from collections.abc import Iterator

from ratecube.errors import without_credentials
from ratecube.report.failures import failures, listed
from ratecube.report.headlines import headlines
from ratecube.report.reader import Group, Store
from ratecube.report.side_by_side import side_by_side
from ratecube.status import Status


def _group_lines(group: Group, detailed: bool) -> Iterator[str]:
    status = group.status
    yield f"/{group.path}: {(status == Status.OK).sum():,} of {status.size:,} cells ok"
    if detailed:
        yield f"  dims: {', '.join(f'{dim} {size:,}' for dim, size in group.sizes.items())}"
        yield f"  variables: {', '.join(group.results)}"
    yield from (f"  {line}" for line in headlines(group))
    for failure in failures(group):
        yield f"  {failure.count:>7,} {failure.name}: {failure.reason}"
        if failure.part_dims:
            yield f"          {failure.parts}"
        if detailed:
            yield f"          on {failure.dates}"
            if failure.scenarios:
                yield f"          under {failure.scenarios}"


def summarise(store: str, *, detailed: bool = False) -> list[str]:
    """With ``detailed``, also each group's contents, and the dates of the cells that failed."""
    opened = Store(store)
    root = opened.attributes
    lines = [f"Store {without_credentials(store)}: {'' if root['complete'] else 'in'}complete"]
    if detailed:
        version = root["ratecube_version"]
        lines.append(f"  format {root['format_version']}, written by ratecube {version}")
    if market := opened.groups.get("market"):
        dates = market.labels("date")
        lines += [
            f"  dates: {dates.size:,}, {dates[0]} to {dates[-1]}",
            f"  scenarios: {listed(market.labels('scenario').tolist())}",
        ]
    for group in opened.groups.values():
        lines += _group_lines(group, detailed)
    return [*lines, *side_by_side(opened.models("exposure"))]
