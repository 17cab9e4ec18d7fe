"""Fixtures that several test files share."""

import os
import shutil
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def shared():
    """Return the path of one of other people's files, which are not in the repository, or skip the test."""

    def path(name):
        if not (file := Path(__file__).parents[2] / "shared" / "data" / name).exists():
            pytest.skip(f"{name} is not beside the repository")
        return file

    return path


@pytest.fixture
def opened():
    """Return a function that opens a page in headless Chromium, and fails on any error or request."""
    found = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if found is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("Chromium is not installed")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=found, args=["--disable-gpu", "--disable-quic"])
        problems = []

        def open_page(path):
            page = browser.new_page(viewport={"width": 1120, "height": 900}, offline=True)
            page.on("console", lambda message: message.type == "error" and problems.append(message.text))
            page.on("pageerror", lambda error: problems.append(str(error)))
            page.on("dialog", lambda dialog: (problems.append(dialog.message), dialog.dismiss()))
            page.on("request", lambda request: request.url != path.as_uri() and problems.append(request.url))
            page.goto(path.as_uri())
            page.wait_for_selector("body[data-drawn]", timeout=60_000)
            assert problems == []
            assert page.locator(".plot .main-svg:first-child").count() == page.locator(".plot").count() > 0
            return page

        yield open_page
        browser.close()
