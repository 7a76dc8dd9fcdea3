"""The base of every table in a job file, and its error messages."""

import datetime
import typing
from collections.abc import Callable, Mapping
from typing import Annotated, Any, TypeVar

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, ValidationError

from ratecube.errors import InputError, suggest
from ratecube.market.periods import Period, iso
from ratecube.market.readers.cells import parse_day
from ratecube.market.readers.tables.spelling import NUMERIC_DATE, proven_orders, respell_date


class Settings(BaseModel):
    """Strict: "100" is no number and 1 is not true. Each field's description goes in the docs."""

    model_config = ConfigDict(
        extra="forbid", frozen=True, strict=True, allow_inf_nan=False, defer_build=True
    )


Model = TypeVar("Model", bound=Settings)


def _as_date(value: object) -> object:
    if isinstance(value, str | datetime.date):
        text = str(value)
        if (match := NUMERIC_DATE.fullmatch(text)) and (orders := proven_orders([text])):
            text = respell_date(match, day_first=orders.pop())
        return datetime.date.fromisoformat(iso(parse_day(text)))
    return value


def _as_label(parse: Callable[[str], Period]) -> AfterValidator:
    return AfterValidator(lambda text: parse(text).label)


Date = Annotated[datetime.date, BeforeValidator(_as_date)]
PeriodLabel = Annotated[str, _as_label(Period.parse_positive)]
MonthsLabel = Annotated[str, _as_label(Period.parse_months)]


def read_table(model: type[Model], table: object, job_name: str, place: str) -> Model:
    """Check one table of a job. ``place`` is how the file names it, such as "[market]"."""
    prefix = f"{job_name}, {place}" if place else job_name
    if not isinstance(table, Mapping):
        raise InputError(f"{prefix}: this must be a table of keys and values.")
    try:
        return model.model_validate(dict(table))
    except ValidationError as error:
        lines = (f"{prefix}: {_describe(model, fault)}" for fault in error.errors())
        raise InputError("\n".join(lines)) from None


def _describe(model: type[Settings], fault: Mapping[str, Any]) -> str:
    path = [str(part) for part in fault["loc"] if part != "[key]"]
    key = ".".join(path)
    if fault["type"] == "extra_forbidden":
        for name in path[:-1]:
            annotation: Any = model.model_fields[name].annotation
            model = next(iter(typing.get_args(annotation)), annotation)
        return f"the key {key!r} is unknown. {suggest(path[-1], model.model_fields)}"
    if fault["type"] == "missing":
        return f"the key {key!r} is missing. Add it."
    if fault["type"] == "value_error":
        return f"{key}: {fault['ctx']['error']}".removeprefix(": ")
    return f"{key} {fault['msg'].removeprefix('Input ')}, but it is {fault['input']!r:.60}."
