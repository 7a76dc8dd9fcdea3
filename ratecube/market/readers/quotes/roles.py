"""Which column of a table of quotes is which, by its heading."""

import re
from collections.abc import Sequence

from ratecube.market.readers.columns import Column, cell_text, objects
from ratecube.market.readers.tables.headers import column_name
from ratecube.market.readers.tables.spelling import is_number

OFFSET = "strike_offset_bp"
_LENGTHS = {"y|yrs?|years?": "", "m|mo|months?": "M", "d|days?": "D"}
_LENGTH = rf"(?:_(?:in_)?(?:{'|'.join(_LENGTHS)}))?"
# Patterns over a column's name. A role goes to the first that matches, and so does a column.
_SHARED = (
    ("date", "date"),
    ("date", r"(?:as_?of|valuation|val|quote|curve|market|business|pricing|cob)(?:_?date)"),
    ("date", r"as_?of|cob|(?:trade|reference|observation|value)_?date|dates|datum|timestamp"),
    ("currency", "currency|ccy"),
)
_OF_VOLS = (
    ("expiry", rf"(?:opt(?:ion)?_?)?(?:expiry|expiries|expiration|exp)(?:_tenor|_term)?{_LENGTH}"),
    ("expiry", rf"opt(?:ion)?(?:_?(?:tenor|term|maturity))?{_LENGTH}"),
    ("tenor", rf"(?:swap_?|underlying_?)?(?:tenors?|tail){_LENGTH}"),
    ("tenor", rf"(?:(?:swap|underlying)(?:_?(?:term|length|maturity))?|term|maturity){_LENGTH}"),
    ("expiry", rf"maturity{_LENGTH}"),
    (OFFSET, r"(?:strike_?|atm_?)?offset(?:_?(?:bp|pct|decimal))?"),
    (OFFSET, r"(?:strike_?spread|relative_?strike|moneyness|strike)(?:_?(?:bp|pct|decimal))?"),
    ("ticker", "ticker|security|swaption|label"),
    ("shift_pct", "shift_?pct"),
)
_OF_CURVES = (
    ("tenor", rf"tenors?{_LENGTH}"),
    ("maturity_date", r"(?:maturity|pillar|end|payment)_?date|date_de_fin|end"),
    ("tenor", rf"(?:term|pillar|maturity|period|time_to_maturity|ttm|time|t){_LENGTH}"),
    ("tenor", r"years?|months|days|year_?frac(?:tion)?"),
    ("start", r"(?:start|effective)(?:_?date)?|date_de_debut"),
    ("curve", r"curve(?:_?(?:name|id))?"),
    ("ticker", "ticker|security"),
)


def find_roles(header: Sequence[str], *, of_curves: bool) -> dict[str, int]:
    """The position of the column that has each role."""
    names = {number: column_name(text) for number, text in enumerate(header) if text}
    roles: dict[str, int] = {}
    for role, pattern in (*_SHARED, *(_OF_CURVES if of_curves else _OF_VOLS)):
        matches = (number for number, name in names.items() if re.fullmatch(pattern, name))
        if role not in roles and (number := next(matches, None)) is not None:
            roles[role] = number
            del names[number]
    return roles


def with_heading_unit(column: Column, heading: str, role: str) -> Column:
    """Bare labels take the unit that their heading names: months or days, or % for strikes."""
    last = column_name(heading).rpartition("_")[2]
    if role == OFFSET:
        suffix = {"pct": "%", "decimal": "e4"}.get(last, "")
    else:
        lengths = _LENGTHS.items() if role in ("expiry", "tenor") else ()
        suffix = next((own for words, own in lengths if re.fullmatch(words, last)), "")
    if not suffix:
        return column
    cells, codes = column.distinct()
    texts = [own + suffix * (is_number(own) and own[-1].isdigit()) for own in map(cell_text, cells)]
    return Column(objects(texts)[codes])
