"""A real headless Chromium, for the report."""

import os
import shutil
from contextlib import contextmanager

import pytest

_QUIET = "--disable-quic --no-first-run --disable-background-networking --disable-sync "
_QUIET += "--disable-component-update --disable-dev-shm-usage"


@contextmanager
def chromium(webgl=True):
    """With no network. Skips if there is none, unless GDC_VO_NEED_BROWSER is set, as in CI."""
    program = shutil.which("chromium") or shutil.which("chromium-browser")
    driver = shutil.which("chromedriver")
    if not os.environ.get("GDC_VO_NEED_BROWSER"):
        pytest.importorskip("selenium")
        if not (program and driver):
            pytest.skip("chromium and chromedriver are not on the PATH")
    assert program and driver, "install chromium and chromium-driver"
    from selenium import webdriver

    options = webdriver.ChromeOptions()
    options.binary_location = program
    options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
    flags = ["--headless", "--host-resolver-rules=MAP * ~NOTFOUND", *_QUIET.split()]
    if webgl:
        flags += ["--use-angle=swiftshader", "--enable-unsafe-swiftshader"]
    else:
        flags += ["--disable-gpu", "--disable-3d-apis"]
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        flags.append("--no-sandbox")
    for flag in flags:
        options.add_argument(flag)
    with webdriver.Chrome(options, webdriver.ChromeService(driver)) as browser:
        yield browser


def show(browser, page, width=1400, height=1000):
    """Opens a report, and waits until its charts are drawn, if it has any."""
    from selenium.webdriver.support.wait import WebDriverWait

    metrics = {"width": width, "height": height, "deviceScaleFactor": 1, "mobile": False}
    browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", metrics)
    browser.get(page.resolve().as_uri())
    is_drawn = "return !document.scripts.length || document.body.dataset.drawn"
    WebDriverWait(browser, 60, 0.1).until(lambda _: browser.execute_script(is_drawn))


def complaints(browser):
    """Errors since the last call: of scripts, of the page's policy, and of failed requests."""
    return [entry["message"] for entry in browser.get_log("browser") if entry["level"] == "SEVERE"]
