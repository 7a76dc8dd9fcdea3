"""The cells of a group that are not plainly ok: how many, where and why."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ratecube.report.reader import Array, Group
from ratecube.status import KEEPS_RESULTS, Status

_MOST_LISTED = 12
_NO_NEWS = (Status.OK, Status.NOT_FITTED)
_REASONS = {int(known): known.meaning for known in Status}


def listed(items: Sequence[str], count: int | None = None) -> str:
    """The first few, out of ``count`` if the rest are not given."""
    more = (count or len(items)) - _MOST_LISTED
    return ", ".join(items[:_MOST_LISTED]) + (f" and {more:,} more" if more > 0 else "")


def date_runs(dates: Array, marked: Array) -> str:
    """The marked dates, with neighbours joined into ranges."""
    edges = np.flatnonzero(np.diff(marked, prepend=False, append=False)).reshape(-1, 2)
    return listed(
        [f"{dates[a]}" if b == a + 1 else f"{dates[a]} to {dates[b - 1]}" for a, b in edges]
    )


@dataclass
class Failure:
    """One status in one variable. The masks say on which labels it occurs."""

    group: Group
    variable: str
    code: int
    count: int
    by_scenario: Array
    by_date: Array
    by_part: Array

    @property
    def part_dims(self) -> tuple[str, ...]:
        return self.group.variables[self.variable].dims[2:]

    @property
    def name(self) -> str:
        name = self.group.variables[self.variable].status_names[self.code]
        return f"{name} ({', '.join(self.part_dims)})" if self.part_dims else name

    @property
    def reason(self) -> str:
        return _REASONS.get(self.code, "see the reference")

    @property
    def parts(self) -> str:
        if not self.part_dims:
            return ""
        places, axes = np.argwhere(self.by_part), [*map(self.group.labels, self.part_dims)]
        names = [
            " x ".join(str(axis[n]) for axis, n in zip(axes, place, strict=True))
            for place in places[:_MOST_LISTED]
        ]
        return listed(names, len(places))

    @property
    def dates(self) -> str:
        return date_runs(self.group.labels("date"), self.by_date)

    @property
    def scenarios(self) -> str:
        """Empty if it occurs under them all."""
        if self.by_scenario.all():
            return ""
        return listed(self.group.labels("scenario")[self.by_scenario].tolist())


def failures(group: Group) -> Iterator[Failure]:
    """Those of whole cells, then the finer ones of the cells that were kept in part."""
    for code in np.setdiff1d(group.status, _NO_NEWS).tolist():
        marked = group.status == code
        by_scenario, by_date = marked.any(axis=1), marked.any(axis=0)
        yield Failure(group, "status", code, marked.sum(), by_scenario, by_date, np.array(True))
    in_part = np.isin(group.status, KEEPS_RESULTS) & (group.status != Status.OK)
    for name in group.results:
        if name != "status" and group.variables[name].status_names:
            yield from _finer_failures(group, name, in_part)


def _finer_failures(group: Group, name: str, in_part: Array) -> list[Failure]:
    """Block by block, since a status by trade may be far larger than memory."""
    found: dict[int, Failure] = {}
    for scenario in np.flatnonzero(in_part.any(axis=1)).tolist():
        for dates in group.date_blocks(name, np.flatnonzero(in_part[scenario])):
            codes = group.read(name, scenario=scenario, date=dates)
            if codes.ndim == 1:  # it is news only where it differs from the cell's own
                codes[codes == group.status[scenario, dates]] = Status.OK
            for code in np.setdiff1d(codes, _NO_NEWS).tolist():
                if code not in found:
                    masks = (np.zeros(size, bool) for size in (*in_part.shape, codes.shape[1:]))
                    found[code] = Failure(group, name, code, 0, *masks)
                marked, failure = codes == code, found[code]
                failure.count += marked.sum()
                failure.by_scenario[scenario] = True
                failure.by_date[dates] |= marked.reshape(dates.size, -1).any(axis=1)
                failure.by_part |= marked.any(axis=0)
    return [found[code] for code in sorted(found)]
