"""Job files and market files: what is read, and what is refused and how."""

import gzip

import numpy as np
import pandas as pd
import pytest
import QuantLib as ql
import xarray as xr

from ratecube import InputError, Job
from ratecube.limits import Limit
from ratecube.scenarios.job import check_job
from ratecube.scenarios.planning import make_plan
from tests.support import SHARED, flat_curve

JOB = '[market]\nvols = "vols.csv"\ncurves = "curves.csv"\n'
VOLS = "date,expiry,tenor,normal_vol_bp\n2024-06-03,1Y,2Y,101.5\n2024-06-03,1Y,10Y,95\n"
CURVES = "date,tenor,zero_rate_pct\n2024-06-03,1Y,5\n2024-06-03,10Y,4\n"


@pytest.fixture
def read(tmp_path):
    def read_files(job=JOB, vols=VOLS, curves=CURVES):
        for name, content in {"job.toml": job, "vols.csv": vols, "curves.csv": curves}.items():
            (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return make_plan(check_job(tmp_path / "job.toml"))

    return read_files


def inputs_of(plan):
    return plan.work.analyses["market"].inputs


@pytest.mark.parametrize(
    "vols",
    [
        gzip.compress(VOLS.encode(), mtime=0),
        VOLS.replace("\n", "\r\n").encode("utf-8-sig"),
        VOLS.replace(",", "\t").encode("utf-16"),
        "USD vols, synthetic\n\n" + VOLS.replace(",", ";") + "\n;;;\n# end\n",
        VOLS.replace("normal_vol_bp", " Normal Vol BP ").replace("1Y", "12m").replace("-", "/"),
        VOLS + "2024-06-03,5Y,5Y,\n2024-06-03,5Y,2Y,#N/A\n",
    ],
)
def test_resaved_files_read_alike(read, vols):
    assert read(vols=vols).digests_by_date == read().digests_by_date


def test_the_job_can_say_what_the_file_does_not(read):
    entry = '{ path = "vols.csv", type = "normal", unit = "pct", date = 2024-06-03 }'
    plan = read(JOB.replace('"vols.csv"', entry), "expiry,tenor,vol\n1Y,2Y,1.015\n1Y,10Y,0.95\n")
    assert inputs_of(plan).vols.vols_bp.ravel() == pytest.approx([101.5, 95])


def test_discount_factors_and_zero_rates_give_one_curve(read):
    factors = np.exp([-0.05, -0.04 * 3652 / 365])
    curves = "date,tenor,discount_factor\n2024-06-03,10Y,{1}\n2024-06-03,1Y,{0}\n".format(*factors)
    days = 19877 + np.array([0, 100, 2000, 3652, 3652 + 3287])
    expected = np.array(
        [1, factors[0] ** (100 / 365), np.nan, factors[1], factors[1] ** 2 / factors[0]]
    )
    expected[2] = factors[0] * (factors[1] / factors[0]) ** (1635 / 3287)
    for plan in (read(), read(curves=curves)):
        assert inputs_of(plan).curves.on(19877).discount(days) == pytest.approx(expected)


@pytest.mark.parametrize(("rate_pct", "shift_pct"), [(3.0, 0.0), (-0.5, 2.0)])
def test_black_quotes_become_normal_vols_of_the_same_price(rate_pct, shift_pct):
    vols = pd.DataFrame({"expiry": ["2Y"], "tenor": "1Y", "black_vol_pct": 38.0})
    entry = {"path": vols, "date": "2025-01-15", "shift_pct": shift_pct}
    plan = make_plan(check_job(Job(market={"vols": entry, "curves": flat_curve(rate_pct)})))
    forward = np.expm1(rate_pct / 100)
    price = ql.blackFormula(ql.Option.Call, forward, forward, 0.38 * 2**0.5, 1.0, shift_pct / 100)
    assert inputs_of(plan).vols.vols_bp.item() == pytest.approx(1e4 * price * np.pi**0.5)


def test_xarray_inputs(run, market):
    as_arrays = {
        "vols": market["vols"].set_index(["date", "expiry", "tenor"]).normal_vol_bp.to_xarray(),
        "curves": market["curves"].set_index(["date", "tenor"]).to_xarray(),
    }
    as_arrays["vols"]["date"] = pd.to_datetime(as_arrays["vols"].date)
    xr.testing.assert_equal(run(market=as_arrays)["market"], run(market=market)["market"])


def test_the_eur_2005_market(run):
    folder = SHARED / "data/eur2005"
    if not folder.is_dir():
        pytest.skip("the EUR 2005 tables are not in ../shared/data/eur2005")
    market = {"vols": folder / "atm_vols.csv", "curves": folder / "curve.csv"}
    tree = run(market=market, calibration={"mflgm_stepped": {}})
    assert tree["market"].discount_factor.sel(pillar="5D").item() == pytest.approx(0.999710)
    assert tree["calibration/mflgm_stepped"].rmse_bp.item() < 2


@pytest.mark.parametrize(
    ("files", "message"),
    [
        ({"job": JOB + "evry = 2"}, r"job.toml, \[market\]: .*'evry'.* Did you mean 'every'"),
        ({"job": "sed = 1\n" + JOB}, "Did you mean 'seed'"),
        ({"job": JOB + "every = 0"}, "every should be greater than or equal to 1"),
        ({"job": JOB + "start = 2025-01-01"}, "no quoted date lies between"),
        ({"job": JOB + "start = 2025-01-01\nend = 2024-01-01"}, "before start"),
        ({"job": JOB + 'conventions = "SOFR"'}, "Did you mean 'USD-SOFR'"),
        ({"job": JOB + "[calibration.hullwhite]"}, "no such model. Did you mean 'hull_white'"),
        ({"job": JOB + "[calibration]"}, "no model is named"),
        ({"job": JOB + '[calibration.mflgm]\ntarget = "x"'}, r"\[calibration.mflgm\]: target"),
        ({"job": JOB + '[calibration]\ntarget = "market"\n[calibration.hull_white]'}, "'target'"),
        ({"job": JOB + '[[scenario]]\nname = "base"\nvol_bp = 1'}, "is the unshocked market"),
        ({"job": JOB + '[[scenario]]\nname = "a"\n[[scenario]]\nname = "a"'}, "2: .* used twice"),
        ({"job": JOB + '[[scenario]]\nname = "a"\nrates_bp = "100"'}, "rates_bp: give a number"),
        ({"job": JOB + '[[scenario]]\nname = "a"\nrates_bp = { 2X = 1 }'}, "'2X' is not a period"),
        ({"job": JOB + '[scenario]\nname = "a"'}, "two brackets"),
        ({"job": JOB + "[market"}, "not valid TOML"),
        ({"job": JOB.replace('"vols.csv"', '{ pth = "a" }')}, "Did you mean 'path'"),
        ({"job": JOB.replace("vols.csv", "none.csv")}, "none.csv: no such file"),
        ({"job": '[market]\nvols = "vols.csv"\n[calibration.mflgm]'}, "needs curves"),
        ({"job": "a = " + "[" * 100_000}, "job.toml: "),
        ({"vols": VOLS + "2024-06-03,2Y,2Y,abc\n"}, "vols.csv, row 4: .*'abc' is not a number"),
        ({"vols": VOLS + "\n03/06/2024,2Y,2Y,90\n"}, "row 5: date '03/06/2024' is not a date"),
        ({"vols": VOLS + "2024-06-03,2Q,2Y,90\n"}, "row 4: expiry '2Q' is not a period"),
        ({"vols": VOLS + "2024-06-03,12M,2Y,90\n"}, "row 4: .* repeated from row 2"),
        ({"vols": VOLS + "2024-06-03,2Y,2Y,-90\n"}, "row 4: .* implausible"),
        ({"vols": VOLS + "2024-06-03,2Y,2Y,inf\n"}, "row 4: .* not a number"),
        ({"vols": VOLS + "2024-06-03,2Y,2Y,90,5\n"}, "row 4: 5 cells"),
        ({"vols": VOLS + "2024-06-04,2Y,2Y,0.009\n"}, "row 4: .* Check the unit"),
        ({"vols": VOLS.replace("_bp", "_pct")}, "row 2: .* Check the unit"),
        ({"vols": VOLS.replace("normal_vol_bp", "vol")}, 'vols = .* unit = "bp"'),
        ({"vols": VOLS.replace("tenor", "tenr")}, "no column 'tenor'.* Rename 'tenr'"),
        ({"vols": VOLS.splitlines()[0]}, "no rows"),
        ({"vols": ""}, "empty"),
        ({"vols": gzip.compress(VOLS.encode())[:-9]}, "cut short"),
        ({"vols": b"PK\x03\x04\0\0"}, "the workbook cannot be read"),
        ({"vols": b"\x89PNG\0\0\x01\x02"}, "not a text file"),
        ({"curves": CURVES + "2024-06-03,20Y,400\n"}, "curves.csv, row 4: .* implausible"),
        ({"curves": "date,tenor,discount_factor\n2024-06-03,1Y,-1\n"}, "row 2: .* implausible"),
        ({"curves": CURVES.replace("zero", "forward")}, "these are forward rates"),
        (
            {
                "vols": VOLS.replace("normal_vol_bp", "black_vol_pct"),
                "curves": CURVES.replace(",4", ",-1"),
            },
            "row 2: a Black vol needs a positive forward",
        ),
        (
            {"curves": CURVES.replace("pct", "pct,currency").replace(",5", ",5,USD")[:-1] + ",EUR"},
            "row 3: currency EUR is a second one",
        ),
    ],
)
def test_refusals_name_the_place_and_the_cause(read, files, message):
    with pytest.raises(InputError, match=message):
        read(**files)


def test_a_zipped_file_is_held_to_the_size_limit(read, monkeypatch):
    monkeypatch.setattr(Limit.INPUT_FILE_BYTES, "most", 10_000)
    with pytest.raises(InputError, match="over the limit of 10,000 bytes"):
        read(vols=gzip.compress(VOLS.encode() * 1000))
