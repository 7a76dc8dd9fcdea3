"""Portfolio files: what is refused, and how."""

import os

import pandas as pd
import pytest

import ratecube
from tests.portfolios import GROUP, TODAY, exposure, job_tables, plan_of, trade
from tests.support import command, flat_curve

HEADER = "trade_id,netting_set,type,direction,notional,start,end,fixed_rate_pct,currency\n"
JOB = """[market]
curves = "curves.csv"
[portfolio]
trades = "trades.csv"
netting_sets = "sets.csv"
[exposure.hull_white]
mean_reversion = 0.03
sigma = 0.01
"""


def refusal(trades, **terms):
    with pytest.raises(ratecube.InputError) as error:
        plan_of(job_tables(trades, **terms))
    return str(error.value)


def write_job(folder, trades, hazard="2"):
    flat_curve().to_csv(folder / "curves.csv", index=False)
    (folder / "trades.csv").write_text(HEADER + trades, encoding="utf-8")
    sets = f"netting_set,counterparty,hazard_rate_pct,recovery_pct\nNS1,C,{hazard},40\n"
    (folder / "sets.csv").write_text(sets)
    (folder / "job.toml").write_text(JOB)
    return folder / "job.toml"


def test_check_names_every_bad_row_of_every_file_at_once(tmp_path):
    trades = """A,NS1,swap,pay,1e6,2025-02-01,2030-02-01,3,USD
B,NS1,swop,pay,1e6,2025-02-01,2030-02-01,3,USD
C,NS1,swap,pay,1e6,2030-02-01,2025-02-01,3,USD
A,NS1,swap,pay,1e6,2025-02-01,2030-02-01,3,USD
E,NS9,swap,pay,1e6,2025-02-01,2030-02-01,3,USD
F,NS1,swap,pay,1e6,2025-02-01,2030-02-01,3,EUR
G,NS1,swap,pay,1e6,01/02/2025,2020-02-01,3,USD
"""
    result = command("check", write_job(tmp_path, trades, hazard="-1"))
    assert result.returncode == 2
    expected = [
        "sets.csv, row 2: hazard_rate_pct -1 is below 0",
        "trades.csv, row 3: type 'swop' is unknown. Did you mean 'swap'?",
        "trades.csv, row 4: end 2025-02-01 is not after start 2030-02-01",
        "trades.csv, row 5: trade_id 'A' is repeated from row 2",
        "trades.csv, row 6: netting_set 'NS9' is unknown",
        "trades.csv, row 7: currency EUR is a second one, beside USD",
        "trades.csv, row 8: start '01/02/2025' is not a date",
    ]
    for line, cause in zip(result.stderr.splitlines(), expected, strict=True):
        assert cause in line


def test_check_and_the_summary_name_a_missing_fixing(tmp_path):
    job = write_job(tmp_path, "OLD,NS1,swap,pay,1e6,2024-07-01,2030-07-01,3,\n")
    assert "'OLD' fails on 2025-01-15" in command("check", job).stdout
    result = command("run", job)
    assert result.returncode == 0
    assert "trade OLD lacks the 1Y fixing of 2024-07-01" in result.stdout
    assert "missing_fixing (netting_set)" in result.stdout
    with pytest.warns(UserWarning, match="the 1Y fixing of 2024-07-01 is missing"):
        ratecube.run(job)


def test_a_name_that_the_code_page_lacks_is_escaped(tmp_path):
    job = write_job(tmp_path, "\u4e00,NS1,swap,pay,1e6,2024-07-01,2030-07-01,3,\n")
    result = command("check", job, env=os.environ | {"PYTHONIOENCODING": "cp1252"})
    assert "trade '\\u4e00' fails" in result.stdout


