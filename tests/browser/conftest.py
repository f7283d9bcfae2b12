"""Chromium and one real ``panel serve``, both on 127.0.0.1."""

import os
import shutil
from pathlib import Path

import pytest
from driving import SITE, Visitor, dashboard_server, launch, static_server


def refuse(reason):
    """Skip for lack of something, but never in CI."""
    (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)


@pytest.fixture(scope="session")
def chromium_path():
    try:
        from playwright.sync_api import sync_playwright
    except ImportError:
        refuse("browser tests need Playwright: pip install 'curvereg[dev]'")
    with sync_playwright() as playwright:
        names = ("chromium", "chromium-browser", "google-chrome")
        path = next(filter(None, map(shutil.which, names)), playwright.chromium.executable_path)
    if not Path(path).exists():
        refuse("browser tests need Chromium: put it on PATH, or run 'playwright install chromium'")
    return path


# Playwright runs an event loop while it is open, which would send other modules' views to a thread.
@pytest.fixture(scope="module")
def browser(chromium_path):
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        chromium = launch(playwright, chromium_path)
        yield chromium
        chromium.close()


@pytest.fixture(scope="session")
def server(chromium_path, tmp_path_factory):
    with dashboard_server(tmp_path_factory.mktemp("server")) as running:
        yield running


@pytest.fixture(scope="module")
def site(browser):
    """The built site, under a sub-path as on GitHub Pages."""
    if not (SITE / "book" / "index.html").exists():
        refuse("build the book first: make book")
    with static_server(SITE, under="/pages/curvereg") as running:
        yield running


@pytest.fixture(scope="module")
def live_site(site):
    if not (SITE / "live" / "files").exists():
        refuse("the built site has no app; add it with: make site")
    return site


@pytest.fixture
def open_page(browser):
    """Open a URL as a new visitor. Outside requests and console errors fail the test."""
    visitors = []

    def open_page(url, width=1280, height=900):
        visitors.append(Visitor(browser, width, height))
        visitors[-1].page.goto(url)
        return visitors[-1]

    yield open_page
    faults = [fault for visitor in visitors for fault in visitor.faults]
    for visitor in visitors:
        visitor.leave()
    assert faults == []


@pytest.fixture
def visit(server, open_page):
    """Open the dashboard at a query string. A traceback in the server's log fails the test."""
    logged = len(server.log.read_text())
    yield lambda query="", **size: open_page(f"{server.url}/app?{query}", **size)
    assert "Traceback" not in (log := server.log.read_text()[logged:]), log
