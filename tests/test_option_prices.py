import math

import numpy as np
import pytest
import QuantLib as ql

from ratecube.kernels.option_prices import bachelier_price, black_price, implied_normal_deviation


def test_negative_rates_under_bachelier_and_shifted_black():
    root_years = math.sqrt(2)
    price = bachelier_price(-0.003, -0.005, 0.006 * root_years, 1.0)
    assert price == pytest.approx(0.004478736174, abs=1e-12)
    assert black_price(0.017, 0.015, 0.38001287 * root_years, 1.0) == pytest.approx(
        price, abs=1e-10
    )
    assert math.isnan(black_price(-0.003, -0.005, 0.5, 1.0))


def test_implied_vol_far_from_the_money():
    assert implied_normal_deviation(1.887565603e-19, 0.03, 0.05, 1.0) / 0.5 * 1e4 == pytest.approx(
        50, abs=5e-5
    )
    assert implied_normal_deviation(np.nextafter(0.03 - 0.01, 0), 0.03, 0.01, 1.0) == 0
    assert math.isnan(implied_normal_deviation(0.019, 0.03, 0.01, 1.0))


def test_prices_match_quantlib_and_invert():
    random = np.random.default_rng(0)
    for forward, strike, deviation in random.uniform(0.002, 0.06, (300, 3)):
        sign, kind = (1.0, ql.Option.Call) if strike > forward else (-1.0, ql.Option.Put)
        price = bachelier_price(forward, strike, deviation, sign)
        expected = ql.bachelierBlackFormula(kind, strike, forward, deviation)
        assert price == pytest.approx(expected, abs=1e-15)
        assert implied_normal_deviation(price, forward, strike, sign) == pytest.approx(
            deviation, 1e-9
        )
        expected = ql.blackFormula(kind, strike, forward, 10 * deviation)
        assert black_price(forward, strike, 10 * deviation, sign) == pytest.approx(
            expected, abs=1e-15
        )
