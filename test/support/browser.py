"""A page in headless Chromium. A test that asks for one is skipped where there is no browser."""

import shutil
from contextlib import contextmanager

import pytest

_OWN = ("file:", "data:", "blob:", "http://127.0.0.1:")


@contextmanager
def browser_page(url, width=1100, height=700, sharpness=1.0):
    """The page fails its test if a script raises, or if it asks for anything from another machine.

    A low `sharpness` makes WebGL without a graphics card much quicker.
    """
    playwright = pytest.importorskip("playwright.sync_api")
    program = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if program is None:
        pytest.skip("no Chromium is installed")
    faults = []

    def keep_local(route):
        if route.request.url.startswith(_OWN):
            route.continue_()
        else:
            faults.append(f"asked for {route.request.url}")
            route.abort()

    with playwright.sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=program, args=["--enable-unsafe-swiftshader"])
        page = browser.new_page(viewport={"width": width, "height": height}, device_scale_factor=sharpness)
        page.set_default_timeout(120_000)
        page.on("pageerror", lambda error: faults.append(str(error)))
        page.route("**/*", keep_local)
        page.goto(url)
        yield page
        browser.close()
    assert not faults
