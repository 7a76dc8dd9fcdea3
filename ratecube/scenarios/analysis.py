"""The seam between finance and the cluster.

A cell is one scenario on one date. A block is some cells of one scenario. An analysis declares
what it stores and turns a block into arrays; the cluster runs anything of that shape.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar, Generic, TypeVar

import numpy as np

from ratecube.kernels.arrays import Array, Ints
from ratecube.market.periods import Period, years_of
from ratecube.scenarios.inputs import Inputs
from ratecube.scenarios.settings import Settings
from ratecube.scenarios.shocks import Scenario
from ratecube.status import Status
from ratecube.store_format import DATE_UNITS

Arrays = dict[str, Array]
OwnSettings = TypeVar("OwnSettings", bound=Settings)
Prepared = TypeVar("Prepared")


@dataclass(frozen=True)
class Variable:
    name: str
    dims: tuple[str, ...]  # for a result, those after (scenario, date)
    units: str
    long_name: str
    is_status: bool = False

    @property
    def dtype(self) -> str:
        return "int8" if self.is_status else "float64"

    @property
    def fill_value(self) -> float:
        return int(Status.PENDING) if self.is_status else np.nan


STATUS = Variable("status", (), "1", "what became of the cell", is_status=True)
HISTORY_NEEDED = Variable("history_needed", (), "1", "accepted dates, up to the valuation date")
# It comes last: a cell whose scores are being renewed is done only once this is written.
SCORED_THROUGH = Variable("scored_through", (), DATE_UNITS, "the last date that the scores read")


@dataclass(frozen=True)
class Known:
    """An array that is known before the run, such as a dim's labels."""

    variable: Variable
    values: Array
    is_coordinate: bool = True


def labels(dim: str, long_name: str, values: Iterable[Any], units: str = "1") -> Known:
    return Known(Variable(dim, (dim,), units, long_name), np.array(list(values)))


def period_axis(dim: str, long_name: str, periods: Sequence[Period]) -> list[Known]:
    """Labels such as 3M, with their lengths beside them. The store sorts by ``<dim>_years``."""
    years = Variable(f"{dim}_years", (dim,), "years", f"{long_name}, nominal length")
    return [
        labels(dim, long_name, (period.label for period in periods)),
        Known(years, years_of(periods)),
    ]


class Analysis(ABC, Generic[OwnSettings]):
    """One model of one analysis. Its docstring and declarations make the reference in the docs."""

    settings_type: ClassVar[type[Settings]]
    variables: ClassVar[tuple[Variable, ...]]

    def __init__(self, settings: OwnSettings, inputs: Inputs) -> None:
        self.settings = settings
        self.inputs = inputs

    @classmethod
    @abstractmethod
    def needs(cls, settings: OwnSettings) -> tuple[str, ...]:
        """The job's keys for the inputs that it cannot run without."""

    def reads(self) -> tuple[str, ...]:
        """All the inputs that its results depend on, if the job has them."""
        return (*self.needs(self.settings), "projection_curves")

    def recipe(self) -> dict[str, Any]:
        """All else that its results depend on. A store never mixes two recipes in a group."""
        recipe = self.settings.model_dump(mode="json", exclude_defaults=True)
        recipe["conventions"] = self.inputs.conventions.name
        if "vols" in self.reads():
            recipe["screen"] = self.inputs.screened
        return recipe

    @abstractmethod
    def known(self) -> list[Known]:
        """The labels of every dim but scenario and date, and whatever else is known already."""

    def warnings(self) -> list[str]:
        """What the user should hear before the run."""
        return []

    def scored_through(self, days: Ints) -> Ints:
        """The last quoted date that each day's results are scored against.

        An analysis that looks ahead stores it, and a cell is computed again once there is a later.
        """
        return days

    @property
    def dates_per_block(self) -> int:
        """Also the store's chunk length: about a second of work, or else a megabyte of results."""
        return 512

    @abstractmethod
    def compute(self, scenario: Scenario, days: Ints) -> Arrays:
        """Every variable and ``status``, each with a first axis for ``days``.

        A cell's result must not depend on which other cells share its block.
        """

    @cached_property
    def sizes(self) -> dict[str, int]:
        return {
            known.variable.name: len(known.values)
            for known in self.known()
            if known.variable.dims == (known.variable.name,)
        }

    @property
    def stored_variables(self) -> tuple[Variable, ...]:
        """Those of ``variables`` whose dims this job has, and ``status``."""
        return (*(v for v in self.variables if set(v.dims) <= set(self.sizes)), STATUS)

    def blank_results(self, status: Ints) -> Arrays:
        """NaN for every result, and each cell's status in every status variable."""
        results: Arrays = {}
        for variable in self.stored_variables:
            shape = [self.sizes[dim] for dim in variable.dims]
            fill = status.reshape(-1, *(1 for _ in shape)) if variable.is_status else np.nan
            results[variable.name] = np.full((status.size, *shape), fill, dtype=variable.dtype)
        return results

    def put(self, results: Arrays, date: int, found: Mapping[str, Any] | Status) -> None:
        """Fill in a cell with those of its values that are stored, or with why it has none."""
        if isinstance(found, Status):
            found = {
                variable.name: found for variable in self.stored_variables if variable.is_status
            }
        for name in found.keys() & results.keys():
            results[name][date] = found[name]


class SplitAnalysis(Analysis[OwnSettings], Generic[OwnSettings, Prepared]):
    """An analysis whose one cell may be spread over workers, as parts that add up.

    Parts are added in their own order, so the number of workers cannot change a digit.
    """

    @property
    @abstractmethod
    def part_count(self) -> int:
        """With more than one, each part is a task and a block is one cell."""

    @abstractmethod
    def prepare(self, scenario: Scenario, day: int) -> Prepared:
        """The work that all parts share, such as a calibration. It runs once."""

    @abstractmethod
    def compute_part(self, prepared: Prepared, part: int) -> Arrays:
        """Sums and counts, in arrays that have the same shapes for every part."""

    @abstractmethod
    def finish(self, prepared: Prepared, totals: Arrays) -> Arrays:
        """The cell's results, as ``compute`` gives them for one day."""

    def merge(self, prepared: Prepared, parts: Iterable[Arrays]) -> Arrays:
        totals: Arrays = {}
        for part in parts:
            for name, values in part.items():
                totals[name] = totals[name] + values if name in totals else values
        return self.finish(prepared, totals)

    def compute(self, scenario: Scenario, days: Ints) -> Arrays:
        cells = []
        for day in days:
            prepared = self.prepare(scenario, int(day))
            parts = (self.compute_part(prepared, part) for part in range(self.part_count))
            cells.append(self.merge(prepared, parts))
        return {name: np.concatenate([cell[name] for cell in cells]) for name in cells[0]}
