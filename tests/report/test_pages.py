"""Reports in a real browser: offline, and on a phone."""

import shutil

import pytest

import galegrid


@pytest.fixture(scope="module")
def browser():
    sync_api = pytest.importorskip("playwright.sync_api")
    if (chromium := shutil.which("chromium") or shutil.which("chromium-browser")) is None:
        pytest.skip("needs a browser; put chromium on PATH")
    with sync_api.sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium)


@pytest.mark.parametrize("command", ["run", "sweep", "adapt"])
def test_a_report_needs_no_network_and_fits_a_phone(browser, format_1, command):
    report = galegrid.redraw(format_1 / command).as_uri()
    page, requests = browser.new_page(offline=True, viewport={"width": 360, "height": 700}), []
    page.on("request", lambda request: requests.append(request.url))
    page.goto(report)
    assert requests == [report]
    assert page.evaluate("document.documentElement.scrollWidth") == 360
    assert page.evaluate("[...document.images].map(image => image.naturalWidth > 0)").count(True)
    assert page.locator(".answer").first.bounding_box()["y"] < 250
    assert "nan" not in page.inner_text("main").lower().split()
