"""Reports in a real browser: offline, on a phone and in print."""

import shutil

import pytest

import galegrid
from tests.conftest import FORMAT_1_RESULTS

A4_TEXT_PX = 672


@pytest.fixture(scope="module")
def browser():
    sync_api = pytest.importorskip("playwright.sync_api")
    if (chromium := shutil.which("chromium") or shutil.which("chromium-browser")) is None:
        pytest.skip("needs a browser; put chromium on PATH")
    with sync_api.sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium)


@pytest.mark.parametrize("name", FORMAT_1_RESULTS)
def test_a_report_needs_no_network_and_fits_a_phone_and_a_sheet(browser, format_1, name):
    report = galegrid.redraw(format_1 / name).as_uri()
    page, requests = browser.new_page(offline=True, viewport={"width": 360, "height": 700}), []
    page.on("request", lambda request: requests.append(request.url))
    page.goto(report)
    assert requests == [report]
    assert page.evaluate("document.documentElement.scrollWidth") == 360
    # Drawn for a phone: text keeps its size in a picture of 4.5 inches at 160 dpi.
    assert set(page.evaluate("[...document.images].map(image => image.naturalWidth)")) == {720}
    assert page.locator(".answer").first.bounding_box()["y"] < 250
    assert "nan" not in page.inner_text("main").lower().split()
    page.emulate_media(media="print")
    page.set_viewport_size({"width": A4_TEXT_PX, "height": 1000})
    assert page.evaluate("document.documentElement.scrollWidth") == A4_TEXT_PX
