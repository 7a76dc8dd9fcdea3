"""Small synthetic stores for the tests of reports and exports."""

import functools
import json
import shutil

import zarr

import ratecube
from ratecube.example.synthetic import synthetic_history
from ratecube.status import Status
from tests.portfolios import job_tables, trade
from tests.support import EUR

SCRIPT = "</script><script>window.hit=1//"
IMAGE = "<img src=x onerror=window.hit=1>"
PSEUDO = "<b>a</b><br>&amp; %{x} $x$"
SCENARIOS = ["base", SCRIPT, PSEUDO, "2024"]
SETS = [IMAGE, "=1+1", "@SUM(A1)", "<r>-</r>"]
REJECTED = "2023-06-15"
EXPOSURE, FIT = "exposure/hull_white", "calibration/hull_white"


@functools.cache
def _built(folder, client):
    vols, curves = synthetic_history()
    market = {"vols": vols, "start": "2023-06-12", "end": "2023-06-20"}
    book = [trade(netting_set=name, notional=1e6 * (4 - n)) for n, name in enumerate(SETS)]
    book.append(trade("swaption", "1Y", "6Y", netting_set=SETS[0]))
    tables = job_tables(book, curves=curves, market=market, paths=256, own_hazard_rate_pct=1.0)
    job = ratecube.Job(
        **tables,
        scenario=[
            {"name": name, "vol_bp": 2 * n, "rates_bp": 10 * n}
            for n, name in enumerate(SCENARIOS)
            if n
        ],
        calibration={"hull_white": {}},
        vega={"mflgm": {}},
        cones={"level": {"paths": 100, "horizons": ["1W", "1M"]}},
    )
    ratecube.run(job, folder / "book.zarr", client)
    smiles = ratecube.Job(market=EUR, smiles={"sabr": {}})
    ratecube.run(smiles, folder / "smiles.zarr", client)
    return folder


def built(name, tmp_path_factory, client):
    """``book`` has seven dates and awkward names, and ``smiles`` has one date. Each is run once."""
    return _built(tmp_path_factory.getbasetemp(), client) / f"{name}.zarr"


def interrupted(store, folder, groups, scenario, dates):
    """A copy in which some cells are pending again, though their numbers are still there."""
    copy = shutil.copytree(store, folder / "interrupted.zarr")
    for group in groups:
        zarr.open_array(copy / group / "status")[scenario, dates] = int(Status.PENDING)
    root = json.loads((copy / "zarr.json").read_text())
    root["attributes"]["complete"] = False
    (copy / "zarr.json").write_text(json.dumps(root))
    return copy
