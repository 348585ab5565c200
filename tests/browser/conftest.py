import os
import shutil
from pathlib import Path

import pytest
from playwright.sync_api import expect, sync_playwright

CHROMIUM = next(
    filter(
        None,
        map(shutil.which, (os.environ.get("CHROMIUM", ""), "chromium", "chromium-browser", "google-chrome")),
    ),
    None,
)
expect.set_options(timeout=30_000)


@pytest.fixture(scope="module")
def chromium():
    if CHROMIUM is None:
        (pytest.fail if "CI" in os.environ else pytest.skip)("Put Chromium on PATH, or set CHROMIUM.")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=CHROMIUM)
        yield browser
        browser.close()


@pytest.fixture
def visit(chromium, sandbox):
    """Opens a browser of its own, signed in with one click. A failed script or outside request fails."""
    contexts, problems = [], []

    def visit(name=None):
        context = chromium.new_context(
            base_url=sandbox.url, viewport={"width": 1440, "height": 900}, locale="en-GB"
        )
        contexts.append(context)
        page = context.new_page()
        page.on("pageerror", lambda error: problems.append(f"{page.url}: {error.stack}"))
        page.on(
            "request", lambda sent: sent.url.startswith((sandbox.url, "data:")) or problems.append(sent.url)
        )
        page.on("console", lambda said: "Content Security Policy" in said.text and problems.append(said.text))
        page.goto("/")
        if name:
            button = page.get_by_role("button", name=name, include_hidden=True).first
            if not button.is_visible():
                page.get_by_text("More users").click()
            button.click()
            page.wait_for_selector(".m-sidebar")
        return page

    yield visit
    for context in contexts:
        context.close()
    assert problems == []


@pytest.fixture
def photograph():
    """Keeps a screenshot in the folder that SCREENSHOTS names, if it names one."""

    def photograph(page, name):
        if folder := os.environ.get("SCREENSHOTS"):
            page.screenshot(path=Path(folder) / f"{name}.png", full_page=True)

    return photograph
