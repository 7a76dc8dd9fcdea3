"""What inputs share: finding a date, and digests of their content."""

import hashlib
import json
from collections.abc import Sequence

import numpy as np

from ratecube.kernels.arrays import Floats, Ints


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
    content = np.empty((1 + len(tables), order.size), dtype=np.uint64)
    content[0], values = label_codes[order].view(np.uint64), content[1:].view(np.float64)
    digests = {}
    for day, *rows in zip(days.astype("M8[D]").astype(str).tolist(), *tables, strict=True):
        for own, row in zip(values, rows, strict=True):
            own[:] = row[order]
        given = content.compress(values[0] == values[0], axis=1)
        digests[day] = hashlib.sha256(given.data).hexdigest()[:12]
    return digests


def digest_columns(columns: object) -> str:
    """A digest of a dataclass whose fields are arrays, or tuples of them.

    Columns of zeros are left out, so that a new one which defaults to zero spoils no store.
    """
    used = {
        name: column
        for name, column in vars(columns).items()
        if isinstance(column, tuple) or column.astype(bool).any()
    }
    content = json.dumps(used, default=np.ndarray.tolist, sort_keys=True)
    return hashlib.sha256(content.encode()).hexdigest()
