"""The page in headless Chromium."""

import contextlib
import shutil

import numpy as np
import pytest
from playwright.sync_api import sync_playwright

import ratecube
from ratecube.report.page import write_report
from tests.report_stores import EXPOSURE, FIT, IMAGE, SCENARIOS, SETS, built, interrupted

FLAGS = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--disable-quic",
    "--no-first-run",
]
DRAWN = """() => Object.fromEntries([...document.querySelectorAll("figure:not([hidden])")].map(
    (card) => [card.dataset.view, card.querySelector(".plot").data.map(({x, y, z}) => ({x, y, z}))]
))"""


@pytest.fixture(scope="module")
def browser():
    if not (path := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("Chromium is not on the PATH")
    with (
        sync_playwright() as driver,
        driver.chromium.launch(executable_path=path, args=FLAGS) as own,
    ):
        yield own


@contextlib.contextmanager
def opened(browser, store, folder):
    """On leaving, it checks that the page logged nothing and asked for nothing."""
    write_report(str(store), str(out := folder / "report.html"))
    page, logged, asked = browser.new_page(offline=True), [], []
    page.set_default_timeout(300_000)
    page.on("console", lambda message: logged.append(message.text))
    page.on("pageerror", logged.append)
    page.on("request", lambda request: asked.append(request.url))
    page.goto(out.as_uri())
    page.wait_for_selector("body[aria-busy=false]")
    yield page
    page.close()
    assert logged == []
    assert [url for url in asked if not url.startswith(("data:", "blob:"))] == [out.as_uri()]


def pick(page, section, **labels):
    for name, label in labels.items():
        page.select_option(f"#{section} select[name={name}]", label=label)
    page.wait_for_selector("body[aria-busy=false]")


def assert_drawn_as_in_python(page, store, **picks):
    expected, drawn = ratecube.figures(store, **picks), page.evaluate(DRAWN)
    assert {key for key in expected if "/parameters" not in key} < set(drawn)
    for key, traces in drawn.items():
        for trace, wanted in zip(traces, expected[key].data, strict=True):
            for axis, values in trace.items():
                if values is not None and isinstance(wanted[axis], np.ndarray):
                    np.testing.assert_allclose(np.array(values, float), wanted[axis], rtol=1e-7)
                elif values is not None:
                    assert tuple(values) == wanted[axis]
    return drawn


def test_pickers_change_the_plots_and_names_stay_text(browser, tmp_path_factory, client, tmp_path):
    store = built("book", tmp_path_factory, client)
    store = interrupted(store, tmp_path, [FIT], 1, slice(2, 3)).rename(tmp_path / f"{IMAGE}.zarr")
    with opened(browser, store, tmp_path) as page:
        before = assert_drawn_as_in_python(page, store)
        picks = {"date": "2023-06-14", "scenario": SCENARIOS[1], "netting_set": SETS[1]}
        pick(page, "exposure-and-xva", **picks)
        after = assert_drawn_as_in_python(page, store, **picks)
        for key in ("exposure/pfe", "exposure/cva", "market/surface", "cones/level/cone"):
            assert after[key] != before[key]
        assert after["calibration/rmse"][0]["y"][2:4] == [None, None]
        assert page.locator(".empty").get_attribute("data-view") == f"{FIT}/error"
        pick(page, "parameters", model=EXPOSURE)
        assert page.locator("#parameters h3:visible").all_inner_texts()[0].endswith("reversion")
        assert f"{EXPOSURE}/parameters/sigma" in page.evaluate(DRAWN)

        assert page.locator("h1").text_content() == f"{IMAGE}.zarrincomplete"
        for key, names in (("exposure/cva", SCENARIOS), ("exposure/netting_sets", SETS)):
            ticks = page.locator(f'[data-view="{key}"] .ytick text').all_text_contents()
            assert sorted(ticks) == sorted(names)
        bars = page.locator('[data-view="exposure/cva"] .plot')
        for n, name in enumerate(SCENARIOS):
            bars.locator(".point path").nth(n).hover(force=True)
            bars.locator(".hoverlayer").get_by_text(name, exact=True).wait_for(timeout=60_000)
        assert page.evaluate("[window.hit, document.images.length]") == [None, 0]
        assert "default-src 'none'" in page.locator("meta[http-equiv]").get_attribute("content")
        buttons = bars.locator(".modebar-btn").evaluate_all(
            "all => all.map((b) => b.dataset.title)"
        )
        assert buttons[1:] == ["Zoom", "Pan", "Reset axes"]
        with page.expect_download() as picture:
            bars.locator(".modebar-btn").first.click()
        assert picture.value.path().read_bytes().startswith(b"\x89PNG")

        history = page.locator('[data-view="calibration/rmse"] .point').first
        history.hover(force=True)
        history.click(force=True)
        assert page.input_value("#calibration select[name=date]") == "2023-06-12"


def test_a_page_with_one_date(browser, tmp_path_factory, client, tmp_path):
    store = built("smiles", tmp_path_factory, client)
    with opened(browser, store, tmp_path) as page:
        pick(page, "smiles", expiry="20Y", tenor="2Y")
        assert_drawn_as_in_python(page, store, expiry="20Y", tenor="2Y")
        assert page.get_by_text("No cell has failed.").is_visible()
