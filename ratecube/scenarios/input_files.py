"""What the loaders of a job's files share: opening one, and the record of what was read."""

from dataclasses import dataclass, field

from ratecube.kernels.arrays import Ints
from ratecube.market.conventions import CONVENTIONS
from ratecube.market.periods import iso
from ratecube.market.readers.source import Source
from ratecube.scenarios.job import CheckedJob


@dataclass
class InputRecord:
    """What was read, by the input's key in the job."""

    digests_by_date: dict[str, dict[str, str]] = field(default_factory=dict)
    digests: dict[str, str] = field(default_factory=dict)  # of inputs that have no dates
    descriptions: dict[str, str] = field(default_factory=dict)
    remarks: dict[str, list[str]] = field(default_factory=dict)  # on how a file was understood
    corners: dict[str, list[str]] = field(default_factory=dict)

    def add_details(self) -> None:
        """Put the remarks and a corner of each input on further lines of its description."""
        for key, text in self.descriptions.items():
            details = [*self.remarks.get(key, ()), *self.corners.get(key, ())]
            self.descriptions[key] = "\n".join([text, *details])


def date_span(days: Ints) -> str:
    if days.size == 1:
        return f"1 date, {iso(days[0])}"
    return f"{days.size:,} dates, {iso(days[0])} to {iso(days[-1])}"


class FileLoader:
    def __init__(self, job: CheckedJob, record: InputRecord, currency: str | None) -> None:
        self.job, self.record = job, record
        self.conventions = CONVENTIONS[job.market.conventions]
        self.currency = currency or self.conventions.currency

    def _source(self, key: str) -> Source:
        source = self.job.source(key, self.job.files[key])
        self.record.remarks[key] = source.remarks
        return source