@pytest.mark.parametrize(
    ("terms", "cause"),
    [
        ({"direction": ""}, "direction is empty. Write pay or receive"),
        ({"type": "cap", "position": ""}, "position is empty"),
        ({"type": "bermudan", "settlement": ""}, "settlement is empty"),
        ({"notional": -5}, "notional -5 must be above 0"),
        ({"notional": "1,000"}, "is not a number"),
        ({"fixed_rate_pct": 300}, "is outside -10% to 60%"),
        ({"fixed_rate_pct": "ATM+1%"}, "ATM+50 for an offset in bp"),
        ({"float_period": "2W"}, "not in months or years"),
        ({"end": "5X"}, "is not a period"),
        ({"end": "2199-01-01"}, "limit of 100 years"),
        ({"start": "5Y", "end": "2027-01-01"}, "is not after start"),
        ({"exercise": "1Y"}, "only a swaption or a bermudan has an exercise"),
        ({"type": "swaption", "exercise": "1Y"}, "is after start"),
        ({"type": "bermudan", "exercise": "55M"}, "no fixed period starts on or after"),
        ({"notional_schedule": "2Y:5 1Y:4"}, "must have rising dates"),
        ({"notional_schedule": "500000"}, "is not a date and a notional"),
        ({"stub": "front"}, "Did you mean"),
        ({"conventions": "GBP-SONIA"}, "a second currency, beside EUR"),
        ({"trade_id": ""}, "trade_id is empty"),
        ({"netting_set": ""}, "netting_set '' is unknown"),
    ],
)
def test_a_bad_trade_gets_one_line(terms, cause):
    rows = [trade(), trade() | terms]
    message = refusal(rows, sets={"A": {}}, market={"conventions": "EUR-ESTR"})
    assert message.startswith("the trades table, row 2: ")
    assert cause in message
    assert "\n" not in message


@pytest.mark.parametrize(
    ("terms", "cause"),
    [
        ({"hazard_rate_pct": None}, "has no hazard_rate_pct and no CDS quotes"),
        ({"recovery_pct": 140}, "recovery_pct 140 is above 100"),
        ({"threshold": -1}, "threshold -1 is below 0"),
        ({"margin_period_days": 10}, "threshold is empty"),
        ({"threshold": 0, "margin_period_days": 2.5}, "not a whole number"),
        ({"treshold": 0}, "Did you mean 'threshold'?"),
    ],
)
def test_bad_netting_terms(terms, cause):
    assert cause in refusal([trade()], sets={"A": terms})


def test_nothing_is_guessed():
    assert "Did you mean 'spread_bp'?" in refusal([trade(spread=0.1)])
    cds = pd.DataFrame({"counterparty": ["CA"], "tenor": "5Y", "spread_bp": 100})
    assert "has both" in refusal([trade()], portfolio={"cds": cds})
    slip = pd.concat([cds, cds.assign(counterparty="Ca.", tenor="7Y")])
    assert "'Ca.' looks like 'CA'" in refusal([trade()], portfolio={"cds": slip})
    fixings = pd.DataFrame({"date": [TODAY], "rate_pct": 3.0})
    rows = [trade(float_period="3M"), trade(float_period="6M")]
    assert "Add a column 'index'" in refusal(rows, portfolio={"fixings": fixings})
    twice = pd.concat([fixings, fixings])
    assert "is repeated" in refusal([trade()], portfolio={"fixings": twice})
    assert "this model needs vols" in refusal([trade()], sigma=None)


def test_limits_are_named():
    assert "horizons on an exposure grid" in refusal([trade(end="30Y")], grid="1D")
    assert "paths" in refusal([trade()], paths=10**10)


def test_spelling_does_not_change_a_trade():
    loud = trade("SWAPTION", "12m", "5 y", direction="Pay", position="LONG", settlement="Physical")
    loud["netting_set"], sets = "Socie\u0301te\u0301\u00a0A", {"Soci\u00e9t\u00e9 A": {}}
    assert exposure(loud, sets=sets).cva == exposure(trade("swaption", "1Y", "5Y")).cva


def test_a_changed_trade_or_seed_is_never_mixed_with_a_store(run, tmp_path):
    store, tables = tmp_path / "store", job_tables([trade()])
    before = run(store, **tables)[GROUP].cva.item()
    with pytest.raises(ratecube.InputError, match="the input trades differs"):
        run(store, **job_tables([trade(notional=2e6)]))
    with pytest.raises(ratecube.InputError, match="seed was 1 and is now 2"):
        run(store, seed=2, **tables)
    after = run(store, overwrite=True, **job_tables([trade(notional=2e6), trade(end="9Y")]))[GROUP]
    assert after.cva.item() > 2 * before
    assert after.horizon.values[-1] == "9Y"
