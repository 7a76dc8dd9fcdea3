"""Stores and inputs on S3: a moto server on loopback, with dummy keys."""

import itertools
import logging
import threading

import pytest
import s3fs
import xarray as xr
from moto.moto_server.werkzeug_app import DomainDispatcherApplication, create_backend_app
from werkzeug.serving import make_server

import ratecube
from ratecube import InputError, RunError
from ratecube.cluster import damage, lease
from ratecube.cluster.files import StoreFiles
from tests.runs import JOBS
from tests.support import command

KEYS = {
    "AWS_ACCESS_KEY_ID": "dummy-key-id-for-tests",
    "AWS_SECRET_ACCESS_KEY": "dummy-secret-for-tests",
}


class Service:
    """Moto, behind a rule that may answer a request with an error instead."""

    def __init__(self):
        self._moto = DomainDispatcherApplication(create_backend_app)
        self.fault = lambda method, path: None

    def __call__(self, request, respond):
        if not (fault := self.fault(request["REQUEST_METHOD"], request["PATH_INFO"])):
            return self._moto(request, respond)
        request["wsgi.input"].read(int(request.get("CONTENT_LENGTH") or 0))
        status, code = fault
        message = f"{code} for {KEYS['AWS_ACCESS_KEY_ID']}"
        respond(status, [("Content-Type", "application/xml")])
        return [f"<Error><Code>{code}</Code><Message>{message}</Message></Error>".encode()]


@pytest.fixture
def s3(tmp_path, monkeypatch):
    logging.getLogger("werkzeug").setLevel(logging.ERROR)
    service = Service()
    server = make_server("127.0.0.1", 0, service, threaded=True)
    threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
    settings = KEYS | {
        "AWS_ENDPOINT_URL": f"http://127.0.0.1:{server.port}",
        "AWS_ENDPOINT_URL_S3": f"http://127.0.0.1:{server.port}",
        "AWS_DEFAULT_REGION": "us-east-1",
        "AWS_EC2_METADATA_DISABLED": "true",
        "AWS_CONFIG_FILE": str(tmp_path / "none"),
        "AWS_SHARED_CREDENTIALS_FILE": str(tmp_path / "none"),
        "NO_PROXY": "127.0.0.1",
    }
    for name, value in settings.items():
        monkeypatch.setenv(name, value)
    for name in ("AWS_PROFILE", "AWS_SESSION_TOKEN"):
        monkeypatch.delenv(name, raising=False)
    s3fs.S3FileSystem.clear_instance_cache()
    service.files = s3fs.S3FileSystem(use_listings_cache=False)
    service.files.mkdir(bucket := tmp_path.name.replace("_", "-").lower())
    service.url = f"s3://{bucket}"
    yield service
    server.shutdown()


def test_a_job_its_inputs_and_its_store_all_on_s3(s3, example, tmp_path):
    for name in ("synthetic_atm_vols.csv", "synthetic_curves.csv"):
        s3.files.put(str(example.folder / name), f"{s3.url}/{name}")
    s3.files.pipe(f"{s3.url}/job.toml", JOBS["small"].encode())
    store, page = f"{s3.url}/results.zarr", tmp_path / "report.html"
    ran = command("run", f"{s3.url}/job.toml", "--workers", 1)
    assert ran.returncode == 0, ran.stderr
    example.assert_undisturbed("small", store)
    assert command("report", store, "--out", page).returncode == 0
    written = b"".join(s3.files.cat(store, recursive=True, on_error="omit").values())
    for secret in KEYS.values():
        assert secret not in ran.stdout + ran.stderr + page.read_text(encoding="utf-8")
        assert secret.encode() not in written


def test_an_s3_store_grows_is_recomputed_and_is_repaired(s3, run, market):
    store, curves = f"{s3.url}/results.zarr", market["curves"]
    run(store, market={"curves": curves, "start": "2023-06-14"})
    curves.loc[curves.date == "2023-06-20", "zero_rate_pct"] += 1
    with pytest.raises(InputError, match="curves changed on 2023-06-20"):
        run(store, market={"curves": curves})
    expected = run(market={"curves": curves})
    xr.testing.assert_identical(run(store, overwrite=True, market={"curves": curves}), expected)
    s3.files.pipe(f"{store}/market/discount_factor/c.0.0.0", b"noise")
    assert len(damage.verify(store)) == 1
    xr.testing.assert_identical(run(store, market={"curves": curves}), expected)
    assert not s3.files.glob(f"{store}/_*")


def test_passing_errors_change_nothing_and_lasting_ones_are_named(s3, run, market):
    store, job = f"{s3.url}/results.zarr", {"market": {"curves": market["curves"]}}
    denied = ("403 Forbidden", "AccessDenied")
    s3.fault = lambda method, path: denied if method == "PUT" and "/status/c." in path else None
    with pytest.raises(RunError, match="cannot be written: AccessDenied") as raised:
        run(store, **job)
    assert KEYS["AWS_ACCESS_KEY_ID"] not in str(raised.value)
    requests = itertools.count()
    s3.fault = lambda method, path: None if next(requests) % 13 else ("503 Slow Down", "SlowDown")
    resumed = run(store, **job)
    xr.testing.assert_identical(resumed, run(**job))
    s3.fault = lambda method, path: denied
    with pytest.raises(RunError, match="cannot be read"):
        ratecube.open_results(store)


def test_a_live_run_keeps_the_store_and_a_dead_one_does_not(s3, run, market, monkeypatch):
    monkeypatch.setattr(lease, "RENEW_SECONDS", 0.2)
    store, job = f"{s3.url}/results.zarr", {"market": {"curves": market["curves"]}}
    files = StoreFiles(store)
    with lease.sole_writer(files, print):
        assert not files.create("_run/lease", b"mine")
        with pytest.raises(InputError, match="another run"):
            run(store, **job)
    files.write("_run/lease", b"elsewhere 1 old 7")
    monkeypatch.setattr(lease, "EXPIRY_SECONDS", 0.3)
    assert run(store, **job).attrs["complete"]


def test_a_missing_bucket_and_a_password_in_the_url_are_refused(s3, run, market):
    with pytest.raises(RunError, match="bucket does not exist"):
        run("s3://no-such-bucket/results.zarr", market=market)
    with pytest.raises(InputError, match="holds a password") as raised:
        run(s3.url.replace("://", "://me:hush@"), market=market)
    assert "hush" not in str(raised.value)
