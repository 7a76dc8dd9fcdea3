"""Netting sets: whom a book faces, and on what collateral terms."""

from dataclasses import dataclass

import numpy as np

from ratecube.kernels.arrays import Array, Bools, Floats, Ints


@dataclass(frozen=True)
class NettingSets:
    """Amounts are money, and the terms bind both sides alike."""

    names: Array
    counterparty: Array
    hazard_rate: Floats  # NaN where CDS quotes give it
    recovery: Floats
    threshold: Floats  # infinite where no margin is called
    minimum_transfer: Floats
    independent_amount: Floats  # held by us; negative if we posted it
    margin_period_days: Ints

    def __len__(self) -> int:
        return self.names.size

    @property
    def margined(self) -> Bools:
        return np.isfinite(self.threshold)
