"""ORE's market data file: a date, a key such as SWAPTION/RATE_NVOL/EUR/5Y/10Y/ATM, and a value."""

import re

import numpy as np

from ratecube.errors import InputError
from ratecube.market.readers.columns import Column, cell_text, objects
from ratecube.market.readers.quotes.roles import OFFSET
from ratecube.market.readers.sheet import Sheet
from ratecube.market.readers.source import Source
from ratecube.market.readers.tables.spelling import is_date
from ratecube.market.readers.tables.table import Table

_KEY = re.compile(r"[A-Z_]+/[A-Z_]+/[^/]+/\S+", re.IGNORECASE)
_SWAPTION = r"SWAPTION/(?P<type>{})/(?P<currency>\w+)/(?:(?P<curve>[A-Z][^/]*)/)?"
_VOL = re.compile(
    _SWAPTION.format("RATE_NVOL|RATE_S?LNVOL")
    + r"(?P<expiry>[^/]+)/(?P<tenor>[^/]+)/(?:ATM|SMILE/(?P<strike>[^/]+))(?:/[PR])?"
)
_SHIFT = re.compile(_SWAPTION.format("SHIFT") + r"(?P<tenor>[^/]+)")
_CURVES = tuple(
    re.compile(rf"(?P<type>{kind})/RATE/(?P<currency>\w+)/{middle}/(?P<tenor>[^/]+)")
    for kind, middle in (
        ("ZERO", r"(?P<curve>[^/]+)/(?P<day_count>.+)"),
        ("DISCOUNT", r"(?P<curve>[^/]+)"),
        ("IR_SWAP", r"(?:[^/]+/)?[0-2]D/(?P<curve>[^/]+)"),  # named by its floating period
    )
)
_TYPES = {
    "RATE_NVOL": "normal",
    "RATE_LNVOL": "black",
    "RATE_SLNVOL": "black",
    "ZERO": "zero",
    "DISCOUNT": "discount",
    "IR_SWAP": "par",
}


def is_ore_market(sheet: Sheet) -> bool:
    return len(sheet.columns) > 2 and any(
        is_date(date) and _KEY.fullmatch(key) for date, key, *_ in sheet.head
    )


def read_ore_market(sheet: Sheet, source: Source, *, of_curves: bool) -> Table:
    """The lines of swaption vols, or of curves, in every currency and of every type."""
    dates, keys, values = sheet.columns[:3]
    distinct, codes = keys.distinct()
    texts = [cell_text(key).upper() for key in distinct]
    patterns = _CURVES if of_curves else (_VOL,)
    matches = [next(filter(None, (own.fullmatch(key) for own in patterns)), None) for key in texts]
    days, day_codes = dates.distinct()
    is_live = np.array([not cell_text(day).startswith("#") for day in days])[day_codes]
    kept = np.flatnonzero(np.array(list(map(bool, matches)))[codes] & is_live)
    if not kept.size:
        wanted = "ZERO, DISCOUNT or IR_SWAP" if of_curves else "SWAPTION"
        raise InputError(f"{sheet.name}: this ORE file has no {wanted} quotes. Check the path.")
    fields = [match.groupdict() if match else {} for match in matches]
    for own in filter(None, fields):
        own[OFFSET] = f"{strike}e4" if (strike := own.get("strike")) else "ATM"
        own["is_shifted"] = own["type"] == "RATE_SLNVOL" or None
        own["type"] = _TYPES[own["type"]]
    names = ["type", "currency", "curve", "tenor"]
    names += ["day_count"] if of_curves else ["expiry", OFFSET]
    columns = {own: Column(objects([key.get(own) for key in fields])[codes[kept]]) for own in names}
    columns |= {"date": dates.take(kept), "quote": values.take(kept)}
    if any(own.get("is_shifted") for own in fields):
        shifts = {
            (day_codes[row], match["currency"], match["tenor"]): values.texts(row, row + 1)[0]
            for code, match in enumerate(map(_SHIFT.fullmatch, texts))
            if match
            for row in np.flatnonzero((codes == code) & is_live).tolist()
        }
        own_shifts = [
            _shift_pct(shifts, day_codes[row], fields[codes[row]], source) for row in kept
        ]
        columns["shift_pct"] = Column(objects(own_shifts))
    return Table(sheet.name, columns.items(), sheet.rows[kept], source)


def _shift_pct(
    shifts: dict[tuple[int, str, str], str], day: int, key: dict[str, str], source: Source
) -> str:
    if not key.get("is_shifted"):
        return "0"
    if shift := shifts.get((day, key["currency"], key["tenor"])):
        return f"{shift}e2"
    return "" if "shift_pct" in source.given else f"SWAPTION/SHIFT/{key['currency']}/{key['tenor']}"
