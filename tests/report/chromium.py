"""Fixtures that open a page in Chromium, with no network."""

import shutil
from pathlib import Path

import pytest

QUIET = (
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
)


# Playwright keeps an event loop running in this thread, which must not outlive its tests.
@pytest.fixture(scope="module")
def browser():
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if chromium is None:
        pytest.skip("there is no chromium on the PATH")
    api = pytest.importorskip("playwright.sync_api")
    with api.sync_playwright() as playwright:
        launched = playwright.chromium.launch(executable_path=chromium, args=QUIET)
        context = launched.new_context(offline=True)
        context.new_page()
        yield context
        launched.close()


@pytest.fixture
def visit(browser):
    """Opens a page, and fails the test if that logs anything or asks for anything else.

    A module's tests share one tab, since a new one takes longer than most tests do.
    """
    (page,), opened, asked, complaints = browser.pages, set(), set(), []
    listeners = {
        "console": lambda message: complaints.append(message.text),
        "pageerror": lambda error: complaints.append(str(error)),
        "request": lambda request: asked.add(request.url),
    }
    for event, listener in listeners.items():
        page.on(event, listener)

    def open_page(path: Path, width: int = 1200):
        opened.add(path.as_uri())
        page.set_viewport_size({"width": width, "height": 800})
        page.goto(path.as_uri())
        return page

    yield open_page
    for event, listener in listeners.items():
        page.remove_listener(event, listener)
    page.emulate_media(media="null")
    assert (complaints, asked - opened) == ([], set())
