"""Static arbitrage in smiles."""

import math

import numpy as np

from ratecube.kernels.arrays import Floats
from ratecube.kernels.jit import kernel
from ratecube.kernels.option_prices import bachelier_price

_SLOPE_TOLERANCE = 1e-9


@kernel
def arbitrage_spans(offsets: Floats, deviations: Floats) -> Floats:
    """(smile, 2): the lowest and highest offsets at which call prices do not fall or are concave.

    deviations : (smile, offset) normal vol x root time, where NaN is passed over.
    """
    spans = np.empty((len(deviations), 2))
    for smile in range(len(deviations)):
        spans[smile, 0] = spans[smile, 1] = math.nan
        earlier, earlier_price, earlier_slope = math.nan, 0.0, -1.0
        for n in range(offsets.size):
            offset, deviation = offsets[n], deviations[smile, n]
            if math.isnan(deviation):
                continue
            # Time values keep their digits in the wings.
            price = bachelier_price(0.0, abs(offset), deviation, 1.0)
            if not math.isnan(earlier):
                intrinsic = min(earlier, 0.0) - min(offset, 0.0)
                slope = (price - earlier_price + intrinsic) / (offset - earlier)
                if slope > _SLOPE_TOLERANCE or slope < earlier_slope - _SLOPE_TOLERANCE:
                    spans[smile, 0] = earlier if math.isnan(spans[smile, 0]) else spans[smile, 0]
                    spans[smile, 1] = offset if slope > _SLOPE_TOLERANCE else earlier
                earlier_slope = slope
            earlier, earlier_price = offset, price
    return spans
