"""The manual's examples run, and its reference matches the code."""

import functools
import re
import runpy

import numpy as np
import pytest

import ratecube
from ratecube.example import write_example
from ratecube.report.page import write_report
from ratecube.scenarios import registry
from ratecube.scenarios.analysis import Variable
from ratecube.scenarios.calibration import hull_white, surface_fit
from ratecube.scenarios.job import check_job
from ratecube.scenarios.planning import make_plan
from ratecube.scenarios.settings import Settings
from ratecube.status import Status
from tests.support import ROOT


def examples(page, language):
    text = (ROOT / page).read_text(encoding="utf-8")
    found = re.findall(rf"^( *)```{language}\n(.*?)```", text, re.DOTALL | re.MULTILINE)
    return [re.sub(rf"(?m)^{indent}", "", code) for indent, code in found]


def test_the_reference_is_up_to_date():
    expected = runpy.run_path(ROOT / "docs/generate_reference.py")["reference"]()
    assert (ROOT / "docs/reference.md").read_text(encoding="utf-8") == expected


def test_every_link_in_the_manual_leads_somewhere():
    for page in (*ROOT.glob("*.md"), *ROOT.glob("docs/*.md")):
        for file, anchor in re.findall(r"\]\(([\w./-]*)#?([\w-]*)\)", page.read_text("utf-8")):
            target = page.parent / file if file else page
            assert target.is_file(), f"{page.name}: {file}"
            if anchor:
                headings = re.findall(r"(?m)^#+ (.*)", target.read_text("utf-8").lower())
                anchors = [re.sub(r"[^\w -]", "", own).replace(" ", "-") for own in headings]
                assert anchor in anchors, f"{page.name}: {file}#{anchor}"


def test_the_example_runs_every_model_and_the_python_examples_run(
    client, tmp_path, monkeypatch, capsys
):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(ratecube, "run", functools.partial(ratecube.run, client=client))
    job = write_example(tmp_path / "example")
    models = {f"{analysis}/{m}" for analysis, models in registry.ANALYSES.items() for m in models}
    jobs = [*job.parent.glob("*.toml"), write_example(tmp_path / "eur", real=True)]
    assert {model for own in jobs for model in check_job(own).models} == models
    for own in jobs:
        groups = [group.path for group in ratecube.run(own).leaves]
        write_report(str(check_job(own).store), str(tmp_path / "page.html"))
        page = (tmp_path / "page.html").read_text(encoding="utf-8")
        assert all(group.lstrip("/") in page for group in groups)
    smile = ratecube.open_results("example/smile_results.zarr")["exposure"]
    table = (ROOT / "docs/smile-exposure.md").read_text(encoding="utf-8")
    for name, *figures in re.findall(r"\| `(\w+)` \| CVA \| (.*) \| (.*) \| (.*) \|", table)[:3]:
        for model, figure in zip(("hull_white", "mixture", "mixture_skew"), figures, strict=True):
            found = smile[model].cva.sel(netting_set=name).item()
            assert found == pytest.approx(float(figure.replace(",", "")), rel=0.005)
    for page in ("README.md", *(ROOT / "docs").glob("*.md")):
        for code in examples(page, "python"):
            exec(code, {})
            assert capsys.readouterr().out
    job.with_name("manual.toml").write_text(examples("docs/running.md", "toml")[0])
    assert ratecube.run(job.with_name("manual.toml"), "manual.zarr").attrs["complete"]
    with job.with_name("manual.toml").open("a") as manual:
        manual.write(examples("docs/scenarios.md", "toml")[0])
    assert len(make_plan(check_job(manual.name)).work.scenarios) == 2 + 1 + 5 + 3 + 4


def test_the_model_in_contributing_runs(run, market, monkeypatch):
    names = vars(surface_fit) | {"Settings": Settings, "Variable": Variable, "Status": Status}
    names["__name__"] = hull_white.__name__
    exec(examples("CONTRIBUTING.md", "python")[0], names)
    monkeypatch.setattr(hull_white, "FlatCalibration", names["FlatCalibration"], raising=False)
    monkeypatch.setitem(registry.ANALYSES["calibration"], "hull_white", "FlatCalibration")
    tree = run(market=market, calibration={"hull_white": {}}).isel(scenario=0, date=0)
    spread = np.std(tree["market"].vol_bp.values)
    assert tree["calibration/hull_white"].rmse_bp.item() == pytest.approx(spread)
