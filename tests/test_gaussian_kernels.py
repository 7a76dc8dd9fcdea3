"""The models' vols and fits on textbook grids, against QuantLib's and prototypes' tables."""

from functools import partial

import numpy as np
import pytest
from scipy import integrate, optimize, stats

from ratecube.kernels import least_squares, stepped_fit
from ratecube.kernels.decay import decay_integral, simd_decay_integral
from ratecube.kernels.gaussian_loadings import fill_loadings
from ratecube.kernels.hull_white_fit import fit_rows
from ratecube.kernels.hull_white_vols import row_vols, work_space
from ratecube.kernels.mflgm_fit import unit_variances
from ratecube.scenarios.calibration.mflgm import MflgmSettings, fit_mflgm
from tests.support import TENORS, whole_year_swaptions

# expiry, tenor; Hull-White exact, frozen, corrected; G2 the same; Power's Table 2. In bp.
TABLE = [
    (0.25, 2, 99.6632, 99.6635, 99.6631, 88.2856, 88.2859, 88.2856, 164.0453),
    (1, 1, 100.0109, 100.0113, 100.0109, 88.4592, 88.4595, 88.4592, 166.3595),
    (1, 10, 88.3299, 88.3564, 88.3299, 94.5314, 94.5645, 94.5314, 121.9874),
    (5, 5, 89.0672, 89.1017, 89.0672, 97.6131, 97.6588, 97.6131, 123.6136),
    (10, 10, 77.5918, 77.7720, 77.5914, 89.8690, 90.1510, 89.8682, 96.8830),
    (10, 30, 62.1227, 62.8392, 62.1146, None, 73.9696, 72.7745, 69.0864),
    (30, 30, 48.3153, 49.3465, 48.2939, None, 58.6052, 56.8313, 48.7563),
]
TABLE_2_ETA = np.array([0.01454, 0.00835, 0.01129])


def hull_white_vols(swaptions, reversion, sigma, row=0, exact=True):
    """(3, tenor): the vols, and their slopes in a and ln sigma."""
    work = work_space(swaptions)
    row_vols(swaptions, row, reversion, sigma, exact, work)
    return work[:3, : swaptions.annuity.shape[1]]


def stepped_parameters(k1, loading, levels=(1,) * 8):
    return np.array([k1, *loading[:5], loading[5] ** 2, *np.log(levels[1:])])


def mflgm_vols(swaptions, k1, eta):
    return np.sqrt(np.tensordot(np.square(eta), unit_variances(swaptions, k1), 1))


@pytest.mark.parametrize("row", TABLE, ids=lambda row: f"{row[0]}x{row[1]}")
def test_tabulated_vols(row):
    expiry, tenor, exact, frozen, corrected, g2_exact, g2_frozen, g2_corrected, table_2 = row
    swaptions = whole_year_swaptions([expiry], [tenor])

    def stepped_bp(loading, corrected):
        return (
            1e4
            * stepped_fit.stepped_vols(swaptions, stepped_parameters(0.03, loading), corrected)[0]
        )

    one_factor, g2 = (0.01, 0, 0, 0, 0, 0), (0.012, -0.007, 0.01 * np.sqrt(0.51), 0, 0, 0)
    found = [
        1e4 * hull_white_vols(swaptions, 0.03, 0.01)[0, 0],
        stepped_bp(one_factor, False),
        stepped_bp(one_factor, True),
        stepped_bp(g2, False),
        stepped_bp(g2, True),
        1e4 * mflgm_vols(swaptions, 0.05, TABLE_2_ETA)[0, 0],
    ]
    assert found == pytest.approx(
        [exact, frozen, corrected, g2_frozen, g2_corrected, table_2], abs=1e-3
    )
    assert found[2] == pytest.approx(exact, abs=0.002 if tenor <= 10 else 0.03)
    assert g2_exact is None or found[4] == pytest.approx(g2_exact, abs=0.002)


def payer_by_integration(rate, expiry, tenor, strike, reversion, sigma):
    years = np.arange(1.0, tenor + 1)
    flows = (strike + (years == tenor)) * np.exp(-rate * years)
    loadings = np.array([decay_integral(reversion, year) for year in years])
    v = loadings * sigma * np.sqrt(decay_integral(2 * reversion, float(expiry)))

    def swap(z):
        return 1 - flows @ np.exp(-v * z - v * v / 2)

    root = optimize.brentq(swap, -12, 12)
    return (
        np.exp(-rate * expiry) * integrate.quad(lambda z: swap(z) * stats.norm.pdf(z), root, 15)[0]
    )


