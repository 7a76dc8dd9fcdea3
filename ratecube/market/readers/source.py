"""An input's entry in the job, and the questions that only a fuller entry can answer."""

import datetime
import json
from dataclasses import dataclass, field
from typing import Any, TypeVar

from ratecube.errors import without_credentials

Value = TypeVar("Value")


@dataclass
class Source:
    """A reader that meets a doubt assumes an answer and goes on, so that one message asks all."""

    key: str  # in the job, such as "vols"
    location: Any  # an absolute path or a URL, maybe a pattern; or a pandas or xarray object
    given: dict[str, Any] = field(default_factory=dict)  # the entry's keys, as they were written
    remarks: list[str] = field(default_factory=list)  # what ``check`` says of how it was read
    _assumed: dict[str, Any] = field(default_factory=dict)
    _doubts: list[str] = field(default_factory=list)

    @property
    def name(self) -> str:
        is_file = isinstance(self.location, str)
        return without_credentials(self.location) if is_file else f"the {self.key} table"

    def get(self, key: str) -> Any:
        return self._assumed.get(key, self.given.get(key))

    def assume(self, key: str, value: Value, doubt: str) -> Value:
        """``doubt`` names the place, the cause and the other answers."""
        if key not in self._assumed:
            self._assumed[key] = value
            self._doubts.append(doubt)
        return value

    def is_in_doubt(self, key: str) -> bool:
        return key in self._assumed

    def forget(self, *keys: str) -> None:
        """Leave keys out of the entry that is printed."""
        self._assumed.update(dict.fromkeys(keys))

    def remark(self, text: str) -> None:
        if text not in self.remarks:
            self.remarks.append(text)

    def questions(self) -> list[str]:
        """The lines of a message, the last of which ends on the entry to write."""
        if not self._doubts:
            return []
        keys = {"path": self.location} | self.given | self._assumed
        entry = ", ".join(
            f"{key} = {_toml(value)}" for key, value in keys.items() if value is not None
        )
        advice = f"Write this in the job, corrected where it is wrong: {self.key} = {{ {entry} }}"
        return [*self._doubts[:-1], f"{self._doubts[-1]} {advice}"]


def _toml(value: object) -> str:
    if isinstance(value, datetime.date):
        return value.isoformat()
    if isinstance(value, str):
        return json.dumps(without_credentials(value), ensure_ascii=False)
    return json.dumps(value) if isinstance(value, int | float) else '"<your table>"'
