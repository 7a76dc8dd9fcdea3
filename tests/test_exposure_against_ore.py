"""ORE's reference cases, each from its own job file and within the tolerances of their README."""

import numpy as np
import pandas as pd
import pytest

import ratecube
from tests.portfolios import GROUP
from tests.support import SHARED

CASES = SHARED / "reference/ore"
pytestmark = pytest.mark.skipif(not CASES.is_dir(), reason="no ORE results in ../shared/reference")
TOLERANCES = {  # of an option's notional; of the peak epe and ene; of CVA and FCA; of DVA and FBA
    "swap": (5e-6, 0.01, 0.01, 0.005, 0.005),
    "options": (5e-6, 0.01, 0.01, 0.005, 0.005),
    "bermudan": (1e-5, 0.01, 0.03, 0.01, 0.04),
    "collateral": (0, 0.08, 0.08, 0.05, 0.05),
}


@pytest.mark.parametrize("case", TOLERANCES)
def test_case(case, client, tmp_path):
    tree = ratecube.run(CASES / case / "job.toml", tmp_path / "store", client)
    ours = tree[GROUP].to_dataset().load().isel(scenario=0, date=0, netting_set=0, quantile=0)
    trades, npv, profile, xva = (
        pd.read_csv(CASES / case / f"{name}.csv")
        for name in ("trades", "expected_npv", "expected_exposure", "expected_xva")
    )
    option, epe, ene, asset, liability = TOLERANCES[case]
    allowed = trades.notional * np.where(trades.type == "swap", 1e-8, option)
    assert (abs(ours.npv.sel(trade=list(npv.trade_id)).values - npv.npv) <= allowed).all()
    assert ours.horizon_date.values.astype("M8[D]").astype(str).tolist() == profile.date.tolist()

    # ORE's first row ignores collateral, and it never settles the last call.
    rows = slice(1, -2) if case == "collateral" else slice(None)

    def gap(found, expected):
        return np.abs(found - expected.to_numpy())[rows].max() / expected.max()

    assert gap(ours.epe.values, profile.epe) < epe
    assert gap(ours.ene.values, profile.ene) < ene
    for name, tolerance in {"cva": asset, "fca": asset, "dva": liability, "fba": liability}.items():
        assert ours[name].item() == pytest.approx(xva[name][0], rel=tolerance)
    if case in ("swap", "options"):
        pfe = pd.read_csv(CASES / case / "expected_pfe_undeflated.csv").pfe
        assert gap(ours.pfe.values[1:], pfe) < 0.025
    elif case == "collateral":  # ORE's is deflated, by nearly the discount factor at these rates
        discount = ours.epe.values / np.where(ours.epe > 0, ours.basel_ee, 1.0)
        assert gap(ours.pfe.values * discount, profile.pfe) < 0.06
