"""What dated inputs share: finding a date, and a digest of each date's content."""

import hashlib
from collections.abc import Sequence

import numpy as np

from ratecube.kernels.arrays import Floats, Ints
from ratecube.market.periods import iso


def find_days(known_days: Ints, days: Ints) -> Ints:
    """The position of each day in the sorted ``known_days``, or -1."""
    positions = np.minimum(np.searchsorted(known_days, days), known_days.size - 1)
    return np.where(known_days[positions] == days, positions, -1)


def digest_by_date(days: Ints, labels: Sequence[str], *tables: Floats) -> dict[str, str]:
    """A digest of each row of the tables (day, label), blind to labels that are NaN in the first.

    So neither a label that first appears later, nor the way a file was saved, changes a date's.
    """
    label_codes = np.array([hashlib.sha256(label.encode()).digest() for label in labels], "S8")
    order = np.argsort(label_codes)
    columns = [label_codes[order], *(table[:, order] for table in tables)]
    digests = {}
    for row, day in enumerate(days):
        given = ~np.isnan(columns[1][row])
        content = [columns[0][given], *(table[row][given] for table in columns[1:])]
        digest = hashlib.sha256(b"".join(part.tobytes() for part in content))
        digests[iso(day)] = digest.hexdigest()[:12]
    return digests
