"""Real files, as people saved them, give the values that their index lists."""

import numpy as np
import pytest
import QuantLib as ql

from tests.saved_files import Desk, quotes
from tests.support import SHARED

FOLDER = SHARED / "data/as-saved"
BOOK = "Swap and Swaption Markets.xlsx"
NORMAL = 'type = "normal", unit = "bp"'
pytestmark = pytest.mark.skipif(not FOLDER.is_dir(), reason="../shared/data is absent")


@pytest.fixture
def desk(tmp_path):
    return Desk(tmp_path)


def entry(key, name, keys=""):
    return f"{key} = {{ path = '{FOLDER / name}'{', ' * bool(keys)}{keys} }}"


@pytest.mark.parametrize(
    ("name", "keys", "expected"),
    [
        (
            "vcub_atm.csv",
            f"{NORMAL}, date = 2025-03-18",
            {"2025-03-18 1M 1Y": 75.74, "2025-03-18 5Y 10Y": 92.21, "2025-03-18 30Y 30Y": 62.70},
        ),
        (
            "swaption_vols.xlsx",
            NORMAL,
            {"2019-07-05 5Y 10Y": 74.705, "2019-07-05 3M 1Y": 35.57, "2019-07-08 5Y 10Y": 61.815},
        ),
        (
            "swaptions.csv",
            "",
            {"2023-12-06 3M 10Y": 116.268, "2023-12-06 1Y 10Y": 114.39, "2023-11-30 3M 10Y": 112.8},
        ),
        ("market_20160205.txt", 'type = "normal", currency = "EUR"', {"2016-02-05 5Y 10Y": 78.2}),
    ],
)
def test_normal_vols(desk, name, keys, expected):
    found = quotes(desk.inputs(entry("vols", name, keys)).vols)
    assert {node: found[tuple(node.split())] for node in expected} == pytest.approx(expected)


def test_the_workbook_of_par_rates_and_black_vols(desk):
    stated = 'unit = "pct", date = 2025-01-15'
    curves = entry("curves", BOOK, f'sheet = "OIS (SOFR)", type = "par", {stated}')
    inputs = desk.inputs(curves, entry("cube", BOOK, stated))
    days = np.array([f"{2025 + year}-01-15" for year in range(16)], "M8[D]").astype(int)
    factors, found = inputs.curves.on(days[0]).discount(days), quotes(inputs.cube)

    def par_rate(start, end):
        annuity = np.diff(days)[start:end] / 365 @ factors[start + 1 : end + 1]
        return (factors[start] - factors[end]) / annuity

    assert par_rate(0, 10) == pytest.approx(0.0387555)
    for expiry, tenor, offset, black_vol in ((5, 10, 0, 0.2451), (1, 1, -200, 0.9157)):
        forward, root = par_rate(expiry, expiry + tenor), np.sqrt((days[expiry] - days[0]) / 365)
        terms = (ql.Option.Put, forward + offset / 1e4, forward)
        normal_vol = found["2025-01-15", f"{expiry}Y", f"{tenor}Y", offset] / 1e4
        price = ql.blackFormula(*terms, black_vol * root)
        assert ql.bachelierBlackFormula(*terms, normal_vol * root) == pytest.approx(price)


def test_curves(desk):
    ore = desk.inputs(entry("curves", "market_20160205.txt", 'curve = "BANK_EUR_LEND"')).curves
    assert ore.on(ore.days[0]).log_discount(ore.days[0] + 3653) == pytest.approx(-0.02 * 3653 / 365)
    as_zeros = entry("curves", "zero_curve.xlsx", 'type = "zero", unit = "pct", date = 2019-04-12')
    for line in (
        desk.offered(entry("curves", "zero_curve.xlsx"), "does not state the date"),
        desk.offered(as_zeros, "compounding"),
    ):
        curves = desk.inputs(line).curves
        factor = curves.on(curves.days[0]).discount(np.datetime64("2029-04-16").astype(int))
        assert factor == pytest.approx(0.775438, abs=5e-7)


@pytest.mark.parametrize("keys", ["", 'type = "zero", unit = "pct", date = 2010-07-02'])
def test_forward_rates_are_no_curve(desk, keys):
    assert "row 5: this and 15 more rows are forward" in desk.refusal(
        entry("curves", "data.csv", keys)
    )


def test_the_usd_par_rates_give_the_usd_curves(desk):
    zeros, par = (
        desk.inputs(entry("curves", f"../usd/{name}.csv.gz"), 'conventions = "USD-SOFR"').curves
        for name in ("curves", "par_rates")
    )
    for day, maturities, expected in zip(
        zeros.days, zeros.maturity_days, zeros.log_discounts, strict=True
    ):
        errors_bp = (par.on(day).log_discount(maturities) - expected) * 365e4 / (maturities - day)
        assert np.nanmax(np.abs(errors_bp)) < 0.0001
