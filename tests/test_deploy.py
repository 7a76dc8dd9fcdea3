"""The files in deploy/, on real components where this machine has them."""

import contextlib
import importlib.util
import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import jsonschema
import pytest
import yaml

import ratecube
from ratecube.cluster import connection
from tests.runs import running, started, wait_for_a_result, wait_until
from tests.support import COMMAND, ROOT

DEPLOY = ROOT / "deploy"
WITH_COMMANDS = os.environ | {"PATH": f"{Path(sys.executable).parent}:{os.environ['PATH']}"}


def output(*arguments, **options):
    return subprocess.check_output(list(map(str, arguments)), text=True, timeout=120, **options)


@pytest.fixture
def slurm_jobs(tmp_path, monkeypatch):
    """The ids of the Slurm jobs that this test has started, in any of some states."""
    has_slurm = "SLURM_CONF" in os.environ and shutil.which("sinfo")
    if not has_slurm or "ratecube-test" not in output("sinfo"):
        pytest.skip("there is no Slurm with a partition ratecube-test: .ci/slurm starts one")
    monkeypatch.chdir(tmp_path)

    def ids(states="pending,running"):
        rows = output("squeue", "--noheader", f"--states={states}", "--format=%i %Z").splitlines()
        return [row.split()[0] for row in rows if row.endswith(f" {tmp_path}")]

    yield ids
    for job in ids():
        output("scancel", job)


def slurm_table(workers, more=""):
    keys = 'partition = "ratecube-test"\nhost = "127.0.0.1"\nmemory_gb = 1\n'
    return f"[cluster]\nworkers = {workers}\n[cluster.slurm]\n{keys}{more}"


def test_the_driver_runs_under_sbatch_on_a_fixed_cluster(example, slurm_jobs, store, tmp_path):
    job, script = example.job("small", slurm_table(2, "cores = 2")), DEPLOY / "slurm/driver.sbatch"
    output("sbatch", script, job, "--store", store, env=WITH_COMMANDS)
    wait_until(lambda: not slurm_jobs())
    (log,) = tmp_path.glob("ratecube-*.log")
    assert ": complete" in log.read_text(), log.read_text()
    assert len(slurm_jobs("all")) == 2
    assert not list(tmp_path.glob("ratecube-slurm-*"))
    example.assert_undisturbed("small", store)


def test_an_adaptive_cluster_is_no_larger_than_the_work(example, slurm_jobs, store):
    ratecube.run(example.job("small", slurm_table(50, "adaptive = true")), store)
    assert (len(slurm_jobs("all")), slurm_jobs()) == (2, [])  # a block in each of two groups
    example.assert_undisturbed("small", store)


def test_a_slurm_job_that_ends_is_replaced(example, slurm_jobs, store):
    with running(example.job("backtest", slurm_table(1)), store) as driver:
        wait_for_a_result(driver, store)
        output("scancel", *slurm_jobs())
        _, errors = driver.communicate(timeout=300)
    assert driver.returncode == 0, errors
    assert (len(slurm_jobs("all")), slurm_jobs()) == (2, [])
    example.assert_undisturbed("backtest", store)


def test_a_driver_that_is_ended_cancels_its_jobs(example, slurm_jobs, store):
    with running(example.job("small", slurm_table(2, 'directives = ["--hold"]')), store) as driver:
        wait_until(lambda: len(slurm_jobs()) == 2)
        driver.send_signal(signal.SIGTERM)
        _, errors = driver.communicate(timeout=300)
    assert "Interrupted" in errors
    assert not slurm_jobs()


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ('directives = ["--partition=nowhere"]', r"(?s)Slurm refused a job.*nowhere"),
        ('setup = ["echo no such module >&2", "exit 1"]', r"(?s)ended before.*no such module"),
    ],
    ids=["refused", "broken"],
)
def test_slurms_complaints_are_passed_on(example, slurm_jobs, store, keys, message):
    with pytest.raises(ratecube.RunError, match=message):
        ratecube.run(example.job("small", slurm_table(1, keys)), store)


@pytest.fixture
def hosts():
    """Three network namespaces on a bridge of their own, as prefixes for commands."""
    if not shutil.which("ip") or os.geteuid():
        pytest.skip("network namespaces need root and iproute2")
    names = [f"ratecube-{os.getpid()}-{n}" for n in range(3)]
    with contextlib.ExitStack() as stack:
        for name in names:
            if subprocess.run(["ip", "netns", "add", name]).returncode:
                pytest.skip("network namespaces cannot be made here")
            stack.callback(output, "ip", "netns", "delete", name)
        steps = [(0, "link add hub type bridge"), (0, "address add 192.0.2.1/24 dev hub")]
        for n in (1, 2):
            steps += [
                (0, f"link add port{n} master hub up type veth peer name wire netns {names[n]}"),
                (n, f"address add 192.0.2.{n + 1}/24 dev wire"),
                (n, "link set wire up"),
            ]
        for n, step in (*steps, (0, "link set hub up"), *((n, "link set lo up") for n in range(3))):
            output("ip", "-netns", names[n], *step.split())
        yield [("ip", "netns", "exec", name) for name in names]


