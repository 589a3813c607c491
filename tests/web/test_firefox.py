"""The game and the report in Firefox, where it is installed. Marionette drives it, as Playwright cannot."""

import shutil

import pytest

import simsched
from tests.release.pins import STORED_2
from tests.web.serving import served

FIREFOX = shutil.which("firefox-esr") or shutil.which("firefox")
TEXTS = "return [...document.querySelectorAll(arguments[0])].map((node) => node.textContent)"


@pytest.fixture
def firefox(tmp_path):
    if FIREFOX is None:
        pytest.skip("Firefox is not installed")
    from marionette_driver.marionette import Marionette

    browser = Marionette(
        bin=FIREFOX, headless=True, port=0, gecko_log=str(tmp_path / "firefox.log"), startup_timeout=180
    )
    try:
        browser.start_session()
        browser.timeout.implicit = 60  # find_element waits this long for its element to appear
        yield browser
    finally:
        browser.cleanup()


@pytest.mark.filterwarnings("ignore::simsched.SimschedWarning")
def test_a_game_is_played_and_a_report_opens_from_disk(firefox, tmp_path):
    def texts(selector):
        firefox.find_element("css selector", selector)
        return firefox.execute_script(TEXTS, [selector])

    with served(tmp_path, STORED_2 / "stops.xlsx") as url:
        firefox.navigate(url)
        firefox.find_element("css selector", "#candidates .open button").click()
        assert texts("#gantt .label") == ["Bakery"]
        assert texts("#question") == ["10:10: what next for Van 1?"]
        firefox.find_element("css selector", "#stop").click()
        assert "nearest" in texts("#scores td") and "12:00" in texts("#gantt .tick")
    simsched.compare(STORED_2 / "workbook.xlsx", ["recorded", "edd"], report=tmp_path / "r.html")
    firefox.navigate((tmp_path / "r.html").as_uri())
    assert "Tue 3 Mar" in texts(".gantt .tick") and "Tue 2026-03-03" in texts("#late td")
    assert firefox.execute_script("return document.documentElement.scrollWidth <= innerWidth")
