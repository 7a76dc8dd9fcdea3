"""The screen for one date's cube."""

import numpy as np

from ratecube.kernels.arrays import Bools, Floats
from ratecube.status import Status

_FURTHEST_NEIGHBOUR_BP = 25
_BEND_PER_SQUARE_BP = 1e-3  # by so much, a true smile may sag between the neighbours
_BROKEN_GAP, _BROKEN_SHARE = 0.25, 0.2
_COLLAPSED_RATIO, _COLLAPSED_SHARE = 0.5, 0.05


def screen_cube(
    quotes_bp: Floats, before_bp: Floats, offsets_bp: Floats, atm_bp: Floats
) -> tuple[Floats, Bools, Status]:
    """Each smile's level, whether its wings have collapsed, and the status of the whole cube.

    The quotes, and those of the date before, are (expiry, tenor, offset).
    """
    has_smile, had_smile = (
        ~np.isnan(own[..., offsets_bp != 0]).all(axis=-1) for own in (quotes_bp, before_bp)
    )
    level_bp = _smile_levels(quotes_bp, offsets_bp, atm_bp)
    collapsed = has_smile & (quotes_bp < _COLLAPSED_RATIO * level_bp[..., None]).any(axis=-1)
    off_level = np.abs(level_bp / atm_bp - 1) > _BROKEN_GAP
    status = Status.OK
    if off_level.sum() > _BROKEN_SHARE * has_smile.sum():
        status = Status.BROKEN_CUBE
    elif (had_smile & ~has_smile).any():
        status = Status.RAGGED_CUBE
    elif collapsed.sum() > _COLLAPSED_SHARE * has_smile.sum():
        status = Status.COLLAPSED_WINGS
    return level_bp, np.asarray(collapsed), status


def _smile_levels(quotes_bp: Floats, offsets_bp: Floats, atm_bp: Floats) -> Floats:
    """Where each smile crosses the forward: on its at-the-money quote, unless that lies off it."""
    distances = np.where(np.isnan(quotes_bp), np.inf, np.abs(offsets_bp))
    gaps, vols = [], []
    for side in (offsets_bp < 0, offsets_bp > 0):
        own = np.where(side, distances, np.inf)
        gaps.append(np.where(own.min(axis=-1) <= _FURTHEST_NEIGHBOUR_BP, own.min(axis=-1), np.nan))
        vols.append(np.take_along_axis(quotes_bp, own.argmin(axis=-1)[..., None], -1)[..., 0])
    between = (vols[0] * gaps[1] + vols[1] * gaps[0]) / (gaps[0] + gaps[1])
    is_off = np.abs(between - atm_bp) > _BEND_PER_SQUARE_BP * gaps[0] * gaps[1]
    return np.where(is_off, between, atm_bp)
