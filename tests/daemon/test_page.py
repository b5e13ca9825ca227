"""The status page in a real browser. With EDGE_AGENT_PICTURES set to a folder, it leaves some."""

import json
import os
import re
import shutil
import time
from itertools import islice

import numpy as np
import pytest

import firmware_sim
from benchmarks.rig import LOOPBACK, free_port, wait_for
from support.signals import daily_swing, noise, step

DAY = 1440
MINUTES = 9 * DAY
HOSTILE = '<img src=x onerror="document.title=1">'
STREAMS = """
[[stream]]
name = "house"
topic = "house/+"
time = "device"
stale = false
unit = {power = "W", temperature = "°C", pressure = "bar"}
above = {temperature = 27}
"""
pytestmark = pytest.mark.skipif(
    not shutil.which("chromedriver"), reason="it needs chromium and chromium-driver"
)


@pytest.fixture
def browser():
    from selenium.webdriver import Chrome, ChromeOptions, ChromeService

    options = ChromeOptions()
    options.binary_location = shutil.which("chromium")
    flags = ["headless", "disable-gpu", "disable-quic", "disable-background-networking"]
    for flag in [*flags, "disable-component-update"] + ["no-sandbox"] * (os.geteuid() == 0):
        options.add_argument(f"--{flag}")
    with Chrome(options, ChromeService(shutil.which("chromedriver"))) as browser:
        yield browser


@pytest.fixture
def address(rig):
    """Nine days of a fridge that is dead now, a pump that was low, a room, and a hostile name."""
    broker, port = rig.broker(), free_port()
    subscriber = rig.subscriber(broker)
    daemon = rig.daemon(broker, f"[status_page]\nport = {port}\n{STREAMS}")
    subscriber.wait_for_status("online")
    fridge = firmware_sim.fridge(0, range(MINUTES - 200, MINUTES))
    dip = step(MINUTES, MINUTES - 900, 0.8) - step(MINUTES, MINUTES - 660, 0.8)
    devices = {
        "attic": ("temperature", daily_swing(9)),
        "fridge": ("power", [one.values["power"] for one in islice(fridge, MINUTES)]),
        "well": ("pressure", np.round(3.2 + 0.04 * noise(MINUTES) - dip, 2)),
        HOSTILE: (HOSTILE, noise(400) + step(400, 300, 8) - step(400, 350, 8)),
    }
    now = time.time()
    for device, (name, values) in devices.items():
        lines = [
            json.dumps({"time": now + 60 * i, name: v})
            for i, v in enumerate(values, 1 - len(values))
        ]
        for start in range(0, len(lines), DAY):
            subscriber.client.publish(f"house/{device}", "\n".join(lines[start : start + DAY]), 1)
    wait_for(lambda: any("<img" in alert["stream"] for alert in subscriber.alerts("recovered")))
    daemon.stop()
    daemon.start()
    subscriber.wait_for_status("online", 2)
    return f"http://{LOOPBACK}:{port}/"


def test_the_page_on_a_desk_and_on_a_phone_after_a_restart(browser, address):
    def value(expression):
        return browser.execute_script(f"return {expression}")

    def texts(selector):
        return value(f"[...document.querySelectorAll('{selector}')].map((one) => one.textContent)")

    def show(span, width, scheme="light"):
        size = {"width": width, "height": 1100, "deviceScaleFactor": 1, "mobile": width < 500}
        browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", size)
        colours = [{"name": "prefers-color-scheme", "value": scheme}]
        browser.execute_cdp_cmd("Emulation.setEmulatedMedia", {"features": colours})
        browser.get("about:blank")
        browser.get(f"{address}#{span}")
        wait_for(lambda: len(texts("svg")) == 4)
        value("document.querySelector('summary').click()")
        assert value("document.documentElement.scrollWidth") <= width
        if folder := os.environ.get("EDGE_AGENT_PICTURES"):
            browser.save_screenshot(f"{folder}/{span}-{width}-{scheme}.png")
        return value("document.querySelector('polyline').points.length")

    assert 55 < show("hour", 1280) < 65
    assert all(":" in label for label in texts("article:first-child text.time"))
    assert 200 < show("month", 1280, "dark") < 230
    assert not any(":" in label for label in texts("article:first-child text.time"))
    assert show("day", 360) == show("day", 1280) > 140

    assert texts("h3")[0] == "house.fridge" and "has been off for" in texts(".banner")[0]
    assert texts("figcaption b")[0] == "0 W"
    assert re.fullmatch(r"usually 0 to 9\d W", texts("figcaption .quiet")[0])
    assert len(texts("rect.usual")) == 4 and len(texts("g.incident")) == 3
    assert len(texts("line.limit")) == 1 and len(texts("details")) >= 3
    assert "reviewed by bayeschange" in value("document.querySelector('details').innerText")
    assert {"open", "over", "confirmed 100%"} <= set(texts("#incidents .badge"))
    assert (
        any(HOSTILE in text for text in texts("figcaption"))
        and value("document.images.length") == 0
    )
    fetched = value("performance.getEntriesByType('resource').map((one) => one.name)")
    assert all(url.startswith(address) for url in fetched) and browser.get_log("browser") == []

    value("document.querySelector('nav a').click()")
    wait_for(lambda: value("document.querySelector('polyline').points.length") < 65)
