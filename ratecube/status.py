"""Why a cell holds what it holds. The codes are part of the store format: only ever add one."""

from enum import IntEnum


class Status(IntEnum):
    meaning: str

    def __new__(cls, code: int, meaning: str = "") -> "Status":
        member = int.__new__(cls, code)
        member._value_ = code
        member.meaning = meaning
        return member

    OK = 0, "computed"
    PENDING = 1, "not computed yet"
    NO_CURVE = 2, "the date has no curve"
    REJECTED = 3, "the screen rejected the date's vols"
    NEGATIVE_VOL = 4, "the scenario takes a vol to zero or below"
    TOO_FEW_QUOTES = 5, "too few quotes to fit the model"
    FIT_FAILED = 6, "the fit did not converge"
    ON_BOUND = 7, "a parameter is on its bound; the results are kept"
    PARTIAL = 8, "some parts failed, and a finer status says which; the rest are kept"
    SHORT_HISTORY = 9, "too few accepted dates so far; history_needed says how many it takes"
    MISSING_FIXING = 10, "a past fixing is missing; add it to the fixings file"
    EXERCISE_UNKNOWN = 11, "a physical option has expired; replace it by its swap, or remove it"
    NO_HAZARD_RATE = 12, "no CDS quote yet, or it or the scenario needs a hazard rate below zero"
    NO_POSITIVE_SIGMA = 13, "no positive sigma fits an expiry of the strip; the results are kept"
    TOO_VOLATILE = 14, "the model spreads rates too widely to simulate this far"
    BROKEN_CUBE = 15, "the date's cube is broken: many smiles lie far off their ATM quotes"
    RAGGED_CUBE = 16, "the date's cube lacks some smiles; the fit to the rest is kept"
    COLLAPSED_WINGS = 17, "smiles with collapsed wings were left out; the fit to the rest is kept"
    RUNG_FAILED = 18, "a ladder's bump could not be valued, and is NaN; the rest is kept"
    BELOW_SHIFT = 19, "the strike or forward is at or below minus the shift; raise shift_pct"
    NO_MODEL_VOL = 20, "the model's formula turns negative there, or no vol has its price"
    EXPLODES = 21, "the model's bonds are infinite before the last payment; lower eta"
    NOT_FITTED = 22, "it has no quotes, or lies outside the expiries that are fitted"
    OFF_THE_YEARS = 23, "the model takes only expiries and tenors of whole years"
    NEGATIVE_FORWARD = 24, "the model takes only forward rates above zero"

    @property
    def label(self) -> str:
        return self.name.lower()


KEEPS_RESULTS = (
    Status.OK,
    Status.ON_BOUND,
    Status.PARTIAL,
    Status.NO_POSITIVE_SIGMA,
    Status.RAGGED_CUBE,
    Status.COLLAPSED_WINGS,
    Status.RUNG_FAILED,
)
