"""The weights that turn exposure profiles into xVA and the Basel measures."""

from dataclasses import dataclass

import numpy as np

from ratecube.kernels.arrays import Floats, Ints
from ratecube.market.credit import bootstrap_survival
from ratecube.market.curves import Curve
from ratecube.market.periods import add_months
from ratecube.scenarios.analysis import Arrays
from ratecube.scenarios.exposure.book import Book
from ratecube.scenarios.exposure.declarations import ExposureSettings
from ratecube.scenarios.inputs import Inputs, needed


def survival(inputs: Inputs, discount: Curve, days: Ints, hazard_bp: float) -> Floats:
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
    log_survival -= hazard_bp / 1e4 * years
    log_survival[~(np.diff(log_survival) <= 1e-15).all(axis=1)] = np.nan
    return np.exp(np.minimum.accumulate(log_survival, axis=1))


@dataclass(frozen=True)
class Weights:
    """All but the first are (netting set, horizon), and zero at today's horizon."""

    discount: Floats
    cva: Floats
    dva: Floats
    fca: Floats
    fba: Floats
    first_year: Floats


def make_weights(book: Book, discount: Curve, alive: Floats, settings: ExposureSettings) -> Weights:
    days = discount.day + book.grid_days
    years, bonds = discount.years(days), discount.discount(days)
    own = np.exp(-settings.own_hazard_rate_pct / 100 * years)
    funded = alive[:, :-1] * own[:-1] * bonds[:-1] / bonds[1:]
    year = np.minimum(add_months(days[:1], 12) - days[0], book.last_days)[:, None]
    by_period = (
        (1 - book.sets.recovery[:, None]) * (alive[:, :-1] - alive[:, 1:]),
        np.tile((1 - settings.own_recovery_pct / 100) * (own[:-1] - own[1:]), (len(alive), 1)),
        funded * np.expm1(settings.borrowing_spread_bp / 1e4 * np.diff(years)),
        funded * np.expm1(settings.lending_spread_bp / 1e4 * np.diff(years)),
        np.diff(np.minimum(book.grid_days, year)) / np.maximum(year, 1),
    )
    return Weights(bonds, *(np.pad(weights, ((0, 0), (1, 0))) for weights in by_period))


def _over_horizons(values: Floats) -> Floats:
    """Summed in order, so that the empty horizons which other dates add cannot change a digit."""
    return values.cumsum(axis=2)[..., -1]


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
    cva = _over_horizons(weights.cva * epe)

    # What a minimum transfer or an independent amount adds belongs to no trade: share it by size.
    size, count = np.abs(mean(shares)), len(pooled)
    size = np.where(np.bincount(set_of_trade, size, count)[set_of_trade] > 0, size, 1.0)
    left_over = cva - [np.bincount(set_of_trade, own, count) for own in shares]
    portion = size / np.bincount(set_of_trade, size, count)[set_of_trade]
    by_scramble = {
        "epe": epe,
        "ene": ene,
        "basel_ee": basel_ee,
        "effective_ee": effective_ee,
        "effective_epe": _over_horizons(weights.first_year * effective_ee),
        "cva": cva,
        "dva": _over_horizons(weights.dva * ene),
        "fca": _over_horizons(weights.fca * epe),
        "fba": _over_horizons(weights.fba * ene),
        "trade_cva": shares + portion * left_over[:, set_of_trade],
    }
    results = {}
    for name, values in by_scramble.items():
        # Measured from the first scramble, so that a certain value has no error at all.
        gaps = values - values[0]
        results[name] = values[0] + mean(gaps)
        results[f"{name}_stderr"] = np.sqrt(mean((gaps - mean(gaps)) ** 2) / (len(sizes) - 1))
    return results