@pytest.mark.parametrize(
    ("rate", "expiry", "strike", "reversion", "sigma", "price"),
    [
        (0.03, 5, 0.03, 0.0, 0.01, 37_062.05),
        (0.03, 5, 0.03, 1e-9, 0.01, 37_062.05),
        (0.03, 5, 0.03, -0.02, 0.01, 40_862.41),
        (0.03, 5, 0.03, 0.03, 0.01, 32_173.40),
        (-0.005, 2, -0.005, 0.03, 0.006, 15_592.37),
    ],
)
def test_zero_and_negative_reversion_and_rates(rate, expiry, strike, reversion, sigma, price):
    """The known price checks the integral, which then checks the kernel at the money."""
    assert 1e6 * payer_by_integration(rate, expiry, 5, strike, reversion, sigma) == pytest.approx(
        price, abs=0.01
    )
    swaptions = whole_year_swaptions([expiry], [5], lambda t: np.exp(-rate * t))
    vol = hull_white_vols(swaptions, reversion, sigma)[0, 0]
    at_the_money = payer_by_integration(rate, expiry, 5, np.expm1(rate), reversion, sigma)
    found = vol * swaptions.annuity[0, 0] * np.sqrt(expiry / (2 * np.pi))
    assert found == pytest.approx(at_the_money, abs=1e-10)


def test_hull_white_is_exact_with_true_slopes_at_random_parameters():
    random = np.random.default_rng(1)
    for _ in range(25):
        expiry, tenor = random.choice([0.1, 2, 10, 30]), random.choice([1, 7, 30])
        rate, a, sigma = random.uniform([-0.01, -0.02, 0.002], [0.07, 0.3, 0.012])
        swaptions = whole_year_swaptions([expiry], [tenor], lambda t, r=rate: np.exp(-r * t))
        vol, by_reversion, by_log_sigma = hull_white_vols(swaptions, a, sigma)[:, 0]
        price = payer_by_integration(rate, expiry, tenor, np.expm1(rate), a, sigma)
        expected = price / swaptions.annuity[0, 0] / np.sqrt(expiry / (2 * np.pi))
        assert vol == pytest.approx(expected, abs=1e-9)
        up_a, up_sigma = (
            hull_white_vols(swaptions, *bumped)[0, 0]
            for bumped in ((a + 1e-7, sigma), (a, sigma * (1 + 1e-7)))
        )
        assert (up_a - vol) / 1e-7 == pytest.approx(by_reversion, rel=1e-3)
        assert (up_sigma - vol) / 1e-7 == pytest.approx(by_log_sigma, rel=1e-3)


def test_decay_for_loops_matches_quadrature_on_both_sides_of_its_series():
    random = np.random.default_rng(3)
    speeds = [0.0, 1e-9, 0.02499, 0.02501, -0.02499, -0.02501, *random.uniform(-0.5, 3, 20)]
    for speed in speeds:
        expected = [
            integrate.quad(lambda s, a=speed, n=n: (-s) ** n * np.exp(-a * s), 0, 10, epsabs=0)[0]
            for n in (0, 1)
        ]
        assert simd_decay_integral(speed, 10.0) == pytest.approx(expected, rel=1e-12)


def test_hull_white_fits_one_reversion_to_rows_with_gaps():
    nan = np.nan
    quotes = np.array([[76.5556, nan, 64.0544], [nan, 64.8849, nan], [62.3909, nan, 52.1597]]) / 1e4
    fit = fit_rows(whole_year_swaptions([1, 5, 10], [2, 5, 10]), quotes[None])
    assert fit.outcomes == [least_squares.CONVERGED]
    assert fit.reversions == pytest.approx(0.05, abs=5e-6)
    assert fit.sigmas == pytest.approx(0.008, abs=5e-7)


def test_hull_white_recovers_parameters_far_from_its_start():
    random, swaptions = np.random.default_rng(4), whole_year_swaptions()
    for _ in range(20):
        reversions, sigmas = random.uniform(-0.03, 0.8, 18), random.uniform(0.001, 0.015, 18)
        quotes = [hull_white_vols(swaptions, reversions[n], sigmas[n], n)[:1] for n in range(18)]
        fit = fit_rows(swaptions, np.array(quotes))
        assert (fit.outcomes == least_squares.CONVERGED).all()
        assert fit.reversions == pytest.approx(reversions, abs=1e-7)
        assert fit.sigmas[:, 0] == pytest.approx(sigmas, rel=1e-6)


def test_other_tenors_change_no_digit_of_a_hull_white_vol():
    """A flow may fall in a SIMD lane or in the loop's scalar rest."""
    together = whole_year_swaptions()
    for column, tenor in enumerate(TENORS):
        alone = whole_year_swaptions(tenors=[tenor])
        for row in range(18):
            expected = hull_white_vols(together, 0.01, 0.012, row)[:, column]
            assert (hull_white_vols(alone, 0.01, 0.012, row)[:, 0] == expected).all()


def search(residuals, jacobian, start, lower=-np.inf, upper=np.inf):
    start = np.array(start, dtype=float)
    bounds = np.array([np.full_like(start, bound) for bound in (lower, upper)])
    best, outcome = least_squares.minimise(
        residuals, lambda x, _: jacobian(x), start, bounds, 1e-14
    )
    return outcome, best


def test_a_search_on_differences_follows_rosenbrocks_valley():
    def errors(x):
        return np.array([10 * (x[1] - x[0] ** 2), 1 - x[0], x[2]])

    slopes = partial(least_squares.differences, errors, bumps=np.array([1e-8, -1e-8, 0]))
    bounds = np.array([[-5, -5, 0.1], [5, 5, 0.1]])
    best, outcome = least_squares.minimise(errors, slopes, np.array([-1.2, 1, 0.1]), bounds, 1e-14)
    assert outcome == least_squares.CONVERGED
    assert best == pytest.approx([1, 1, 0.1], abs=1e-6)


