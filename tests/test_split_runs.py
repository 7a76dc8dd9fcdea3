"""One cell spread over workers."""

import numpy as np
import pandas as pd
import pytest
from distributed import Client

import ratecube
from ratecube.scenarios.exposure.engine import Exposure
from tests.portfolios import GROUP, job_tables, mixed_book, plan_of, sloped_curve
from tests.support import threaded_cluster

SETS = {"A": {}, "B": {"threshold": 1e4, "minimum_transfer": 1e3, "margin_period_days": 14}}
TABLES = job_tables([*mixed_book(), *mixed_book(netting_set="B")], SETS, paths=600_001, grid="3M")


def results(client, store, tables=TABLES):
    return ratecube.run(ratecube.Job(**tables), store, client)[GROUP].to_dataset().load()


@pytest.fixture(scope="module")
def on_one_worker(tmp_path_factory):
    assert plan_of(TABLES).work.analyses[GROUP].part_count == 4
    with threaded_cluster(1) as cluster, Client(cluster, set_as_default=False) as client:
        return results(client, tmp_path_factory.mktemp("one") / "store")


@pytest.mark.parametrize("workers", [2, 4])
def test_worker_processes_give_the_same_bits(on_one_worker, workers, tmp_path):
    found = results(None, tmp_path / "store", TABLES | {"cluster": {"workers": workers}})
    assert found.identical(on_one_worker)
    assert np.isfinite(on_one_worker.pfe).all()
    assert not (tmp_path / "store/_parts").exists()


def test_a_run_that_stops_within_a_cell_keeps_its_finished_parts(
    on_one_worker, client, tmp_path, monkeypatch
):
    compute_part, computed, broken = Exposure.compute_part, [], {2}

    def noted(self, prepared, part):
        if part in broken:
            raise MemoryError
        computed.append(part)
        return compute_part(self, prepared, part)

    monkeypatch.setattr(Exposure, "compute_part", noted)
    with pytest.raises(ratecube.RunError, match="MemoryError"):
        results(client, tmp_path / "store")
    assert ratecube.open_results(tmp_path / "store")[GROUP].cva.isnull().all()
    broken.clear()
    assert results(client, tmp_path / "store").identical(on_one_worker)
    assert sorted(computed) == [0, 1, 2, 3]


def test_a_store_grows_by_dates_whose_grids_differ(client, tmp_path):
    curves = pd.concat(sloped_curve(date) for date in ("2025-01-15", "2025-06-16"))
    book = [row | {"start": "2025-07-01", "end": "2027-07-01"} for row in mixed_book()[:3]]
    results(
        client, tmp_path / "grown", job_tables(book, curves=curves, market={"start": "2025-06-16"})
    )
    grown, whole = (
        results(client, tmp_path / name, job_tables(book, curves=curves))
        for name in ("grown", "whole")
    )
    assert grown.dropna("horizon", subset=["epe"]).identical(whole.isel(horizon=slice(0, -1)))
    assert (grown.horizon_date == whole.horizon_date).all()