# It trusts the cluster's authority, but shows no certificate, or one from another authority.
STRANGER = """
import socket, ssl, sys
context = ssl.create_default_context(cafile=sys.argv[1])
context.check_hostname = False
if sys.argv[2:]:
    context.load_cert_chain(*sys.argv[2:])
try:
    link = context.wrap_socket(socket.create_connection(("192.0.2.1", 8786), 60))
    print(link.recv(1) or "refused")
except (ssl.SSLError, ConnectionResetError):
    print("refused")
"""


def test_workers_on_other_hosts_over_mutual_tls(example, hosts, store, tmp_path):
    ours, theirs, address = tmp_path / "ours", tmp_path / "theirs", "tls://192.0.2.1:8786"
    for folder in (ours, theirs):
        output(DEPLOY / "tls/make-certificates.sh", folder)
    assert {key.stat().st_mode & 0o77 for key in ours.glob("*.key")} == {0}
    tls = f"{{ ca = '{ours}/ca.pem', cert = '{ours}/client.pem', key = '{ours}/client.key' }}"
    job = example.job("split", f"[cluster]\nscheduler = '{address}'\ntls = {tls}\n")
    scripts = [("scheduler.sh", "192.0.2.1"), *[("workers.sh", address, 1)] * 2]
    with contextlib.ExitStack() as stack:
        for host, (script, *rest) in zip(hosts, scripts, strict=True):
            line = (*host, DEPLOY / "tls" / script, ours, *rest)
            stack.enter_context(started(*line, quiet=True, env=WITH_COMMANDS))
        links = (*hosts[0], "ss", "-Htn", "sport = :8786")
        wait_until(lambda: all(f"192.0.2.{n}:" in output(*links) for n in (2, 3)))
        ran = output(*hosts[0], *COMMAND, "run", job, "--store", store, stderr=subprocess.STDOUT)
        stranger = (*hosts[1], sys.executable, "-c", STRANGER, ours / "ca.pem")
        assert output(*stranger) == "refused\n"
        assert output(*stranger, theirs / "client.pem", theirs / "client.key") == "refused\n"
        assert output(*stranger, ours / "client.pem", ours / "client.key") != "refused\n"
    assert "Warning" not in ran
    example.assert_undisturbed("split", store)


@pytest.mark.parametrize(
    ("address", "warns"),
    [
        ("tcp://head:8786", True),
        ("192.0.2.1:8786", True),
        ("tcp://localhost.example:8786", True),
        ("tls://head:8786", False),
        ("tcp://127.0.0.1:8786", False),
        ("tcp://[::1]:8786", False),
        ("localhost:8786", False),
    ],
)
def test_an_open_scheduler_draws_a_warning(example, store, monkeypatch, capsys, address, warns):
    def never_connect(*arguments):
        raise ratecube.RunError("stopped before connecting")

    monkeypatch.setattr(connection, "_scheduler_client", never_connect)
    with pytest.raises(ratecube.RunError, match="stopped before"):
        ratecube.run(example.job("small", f"[cluster]\nscheduler = '{address}'"), store)
    assert ("has no TLS" in capsys.readouterr().err) == warns


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("scheduler = 'tls://127.0.0.1:1'", "no client without a certificate"),
        (
            "scheduler = 'tls://127.0.0.1:1'\ntls = {ca='a', cert='b', key='c'}",
            "tls.ca: there is no",
        ),
        ("[cluster.slurm]", "how many Slurm workers"),
        ("workers = 1\n[cluster.slurm]\npartiton = 'a'", "Did you mean 'partition'"),
        ('workers = 1\n[cluster.slurm]\naccount = "a\\nreboot"', "account"),
    ],
)
def test_a_wrong_cluster_table_is_refused(example, store, table, message):
    with pytest.raises(ratecube.InputError, match=message):
        ratecube.run(example.job("small", f"[cluster]\n{table}"), store)


def closed(schema):
    """Kubernetes would drop a misspelled key in silence."""
    if isinstance(schema, dict):
        schema = {key: closed(value) for key, value in schema.items()}
        if "properties" in schema:
            return {"additionalProperties": False} | schema
    return schema


def test_the_kubernetes_job_fits_the_operators_schema():
    (package,) = importlib.util.find_spec("dask_kubernetes").submodule_search_locations
    (definition,) = Path(package).glob("operator/deployment/helm/*/crds/daskjob.yaml")
    loader = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
    operator = yaml.load(definition.read_text(encoding="utf-8"), loader)["spec"]
    (version,) = operator["versions"]
    job = yaml.safe_load((DEPLOY / "kubernetes/job.yaml").read_text())
    assert job["apiVersion"] == f"{operator['group']}/{version['name']}"
    assert job["kind"] == operator["names"]["kind"]
    schema = closed(version["schema"]["openAPIV3Schema"]["properties"]["spec"])
    validator = jsonschema.Draft4Validator(schema)
    validator.validate(job["spec"])
    job["spec"]["cluster"]["spec"]["worker"]["spec"]["containers"][0]["imag"] = "misspelled"
    assert not validator.is_valid(job["spec"])