def test_a_search_that_stays_put_with_large_residuals_has_failed():
    uphill = search(lambda x: x - 50, lambda x: [[-1.0]], [0.0])
    undefined = search(lambda x: x * np.nan, lambda x: [[1.0]], [0.0])
    assert uphill[0] == undefined[0] == least_squares.FAILED


def test_bounded_search_matches_scipy():
    random = np.random.default_rng(2)
    for _ in range(30):
        matrix, target = random.standard_normal((12, 4)), 3 * random.standard_normal(12)
        outcome, best = search(
            lambda x, m=matrix, t=target: m @ x - t, lambda x, m=matrix: m.T, np.zeros(4), -0.5, 0.7
        )
        expected = optimize.lsq_linear(matrix, target, (-0.5, 0.7), method="bvls")
        assert best == pytest.approx(expected.x, abs=1e-6)
        assert (outcome == least_squares.ON_BOUND) == expected.active_mask.any()


@pytest.mark.parametrize(
    ("k1", "eta", "repeat", "expected_k1", "k1_tolerance", "eta_tolerance_bp"),
    [
        (0.02, np.full(3, 0.007), False, 0.02, 1e-5, 0.01),
        (0.03, TABLE_2_ETA, False, 0.02317, 1e-4, np.inf),
        (0.03, TABLE_2_ETA, True, 0.03, 1e-4, 0.05),
    ],
)
def test_mflgm_recovers_its_inputs(k1, eta, repeat, expected_k1, k1_tolerance, eta_tolerance_bp):
    swaptions = whole_year_swaptions()
    target = mflgm_vols(swaptions, k1, eta)
    fit = fit_mflgm(swaptions, target, np.ones_like(target), MflgmSettings(repeat=repeat))
    assert fit.k1 == pytest.approx(expected_k1, abs=k1_tolerance)
    assert 1e4 * np.abs(fit.eta - eta).max() < eta_tolerance_bp


def test_softplus_lifts_the_cap_on_k1():
    swaptions = whole_year_swaptions()
    target = mflgm_vols(swaptions, 0.08, np.full(3, 0.007))
    capped, free = (
        fit_mflgm(swaptions, target, np.ones_like(target), MflgmSettings(k1_form=form)).k1
        for form in ("capped", "softplus")
    )
    assert capped == 0.05
    assert free == pytest.approx(0.08, abs=1e-6)


STEPPED = stepped_parameters(
    0.02, 0.01 * np.array([1, -0.4, 1.2, -0.3, -1, 0.5]), (1, 1, 1.1, 1, 1, 0.9, 0.9, 0.8)
)
COLD_START = stepped_parameters(0.03, 0.008 * np.array([1, -0.3, 0.5, -0.3, -0.2, 0.5]))


def test_stepped_vols_and_refit():
    swaptions = whole_year_swaptions()
    vols = stepped_fit.stepped_vols(swaptions, STEPPED, False)
    nodes = 1e4 * vols.reshape(18, 14)[[0, 4, 8, 17], [0, 9, 4, 13]]
    assert nodes == pytest.approx([75.5436, 92.9518, 90.3373, 53.2717], abs=1e-3)
    fitted = COLD_START.copy()
    held = np.zeros(fitted.size, bool)
    assert stepped_fit.fit_stepped(swaptions, vols, False, fitted, held) == least_squares.CONVERGED
    errors = stepped_fit.stepped_vols(swaptions, fitted, False) - vols
    assert 1e4 * np.sqrt(np.mean(errors**2)) < 0.01


@pytest.mark.parametrize("corrected", [False, True])
def test_stepped_slopes_match_differences(corrected):
    swaptions = whole_year_swaptions()
    slopes = np.empty((14, 252))
    stepped_fit.SteppedPricer(swaptions, corrected).vols(STEPPED, slopes)
    for i, bump in list(enumerate(1e-8 * np.eye(14)))[1:]:
        up, down = (
            stepped_fit.stepped_vols(swaptions, STEPPED + b, corrected) for b in (bump, -bump)
        )
        assert slopes[i] == pytest.approx((up - down) / 2e-8, rel=1e-5, abs=1e-8)


def test_loading_is_the_swap_rates_slope_in_the_factor():
    swaptions, loading = whole_year_swaptions([5], [10]), np.empty(1)
    fill_loadings(swaptions, 0, 0.2, np.empty(10), loading)
    years = np.arange(1, 11)

    def swap_rate(x):
        bonds = np.exp(-0.03 * years - x * (1 - np.exp(-0.2 * years)) / 0.2)
        return (1 - bonds[-1]) / bonds.sum()

    slope = (swap_rate(1e-6) - swap_rate(-1e-6)) / 2e-6
    assert loading[0] * swaptions.rate_scale[0, 0] == pytest.approx(slope, rel=1e-7)
