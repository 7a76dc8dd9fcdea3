"""The engine's own paths: priced again flow by flow, and their quantiles and errors checked."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest
from scipy.special import ndtr, ndtri
from scipy.stats import qmc

from ratecube.kernels import brownian
from ratecube.kernels.elementary import simd_exp, simd_log, simd_normal_cdf, single_log
from ratecube.kernels.polynomials import evaluate_polynomial
from ratecube.scenarios import noise, sobol
from ratecube.scenarios.exposure import program, quantiles, simulation
from ratecube.scenarios.exposure.features import Features
from tests.portfolios import REVERSION, SIGMA, TODAY, exposure, mixed_book, random_book, trade


@pytest.fixture
def paths(monkeypatch):
    """By name, the batches of each pass over the paths: the pilot's first, and then the run's."""
    passes, run, add_batch = [], simulation.Simulation._run, simulation.add_batch

    def run_and_note(self, *arguments, **options):
        passes.append({"days": self._compiled.days, "states": [], "deflators": [], "exposures": []})
        return run(self, *arguments, **options)

    def add_and_keep(own, work, *rest):
        work = work._replace(exposures=np.empty((own.entries.size, work.scratch.size)))
        add_batch(own, work, *rest)
        for name in ("states", "deflators", "exposures"):
            passes[-1][name].append(getattr(work, name).copy())

    monkeypatch.setattr(simulation.Simulation, "_run", run_and_note)
    monkeypatch.setattr(simulation, "add_batch", add_and_keep)
    return passes


def textbook_bond(day, maturity, scaled_state):
    """Brigo and Mercurio's formula on a flat 3%, where the state spans eight deviations."""
    a, t, length = REVERSION, day / 365, (maturity - day) / 365
    loading, variance = -np.expm1(-a * length) / a, -(SIGMA**2) * np.expm1(-2 * a * t) / (2 * a)
    excess_rate = 8 * np.sqrt(variance) * scaled_state + (SIGMA * np.expm1(-a * t) / a) ** 2 / 2
    return np.exp(-0.03 * length - loading * excess_rate - loading**2 * variance / 2)


def test_each_path_matches_pricing_every_coupon_on_it(paths):
    random, rows, coupons = np.random.default_rng(2), [], []
    for _ in range(12):
        start = pd.Timestamp(TODAY) + pd.Timedelta(days=int(random.integers(1, 300)))
        months, count = int(random.choice([3, 6, 12])), int(random.integers(2, 25))
        dates = pd.DatetimeIndex(start + pd.DateOffset(months=months * n) for n in range(count + 1))
        side, rate = random.choice([-1, 1]), random.uniform(0.02, 0.04)
        terms = {"fixed_period": f"{months}M", "float_period": f"{months}M"}
        terms |= {"direction": "pay" if side > 0 else "receive", "fixed_rate_pct": 100 * rate}
        rows.append(trade("swap", dates[0], dates[-1], **terms))
        days = (dates - pd.Timestamp(TODAY)).days
        coupons += [(days[n], days[n + 1], 1e6 * side, rate) for n in range(count)]
    margin = {"threshold": 8e3, "minimum_transfer": 5e3, "margin_period_days": 20}
    found = exposure(*rows, sets={"A": margin | {"independent_amount": 700}}, paths=64)
    run = {name: np.hstack(values) for name, values in paths[1].items()}
    states, deflators = (
        dict(zip(run["days"], run[n], strict=True)) for n in ("states", "deflators")
    )

    def value(day, paid_after):
        total = 0.0
        for start, end, notional, rate in coupons:
            if end > paid_after:
                seen = min(start, day)
                growth = np.divide(*(textbook_bond(seen, d, states[seen]) for d in (start, end)))
                amount = notional * (growth - 1 - rate * (end - start) / 365)
                total += amount * textbook_bond(day, end, states[day])
        return total

    horizons = (found.dates[:-1] - found.dates[0]).astype(int)
    balance, earlier, expected = 0.0, 0, []
    for day in horizons:
        called = max(day - 20, 0)
        balance *= deflators[earlier] / deflators[called]
        target = value(called, day) - np.clip(value(called, day), -8e3, 8e3)
        balance, earlier = np.where(abs(target - balance) >= 5e3, target, balance), called
        expected.append(value(day, day) - balance * deflators[called] / deflators[day] - 700)
    np.testing.assert_allclose(run["exposures"], expected[1:], rtol=0, atol=2e-3)
    deflated = np.array(expected) * [deflators[day] for day in horizons]
    np.testing.assert_allclose(found.epe[0, :-1], deflated.clip(0).mean(axis=1), atol=1e-3)


