"""One date's screened cube on a grid that holds every label in play, in a model's own terms."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ratecube.kernels.arrays import Array, Bools, Floats
from ratecube.kernels.option_prices import black_from_normal, normal_from_black
from ratecube.market.smiles import has_wings
from ratecube.market.surfaces import complete_smiles, fill_gaps


@dataclass(frozen=True)
class Cube:
    """Arrays are (expiry, tenor[, offset]), in decimals."""

    expiry_years: Floats  # to the expiry's date
    tenor_years: Floats
    offsets: Floats
    vols: Floats  # normal; NaN where there is no quote
    forwards: Floats
    shifts: Floats | None  # None for a model of normal vols
    is_black: bool  # the quotes were Black vols, and are fitted as such

    @property
    def centre(self) -> int:
        return int(np.searchsorted(self.offsets, 0))

    @property
    def has_wings(self) -> Bools:
        return has_wings(self.vols)

    @cached_property
    def atm(self) -> Floats:
        return fill_gaps(self.vols[..., self.centre], self.expiry_years, self.tenor_years)

    def completed(self, values: Floats, given: Bools, *, hold: bool = True) -> Floats:
        return complete_smiles(values, given, self.expiry_years, self.tenor_years, hold=hold)

    def with_only(self, tenor: int, *, hiding: int) -> "Cube":
        """One tenor's quotes, without the wings of one expiry."""
        vols = np.full_like(self.vols, np.nan)
        vols[:, tenor] = self.vols[:, tenor]
        vols[hiding, tenor, self.offsets != 0] = np.nan
        return replace(self, vols=vols)

    def terms(self, offsets: Floats) -> tuple[Floats, Floats, Floats]:
        """(expiry, tenor, offset): shifted forwards, shifted strikes, and years."""
        forwards = (self.forwards + (0 if self.shifts is None else self.shifts))[..., None]
        strikes = forwards + offsets
        years = np.broadcast_to(self.expiry_years[:, None, None], strikes.shape)
        return np.broadcast_to(forwards, strikes.shape), strikes, years

    def below_shift(self, offsets: Floats) -> Bools:
        forwards, strikes, _ = self.terms(offsets)
        return (np.minimum(forwards, strikes) <= 0) & (self.shifts is not None)

    def points(self, offsets: Floats, beta: float) -> Floats:
        """(expiry, tenor, offset, 3) as in ``kernels.smile_models``. NaN below the shift."""
        forwards, strikes, years = self.terms(offsets)
        if self.shifts is None:
            return np.stack([0 * years + offsets, years, np.ones_like(years)], axis=-1)
        forwards = np.where(self.below_shift(offsets), np.nan, forwards)
        power = (forwards * strikes) ** (0.5 * (1 - beta))
        return np.stack([np.log(strikes / forwards), years, power], axis=-1)

    def converted(self, vols: Floats, offsets: Floats, *, to_normal: bool) -> Floats:
        """Between normal vols and the model's. NaN where there is none."""
        usable, out = (vols > 0) & ~self.below_shift(offsets), np.full(vols.shape, np.nan)
        forwards, strikes, years = (own[usable] for own in self.terms(offsets))
        convert = normal_from_black if to_normal else black_from_normal
        found: Array = vols[usable]
        out[usable] = found if self.shifts is None else convert(forwards, strikes, found, years)
        return np.where(out > 0, out, np.nan)

    @cached_property
    def model_quotes(self) -> Floats:
        return self.converted(self.vols, self.offsets, to_normal=False)

    @cached_property
    def weights(self) -> Floats:
        """From an error in the model's vol to bp of the quotes' own: the ratio of their vegas."""
        if self.shifts is None or self.is_black:
            return np.full(self.vols.shape, 1e4)
        forwards, _, years = self.terms(self.offsets)
        deviations, x = self.model_quotes * np.sqrt(years), self.points(self.offsets, 1.0)[..., 0]
        squares = (
            self.offsets**2 / (self.vols**2 * years) - (0.5 * deviations - x / deviations) ** 2
        )
        return np.asarray(1e4 * forwards * np.exp(0.5 * squares))
