"""A job made ready to run: its data read and checked, and an analysis for each group."""

from dataclasses import dataclass
from typing import Any

from ratecube.kernels.arrays import Ints
from ratecube.scenarios.analysis import Analysis
from ratecube.scenarios.shocks import Scenario


@dataclass(frozen=True)
class Work:
    """What is scattered to the workers, once. The analyses share one copy of the inputs."""

    analyses: dict[str, Analysis[Any]]  # by group
    scenarios: dict[str, Scenario]


@dataclass(frozen=True)
class Plan:
    name: str
    work: Work
    days: Ints
    resolved_job: dict[str, Any]
    digests_by_date: dict[str, dict[str, str]]
    digests: dict[str, str]  # of the inputs that have no dates
    descriptions: dict[str, str]
    scenario_warnings: list[str]

    def last_day_read(self, key: str) -> int:
        """Of a dated input. Scores read the vols beyond the valuation dates."""
        analyses = self.work.analyses.values() if key == "vols" else ()
        return int(max([self.days[-1], *(own.scored_through(self.days).max() for own in analyses)]))

    def warnings(self) -> list[str]:
        found = (text for analysis in self.work.analyses.values() for text in analysis.warnings())
        return list(dict.fromkeys([*self.scenario_warnings, *found]))
