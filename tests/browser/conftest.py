import pytest
from playwright.sync_api import sync_playwright

from tests.support.programs import require
from tests.support.tab import Tab

# This replaces Playwright's own list, so it starts with those of its features that tests rest on.
# The others cost a process for each window or page.
UNWANTED = [
    *("HttpsUpgrades", "HttpsFirstBalancedModeAutoEnable", "PaintHolding", "MediaRouter"),
    *("OptimizationHints", "NetworkTimeServiceQuerying", "AutofillServerCommunication"),
    *("WebUIOmniboxPopup", "WebUIOmniboxAimPopup", "InitialWebUI", "WebUIReloadButton"),
    *("AimEnabled", "LensOverlay", "Translate", "RenderDocument", "SpareRendererForSitePerProcess"),
]


@pytest.fixture(scope="session")
def chromium():
    executable = require("chromium", "chromium-browser", "google-chrome")
    # Test host names lead to loopback, and no other name leads anywhere.
    rules = "MAP *.test 127.0.0.1, MAP *localhost 127.0.0.1, MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"
    flags = [
        "--disable-gpu",
        "--disable-software-rasterizer",
        f"--disable-features={','.join(UNWANTED)}",
        "--js-flags=--max-lazy --no-opt --no-maglev",  # No script lives long enough to gain.
        "--disable-quic",
        "--no-proxy-server",
        f"--host-resolver-rules={rules}",
    ]
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=executable, args=flags)


@pytest.fixture
def open_tab(chromium):
    tabs = []

    def open_one(base_url, **options):
        tabs.append(Tab(chromium, base_url, **options))
        return tabs[-1]

    yield open_one
    for tab in tabs:
        tab.context.close()
    assert [problem for tab in tabs for problem in tab.problems] == []