LEVELS = [0.01, 0.5, 0.9, 0.975, 0.9999]


def check_pfe(paths, count):
    sets = {"A": {}, "B": {"threshold": 0, "margin_period_days": 10}, "C": {}}
    rows = [*mixed_book(), *mixed_book(netting_set="B")]
    rows.append(trade("swap", end="8Y", fixed_rate_pct=5.0, netting_set="C"))
    found = exposure(*rows, sets=sets, quantiles=LEVELS, paths=count)
    sample = np.sort(np.hstack(paths[1]["exposures"]), axis=1)
    assert sample.shape[1] == count
    exact = sample[:, np.floor(np.array(LEVELS) * (count - 1) + 0.5).astype(int)].clip(0)
    by_entry = found.pfe[:, 1:-1].transpose(1, 0, 2).reshape(exact.shape)
    np.testing.assert_allclose(by_entry, exact, rtol=1e-3, atol=0)


@pytest.mark.parametrize("count", [50, 3001, 40_000])
def test_pfe_is_within_a_thousandth_of_the_sample_quantile(paths, count):
    check_pfe(paths, count)
    assert len(paths) == 2


def test_a_quantile_that_leaves_its_bracket_is_counted_again(paths, monkeypatch):
    monkeypatch.setattr(quantiles, "_BRACKET_DEVIATIONS", 0.0)
    check_pfe(paths, 20_000)
    assert len(paths) > 2


def test_standard_errors_are_the_spread_between_seeds():
    sets = {"A": {}, "B": {"threshold": 0, "margin_period_days": 10}}
    rows = [*mixed_book(), *mixed_book(netting_set="B")]
    runs = [exposure(*rows, sets=sets, seed=seed, grid="1Y", paths=2048) for seed in range(40)]
    for name in ("cva", "effective_epe", "trade_cva", "epe"):
        means, errors = (np.array([getattr(r, n) for r in runs]) for n in (name, f"{name}_stderr"))
        varies = errors.min(axis=0) > 1e-6
        ratio = means.std(axis=0, ddof=1)[varies] / np.sqrt((errors**2).mean(axis=0))[varies]
        assert 0.65 < ratio.min() <= ratio.max() < 1.4, name


def test_a_small_shock_moves_cva_far_less_than_its_error():
    """So every scenario has the same random numbers."""
    base, shocked = (exposure(*mixed_book(), shock={"rates_bp": bp}) for bp in (0, 0.001))
    assert 0 < abs(shocked.cva - base.cva) < 0.01 * base.cva_stderr


def test_memory_does_not_grow_with_the_paths():
    exposure(trade())  # loads the kernels
    tracemalloc.start()
    exposure(trade(), paths=2**21)
    peak_bytes = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak_bytes < 2**21 / 2


def test_scrambled_points_keep_sobols_strata():
    directions, rows = sobol.sobol_directions(10), np.arange(6)
    plain = qmc.Sobol(6, scramble=False).random(1024)
    assert (directions[:6, 0] / 2**32 == plain[1]).all()
    keys = np.random.default_rng(0).integers(2**32, size=(6, 2), dtype=np.uint32)
    batches = np.empty((4, 6, 256))
    for n, batch in enumerate(batches):
        brownian.draw_normals(directions, keys, 256 * n, rows, batch)
    normals, edges = np.hstack(batches), ndtri(np.arange(1025) / 1024)
    assert (np.sort(normals) >= edges[:-1] - 2e-6).all()
    assert (np.sort(normals) <= edges[1:] + 2e-6).all()
    assert (np.histogram2d(*normals[:2], bins=edges[::32])[0] == 1).all()


