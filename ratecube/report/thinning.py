"""Dropping labels from pickers until the page's arrays fit in it."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence

from ratecube.report.pickers import MOST_DATES
from ratecube.report.views import Picked, Picker, Section, map_arrays

# Pickers shrink towards these proportions. The model picker costs nothing, and is not thinned.
_SHARES = {"date": 40, "scenario": 8, "netting_set": 25, "expiry": 6, "tenor": 5, "quantile": 4}
_MOST_LABELS = {"date": MOST_DATES, "scenario": 100, "netting_set": 500}
Costs = Counter[tuple[str, ...]]  # numbers for each combination of the labels of some pickers


def _costs(section: Section) -> Costs:
    """Measured on the views for one label of each picker."""
    arrays: dict[int, Picked] = {}  # one that several traces share is stored once
    for view in section.views(picker.thinned(1) for picker in section.pickers):
        map_arrays(view.figure, lambda picked: arrays.setdefault(id(picked.values), picked))
    costs: Costs = Counter()
    for picked in arrays.values():
        costs[picked.by] += picked.values.size
    return costs


def _extra_numbers(costs: Costs, counts: Mapping[str, int]) -> int:
    """Beyond those for one label of each picker."""
    return sum(size * (math.prod(counts[dim] for dim in by) - 1) for by, size in costs.items())


def _shrink(costs: Costs, counts: dict[str, int], allowed: int) -> None:
    while _extra_numbers(costs, counts) > allowed:
        if not (several := [dim for dim in _SHARES if counts.get(dim, 1) > 1]):
            return
        dim = max(several, key=lambda dim: counts[dim] / _SHARES[dim])
        counts[dim] = counts[dim] * 19 // 20


def thinned_pickers(sections: Sequence[Section], most_numbers: int) -> list[list[Picker]]:
    """Each section gets the least that it needs, and an equal share of the rest.

    What a small one leaves over goes to the larger ones.
    """
    costs = [_costs(section) for section in sections]
    counts = [
        {p.dim: min(p.labels.size, _MOST_LABELS.get(p.dim, p.labels.size)) for p in own.pickers}
        for own in sections
    ]
    spare = most_numbers - sum(own.total() for own in costs)
    by_need = sorted(zip(costs, counts, strict=True), key=lambda pair: _extra_numbers(*pair))
    for done, pair in enumerate(by_need):
        _shrink(*pair, spare // (len(sections) - done))
        spare -= _extra_numbers(*pair)
    return [
        [picker.thinned(count[picker.dim]) for picker in section.pickers]
        for section, count in zip(sections, counts, strict=True)
    ]
