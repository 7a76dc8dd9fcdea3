"""From the labels and dates that a user typed to those of a store."""

import contextlib
import datetime

import numpy as np

from ratecube.errors import InputError, suggest
from ratecube.report.reader import Array


def as_date(given: object) -> np.datetime64:
    """Only ISO text, so that no day is taken for a month."""
    try:
        return np.datetime64(datetime.datetime.fromisoformat(str(given)).date())
    except ValueError:
        raise InputError(f"{str(given)!r} is not a date. Write it as YYYY-MM-DD.") from None


def position_of(given: object, dim: str, labels: Array) -> int:
    if labels.dtype.kind == "M":
        gaps = abs(labels - (date := as_date(given)))
        if labels[gaps.argmin()] != date:
            raise InputError(f"There is no date {date}. The nearest is {labels[gaps.argmin()]}.")
        return int(gaps.argmin())
    is_number = labels.dtype.kind in "fi"
    with contextlib.suppress(ValueError):
        return int(labels.tolist().index(float(str(given)) if is_number else str(given)))
    known = [f"{label:g}" if is_number else label for label in labels.tolist()]
    raise InputError(f"There is no {dim} {str(given)!r}. {suggest(str(given), known)}")
