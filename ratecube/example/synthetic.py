"""Two years of synthetic vols and curves, with two bad prints and one missing curve."""

from typing import Any

import numpy as np
import pandas as pd

from ratecube.kernels.arrays import Floats
from ratecube.market.periods import Period

_EXPIRIES = ("1M", "3M", "6M", "1Y", "2Y", "3Y", "5Y", "7Y", "10Y", "15Y", "20Y", "30Y")
_TENORS = ("1Y", "2Y", "3Y", "5Y", "7Y", "10Y", "15Y", "20Y", "30Y")
_PILLARS = ("3M", "6M", *_TENORS, "50Y")
_OFFSETS_BP = (-200, -100, -50, -25, 0, 25, 50, 100, 200)
_BAD_PRINTS = ("2023-06-15", "2024-05-07")
_NO_CURVE = "2024-08-13"


def _years(labels: tuple[str, ...]) -> Floats:
    return np.array([Period.parse(label).years for label in labels])


def _wander(random: np.random.Generator, days: int, deviation: float) -> Floats:
    """A mean-reverting daily series, with a half-life of about three months."""
    persistence = 0.99
    shocks = random.standard_normal(days) * deviation * np.sqrt(1 - persistence**2)
    return np.convolve(shocks, persistence ** np.arange(days))[:days]


def _tidy(values: Floats, name: str, **axes: Any) -> pd.DataFrame:
    index = pd.MultiIndex.from_product(list(axes.values()), names=list(axes))
    return pd.DataFrame({name: values.ravel()}, index=index).reset_index()


def synthetic_history(seed: int = 1) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Tidy tables of at-the-money normal vols and of zero rates."""
    random = np.random.default_rng(seed)
    dates = pd.bdate_range("2023-01-02", "2024-12-31").strftime("%Y-%m-%d")
    level, front, tilt = (
        _wander(random, len(dates), size)[:, None, None] for size in (0.08, 0.10, 0.05)
    )
    expiry, tenor = _years(_EXPIRIES)[:, None], _years(_TENORS)
    shape = 58 + 50 * np.exp(-expiry / 14 - tenor / 28) + 12 * np.exp(-expiry / 3 - tenor / 5)
    moves = level + front * np.exp(-expiry / 2) + tilt * np.exp(-tenor / 8)
    vols_bp = shape * np.exp(moves + 0.004 * random.standard_normal(moves.shape))
    vols_bp[dates.isin(_BAD_PRINTS), -1, 0] *= 5

    long_rate, slope = (_wander(random, len(dates), size)[:, None] for size in (0.4, 0.5))
    pillar = _years(_PILLARS)
    rates_pct = 3.4 + long_rate + (0.8 + slope) * -np.expm1(-pillar / 2) / (pillar / 2)
    curves = _tidy(rates_pct.round(5), "zero_rate_pct", date=dates, tenor=_PILLARS)
    vols = _tidy(vols_bp.round(3), "normal_vol_bp", date=dates, expiry=_EXPIRIES, tenor=_TENORS)
    return vols, curves[curves.date != _NO_CURVE]


def synthetic_cube(vols: pd.DataFrame) -> pd.DataFrame:
    """Smiles around these vols. They lean toward high rates, and flatten with expiry."""
    cube = vols.merge(pd.DataFrame({"strike_offset_bp": _OFFSETS_BP}), how="cross")
    offset, years = cube.strike_offset_bp / 100, _years(tuple(cube.expiry))
    spreads_bp = 4.5 * offset + 1.8 * offset**2 / (1 + years / 8)
    cube["normal_vol_bp"] = (cube.pop("normal_vol_bp") + spreads_bp).round(3)
    return cube
