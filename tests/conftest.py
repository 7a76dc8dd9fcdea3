import pytest
from distributed import Client

from ratecube.example import write_example
from tests.runs import Example
from tests.support import SHARED, small_history, threaded_cluster


@pytest.fixture(scope="session")
def client():
    """Threads in this process: far quicker to start than a cluster for each test."""
    with threaded_cluster(workers=2) as cluster, Client(cluster, set_as_default=False) as threads:
        yield threads


@pytest.fixture
def run(client, tmp_path):
    """Run a job, given as keywords, into a store of its own unless one is named."""
    import ratecube

    def run_job(store=None, overwrite=False, **tables):
        store = store or tmp_path / f"store{len(list(tmp_path.iterdir()))}.zarr"
        return ratecube.run(ratecube.Job(**tables), store, client, overwrite=overwrite).load()

    return run_job


@pytest.fixture
def store(tmp_path):
    return tmp_path / "results.zarr"


@pytest.fixture(scope="session")
def example(tmp_path_factory, client):
    return Example(write_example(tmp_path_factory.mktemp("example")).parent, client)


@pytest.fixture
def market():
    vols, curves = small_history()
    return {"vols": vols.copy(), "curves": curves.copy()}


@pytest.fixture(scope="session")
def usd():
    folder = SHARED / "data/usd"
    if not folder.is_dir():
        pytest.skip("the USD history is not in ../shared/data/usd")
    return {"vols": str(folder / "atm_vols.csv.gz"), "curves": str(folder / "curves.csv.gz")}


@pytest.fixture
def usd_cube(usd):
    return {"cube": usd["vols"].replace("atm_vols", "cube_vols"), "curves": usd["curves"]}
