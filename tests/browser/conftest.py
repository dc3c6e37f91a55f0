import os
import shutil
from pathlib import Path
from urllib.parse import urlsplit

import pytest

PATIENCE = 60_000  # milliseconds, for a busy machine
QUIET = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"]


@pytest.fixture(scope="module")
def browser():
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if chromium is None:
        pytest.skip("Chromium is not on the PATH")
    from playwright.sync_api import expect, sync_playwright

    expect.set_options(timeout=PATIENCE)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=QUIET)


@pytest.fixture
def outside():
    """The addresses beyond this machine that the page asked for. They are refused."""
    return []


@pytest.fixture
def page(browser, outside):
    def refuse(route):
        outside.append(route.request.url)
        route.abort()

    context = browser.new_context(viewport={"width": 1280, "height": 900})
    context.set_default_timeout(PATIENCE)
    context.route(lambda url: url.startswith("http") and urlsplit(url).hostname != "127.0.0.1", refuse)
    yield context.new_page()
    context.close()


@pytest.fixture
def screenshot(page):
    """Saves a picture of the page, if VARRED_SCREENSHOTS names a folder."""

    def save(name):
        if folder := os.environ.get("VARRED_SCREENSHOTS"):
            page.screenshot(path=Path(folder, f"{name}.png"))

    return save
