"""The weights that turn exposure profiles into xVA and the Basel measures."""

from dataclasses import dataclass, replace

import numpy as np

from ratecube.kernels.arrays import Floats, Ints
from ratecube.market.credit import bootstrap_survival
from ratecube.market.curves import Curve
from ratecube.market.periods import add_months
from ratecube.scenarios.analysis import Arrays
from ratecube.scenarios.exposure.book import Book
from ratecube.scenarios.exposure.declarations import ExposureSettings
from ratecube.scenarios.inputs import Inputs, needed
from ratecube.scenarios.noise import mean_and_stderr

NAMES = ("cva", "dva", "fca", "fba")
_ROUNDING = 1e-6  # of a set's CVA. Under full and instant margin, its trades' shares are no more


def survival(inputs: Inputs, discount: Curve, days: Ints, hazards_bp: Floats) -> Floats:
    """(netting set, day). NaN for a counterparty with no hazard rate of zero or more."""
    sets, years = needed(inputs.netting_sets), discount.years(days)
    log_survival = -sets.hazard_rate[:, None] * years
    curves: dict[tuple[str, float], Curve | None] = {}
    for n in np.flatnonzero(np.isnan(sets.hazard_rate)):
        name, recovery = key = sets.counterparty[n], sets.recovery[n]
        if key not in curves:
            quotes = needed(inputs.cds).latest(name, discount.day)
            curves[key] = bootstrap_survival(*quotes, recovery, discount)
        if curve := curves[key]:
            log_survival[n] = curve.log_discount(days)
    log_survival -= hazards_bp[:, None] / 1e4 * years
    log_survival[~(np.diff(log_survival) <= 1e-15).all(axis=1)] = np.nan
    return np.exp(np.minimum.accumulate(log_survival, axis=1))


@dataclass(frozen=True)
class Weights:
    """Arrays are (netting set, horizon) or (horizon,). Weights are zero at today's horizon."""

    years: Floats
    discount: Floats
    alive: Floats  # the counterparty's survival
    loss: Floats  # (netting set, 1) given its default
    dva: Floats
    borrowing: Floats  # FCA's weight, for a counterparty that cannot default
    lending: Floats
    first_year: Floats

    @property
    def alive_before(self) -> Floats:
        return np.pad(self.alive[:, :-1], ((0, 0), (1, 0)), "edge")

    @property
    def cva(self) -> Floats:
        return self.loss * (self.alive_before - self.alive)

    def with_hazard(self, added_bp: float) -> "Weights":
        return replace(self, alive=self.alive * np.exp(-added_bp / 1e4 * self.years))


def make_weights(book: Book, discount: Curve, alive: Floats, settings: ExposureSettings) -> Weights:
    days = discount.day + book.grid_days
    years, bonds = discount.years(days), discount.discount(days)
    own = np.exp(-settings.own_hazard_rate_pct / 100 * years)
    funded = own[:-1] * bonds[:-1] / bonds[1:]
    year = np.minimum(add_months(days[:1], 12) - days[0], book.last_days)[:, None]
    by_period = (
        (1 - settings.own_recovery_pct / 100) * (own[:-1] - own[1:]),
        funded * np.expm1(settings.borrowing_spread_bp / 1e4 * np.diff(years)),
        funded * np.expm1(settings.lending_spread_bp / 1e4 * np.diff(years)),
        np.diff(np.minimum(book.grid_days, year)) / np.maximum(year, 1),
    )
    from_today = (np.insert(weights, 0, 0.0, axis=-1) for weights in by_period)
    return Weights(years, bonds, alive, 1 - book.sets.recovery[:, None], *from_today)


def _over_horizons(values: Floats) -> Floats:
    """Summed in order, so that the empty horizons which other dates add cannot change a digit."""
    return values.cumsum(axis=2)[..., -1]


def adjustments(weights: Weights, epe: Floats, ene: Floats) -> Floats:
    """(measure, scramble, netting set), in the order of ``NAMES``."""
    borrowing, lending = (
        weights.alive_before * own for own in (weights.borrowing, weights.lending)
    )
    terms = (weights.cva * epe, weights.dva * ene, borrowing * epe, lending * ene)
    return np.array([_over_horizons(own) for own in terms])


def measures(
    weights: Weights, epe: Floats, ene: Floats, shares: Floats, set_of_trade: Ints, sizes: Floats
) -> Arrays:
    """Each mean and its standard error. Inputs have a first axis of scrambles, of these sizes."""

    def mean(values: Floats) -> Floats:
        return np.asarray(np.average(values, axis=0, weights=sizes))

    basel_ee = epe / weights.discount
    # The peaks are found in the mean: each scramble's own running maximum would be biased high.
    pooled = mean(basel_ee)
    is_peak = pooled == np.maximum.accumulate(pooled, axis=1)
    peak = np.maximum.accumulate(is_peak * np.arange(pooled.shape[1]), axis=1)
    effective_ee = np.take_along_axis(basel_ee, peak[None], axis=2)
    by_name = dict(zip(NAMES, adjustments(weights, epe, ene), strict=True))

    # What a minimum transfer or an independent amount adds belongs to no trade: share it by size.
    size, count = np.abs(mean(shares)), len(pooled)
    has_shares = np.bincount(set_of_trade, size, count) > _ROUNDING * mean(by_name["cva"])
    size = np.where(has_shares[set_of_trade], size, 1.0)
    left_over = by_name["cva"] - [np.bincount(set_of_trade, own, count) for own in shares]
    portion = size / np.bincount(set_of_trade, size, count)[set_of_trade]
    by_scramble = {
        "epe": epe,
        "ene": ene,
        "basel_ee": basel_ee,
        "effective_ee": effective_ee,
        "effective_epe": _over_horizons(weights.first_year * effective_ee),
        **by_name,
        "trade_cva": shares + portion * left_over[:, set_of_trade],
    }
    results = {}
    for name, values in by_scramble.items():
        results[name], results[f"{name}_stderr"] = mean_and_stderr(values, sizes)
    return results