def test_the_directions_from_scipys_table_are_those_of_its_points():
    np.testing.assert_array_equal(sobol._from_scipys_table(19), sobol._from_scipys_points(19))


def test_normals_are_within_a_millionth_of_the_quantile():
    random = np.random.default_rng(0)
    lower = np.concatenate([2 ** random.uniform(0, 31, 200_000), np.arange(999), [2**31 - 1]])
    bits = np.append(lower, random.integers(2**31, size=200_000)).astype(np.uint32)
    below, above = np.empty((2, bits.size), np.float32)
    brownian._to_normals(bits, below)
    brownian._to_normals(~bits, above)
    np.testing.assert_allclose(below, ndtri((bits + 0.5) / 2**32), rtol=0, atol=1e-6)
    np.testing.assert_array_equal(above, -below)
    assert abs(np.mean(below - ndtri((bits + 0.5) / 2**32))) < 1e-7


@pytest.mark.parametrize("terms", [4, 8, 12, 16, 28])
def test_polynomials_are_numpys(terms):
    coefficients, x = np.random.default_rng(terms).normal(size=terms), np.linspace(-1, 1, 77)
    evaluate_polynomial(coefficients, x, found := np.empty(x.size))
    np.testing.assert_allclose(found, np.polyval(coefficients[::-1], x), rtol=0, atol=1e-13)


def test_folding_tables_into_a_small_book_changes_nothing(monkeypatch):
    terms = {"model": "mixture_skew", "sets": {"A": {"threshold": 0, "margin_period_days": 10}}}
    fold, was_folded = Features.folded_into, []

    def fold_and_note(self, program):
        folded = fold(self, program)
        was_folded.append(folded is not program)
        return folded

    monkeypatch.setattr(Features, "folded_into", fold_and_note)
    folded = exposure(*mixed_book(), **terms)
    monkeypatch.setattr(Features, "folded_into", lambda self, program: program)
    plain = exposure(*mixed_book(), **terms)
    assert was_folded == [True]
    for name in ("epe", "ene", "trade_cva"):
        np.testing.assert_allclose(getattr(folded, name), getattr(plain, name), rtol=0, atol=1e-3)


@pytest.mark.parametrize("seed", range(4))
def test_a_program_is_the_same_however_its_days_are_batched(seed, monkeypatch):
    rows, terms, _ = random_book(seed)
    rows += mixed_book(netting_set="B")
    together = exposure(*rows, **terms)
    monkeypatch.setattr(program, "_POLYNOMIALS_PER_BATCH", 1)
    apart = exposure(*rows, **terms)
    for name in ("epe", "ene", "trade_cva"):
        np.testing.assert_allclose(getattr(apart, name), getattr(together, name), atol=1e-6)


def test_the_bridge_gives_independent_standard_steps():
    days = np.unique(np.append(np.random.default_rng(1).integers(0, 1500, 900), [0, 1500]))
    source = noise.Noise(1, days, days[::-90][::-1][1:], 8192)
    first, second = np.empty((2, days.size, 8192))
    source.fill(source.keys(0), 0, first, second)
    steps = np.vstack([first[1:], second[1:]])
    assert np.abs(steps.mean(axis=1)).max() < 0.05
    errors = np.cov(steps) - np.eye(len(steps))
    assert np.abs(errors.diagonal()).max() < 0.08
    assert np.abs(errors.diagonal(1)).mean() < errors.std() < 1.05 / np.sqrt(8192)


def test_the_simd_functions_match_the_c_librarys():
    x = np.random.default_rng(0).uniform(-1, 1, 2000) ** 3 * 30
    np.testing.assert_allclose(list(map(simd_exp, x)), np.exp(x), rtol=1e-13)
    np.testing.assert_allclose(list(map(simd_log, np.exp(x))), x, rtol=1e-15, atol=1e-15)
    np.testing.assert_allclose(list(map(simd_normal_cdf, x)), ndtr(x), rtol=0, atol=1e-13)
    single = np.exp(x).astype(np.float32)
    np.testing.assert_allclose(list(map(single_log, single)), np.log(single), rtol=3e-7)
