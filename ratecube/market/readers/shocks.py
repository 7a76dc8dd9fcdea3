"""A file of scenarios, with one shock a row."""

from collections.abc import Callable, Collection
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ratecube.errors import InputError, suggest
from ratecube.market.periods import Period
from ratecube.market.readers.quotes.labels import parse_label

if TYPE_CHECKING:  # a job's keys are checked against the limits here, before any reader is loaded
    from ratecube.market.readers.tables.table import Table

MOST_SHIFT_BP, MOST_VOL_FACTOR = 5_000, 100
_KEYS_OF_SIZE = {
    "rates_bp": ("tenor",),
    "vol_factor": ("expiry", "tenor"),
    "vol_bp": ("expiry", "tenor"),
    "hazard_bp": ("counterparty",),
}
SCENARIO_COLUMNS = ("scenario", "scenario_name", "scenario_id")
_KEYS = ("expiry", "tenor", "counterparty")


class ShockRow(NamedTuple):
    """An empty key stands for all. A size is NaN where the row has none."""

    scenario: str
    expiry: Period | None
    tenor: Period | None
    counterparty: str
    rates_bp: float
    vol_factor: float
    vol_bp: float
    hazard_bp: float


def read_shocks(
    table: "Table",
    expiries: Collection[Period],
    tenors: Collection[Period],
    counterparties: Collection[str],
) -> list[ShockRow]:
    """The collections are what the job's other inputs have. With none, no label is checked."""
    table.adopt({"scenario": SCENARIO_COLUMNS})
    table.refuse_lookalikes(("scenario", *_KEYS, *_KEYS_OF_SIZE))
    table.require("scenario")
    if not any(size in table for size in _KEYS_OF_SIZE):
        raise InputError(
            f"{table.name}, header: there is no shock. Add one of {', '.join(_KEYS_OF_SIZE)}."
        )
    keys = {key: table.values(key, parse_label, None) for key in ("expiry", "tenor")}
    keys["counterparty"] = table.values("counterparty", str, "")
    sizes = {
        size: table.numbers_within(size, -MOST_SHIFT_BP, MOST_SHIFT_BP, np.nan)
        for size in _KEYS_OF_SIZE
        if size != "vol_factor"
    }
    sizes["vol_factor"] = table.numbers_within("vol_factor", 1e-6, MOST_VOL_FACTOR, np.nan)
    given = {size: ~np.isnan(values) for size, values in sizes.items()}
    is_empty = ~np.any(list(given.values()), axis=0) & ~table.is_faulty(*sizes)
    table.fault(is_empty, _always("there is no shock. Fill one in, or remove the row."))
    for size, own in _KEYS_OF_SIZE.items():
        for key in (key for key in _KEYS if key not in own):
            advice = f"{size} takes no {key}. Put it on a row of its own."
            table.fault(given[size] & table.is_filled(key), _always(advice))

    of_vols = given["vol_factor"] | given["vol_bp"]
    for key, known, applies in (
        ("expiry", [label.label for label in expiries], of_vols),
        ("tenor", [label.label for label in tenors], of_vols),
        ("counterparty", list(counterparties), given["hazard_bp"]),
    ):
        texts = [getattr(value, "label", value) or "" for value in keys[key]]
        unknown = applies & ~np.isin(texts, ["", *known]) & bool(known)
        table.fault(unknown, _unknown(key, texts, known))
    names = table.values("scenario")
    table.raise_faults()
    table.refuse_near_names(names, slips=r"\s|\.$")
    places = np.array(list(map(repr, zip(names, *keys.values(), strict=True))), dtype=object)
    for size in _KEYS_OF_SIZE:
        table.refuse_repeats(np.where(given[size], places, np.nan), _always(f"this {size}"))
    table.raise_faults()
    columns = (names, *keys.values(), *(sizes[size].tolist() for size in _KEYS_OF_SIZE))
    return list(map(ShockRow._make, zip(*columns, strict=True)))


def _always(text: str) -> Callable[[int], str]:
    return lambda _: text


def _unknown(key: str, texts: list[str], known: list[str]) -> Callable[[int], str]:
    return lambda at: f"the job has no {key} {texts[at]!r}. {suggest(texts[at], known)}"
