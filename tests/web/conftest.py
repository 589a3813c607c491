import pytest

from tests.web.serving import launch, watched_page


@pytest.fixture(scope="module")
def driver():
    with pytest.importorskip("playwright.sync_api").sync_playwright() as playwright:
        yield playwright


@pytest.fixture(scope="module")
def browser(driver):
    return launch(driver)


@pytest.fixture
def page(browser):
    with watched_page(browser) as opened:
        yield opened


@pytest.fixture(params=["chromium", "firefox"])
def any_page(request, driver):
    """A page in each browser that is installed."""
    own = launch(driver, "firefox") if request.param == "firefox" else None
    with watched_page(own or request.getfixturevalue("browser")) as opened:
        yield opened
    if own:
        own.close()
