"""Chromium for page tests. It is kept for one module, since Playwright's event loop upsets other tests."""

import shutil
from urllib.parse import urlsplit

import pytest
from playwright.sync_api import sync_playwright

PATIENCE_MS = 60_000


@pytest.fixture(scope="module")
def browser(django_db_setup):
    if not (chromium := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("needs Chromium on the PATH")
    with pytest.MonkeyPatch.context() as patch, sync_playwright() as playwright:
        patch.setenv("DJANGO_ALLOW_ASYNC_UNSAFE", "1")
        browser = playwright.chromium.launch(executable_path=chromium)
        yield browser
        browser.close()


@pytest.fixture
def page(browser):
    """Fails the test on a script error, or on a request that would leave this computer."""
    faults = []

    def refuse(route):
        faults.append(f"Request for {route.request.url}")
        route.abort()

    context = browser.new_context(viewport={"width": 1280, "height": 800})
    context.set_default_timeout(PATIENCE_MS)
    context.route(lambda url: urlsplit(url).hostname not in ("localhost", "127.0.0.1"), refuse)
    page = context.new_page()
    page.on("pageerror", lambda error: faults.append(str(error)))
    yield page
    context.close()
    assert not faults
