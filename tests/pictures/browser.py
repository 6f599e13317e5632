"""Drives headless Chromium, and reads what a page displays."""

import json
import os
import shutil

import pytest

# WebDriver's codes, spelled out so that the tests load without Selenium.
ENTER, SHIFT, END, HOME, LEFT, RIGHT = "\ue007\ue008\ue010\ue011\ue012\ue014"

# A line is reported as the pair of vertices that are drawn at its two ends.
ON_SCREEN = """
const all = (selector) => [...document.querySelectorAll(selector)];
const name = (vertex) => vertex.querySelector("title").textContent;
const vertices = all("#graph .vertex").map((v) => [v.transform.baseVal[0].matrix, name(v)]);
const at = ({x, y}) => vertices.find(([m]) => Math.hypot(m.e - x, m.f - y) < 0.5)[1];
const ends = (line) => [0, line.getTotalLength()].map((far) => at(line.getPointAtLength(far)));
return {
  index: Number(document.querySelector("#index").value),
  pairs: all("#graph .pair").map(ends),
  held: all("#graph .pair.held").map(ends),
  drawn: all("#graph .vertex").map(name),
  paired: all("#graph .vertex.paired").map(name),
  waiting: all("#graph .vertex.waiting").map(name),
  short: all("#graph .vertex.short").map(name),
  totals: Object.fromEntries(all("dt").map((dt) => [dt.textContent, dt.nextSibling.textContent])),
};
"""
FLAGS = (
    "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking "
    "--disable-component-update --disable-sync"
)


class Browser:
    def __init__(self, profile):
        chromium, driver = shutil.which("chromium"), shutil.which("chromedriver")
        if not (chromium and driver):
            pytest.skip("chromium and chromedriver are not on PATH")
        webdriver = pytest.importorskip("selenium.webdriver")
        options = webdriver.ChromeOptions()
        options.binary_location = chromium
        options.set_capability("goog:loggingPrefs", {"browser": "ALL", "performance": "ALL"})
        for flag in (*FLAGS.split(), f"--user-data-dir={profile}"):
            options.add_argument(flag)
        if hasattr(os, "geteuid") and os.geteuid() == 0:
            options.add_argument("--no-sandbox")
        # Given the driver's path, Selenium downloads nothing.
        self.driver = webdriver.Chrome(options, webdriver.ChromeService(driver))

    def open(self, path, width=1280, height=800, scheme="light"):
        """Open a file's path, or a URL."""
        size = {"width": width, "height": height, "deviceScaleFactor": 1, "mobile": False}
        self.driver.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", size)
        media = {"features": [{"name": "prefers-color-scheme", "value": scheme}]}
        self.driver.execute_cdp_cmd("Emulation.setEmulatedMedia", media)
        self.driver.get(path if isinstance(path, str) else path.as_uri())
        self.driver.execute_async_script(
            "requestAnimationFrame(() => requestAnimationFrame(arguments[0]))"
        )

    def run(self, script, *arguments):
        return self.driver.execute_script(script, *arguments)

    def find(self, selector):
        return self.driver.find_element("css selector", selector)

    def texts(self, selector):
        script = "return [...document.querySelectorAll(arguments[0])].map((e) => e.textContent)"
        return self.run(script, selector)

    def press(self, *keys):
        self.driver.switch_to.active_element.send_keys(*keys)

    def slide(self, index):
        script = "arguments[0].value = arguments[1]; arguments[0].dispatchEvent(new Event('input'))"
        self.run(script, self.find("#slider"), index)

    @property
    def index(self):
        return int(self.find("#index").get_property("value"))

    def shown(self):
        return self.run(ON_SCREEN)

    def vertex(self, name):
        script = "return [...document.querySelectorAll('#graph .vertex')]"
        return self.run(script)[self.shown()["drawn"].index(name)]

    def positions(self):
        return self.run(
            "return Object.fromEntries([...document.querySelectorAll('#graph .vertex')].map((v) =>"
            "[v.firstChild.textContent, ['e', 'f'].map((i) => v.transform.baseVal[0].matrix[i])]))"
        )

    def wait_for(self, condition, then=""):
        """Wait for the JavaScript `condition`, and run `then` in the same animation frame."""
        self.driver.execute_async_script(
            f"const look = () => {{ if (!({condition})) return requestAnimationFrame(look);"
            f"{then}; arguments[0](); }}; look();"
        )

    def requests(self):
        """Return the URLs that were requested since the last call."""
        notes = [json.loads(n["message"])["message"] for n in self.driver.get_log("performance")]
        sent = [note for note in notes if note["method"] == "Network.requestWillBeSent"]
        return [note["params"]["request"]["url"] for note in sent]

    def console_messages(self):
        return self.driver.get_log("browser")
