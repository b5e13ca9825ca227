"""The status page in a real browser. With EDGE_AGENT_PICTURES set to a folder, it leaves some."""

import os
import re
import shutil
import threading
import time
from contextlib import contextmanager
from datetime import datetime
from http.client import HTTPConnection
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qs, quote, urlsplit

import pytest

from benchmarks.pictures import PASSWORD, agent_with_page, thawing_house
from benchmarks.rig import LOOPBACK, wait_for
from edge_agent.common.dates import HOUR
from support.page import HOUSE, pour
from support.signals import noise, step

if not shutil.which("chromedriver"):
    pytest.skip("it needs chromium and chromium-driver", allow_module_level=True)

from benchmarks.browser import DESK, PHONE, Browser

HOSTILE = '<img src=x onerror="document.title=1"> a+b&c?%.é'


class Page(Browser):
    def box(self, selector):
        return self.value(f"document.querySelector('{selector}').getBoundingClientRect().toJSON()")

    def press(self, label, within="body"):
        path = f"//{within}//button[starts-with(., '{label}') or @aria-label='{label}']"
        wait_for(lambda: self.find_elements("xpath", path), label)[0].click()

    def fill(self, selector, keys):
        wait_for(lambda: self.find_elements("css selector", selector))[0].send_keys(keys)

    def mouse(self, kind, x, y, **more):
        self.execute_cdp_cmd("Input.dispatchMouseEvent", {"type": kind, "x": x, "y": y, **more})

    def drag(self, start, end, y, **more):
        self.mouse("mousePressed", start, y, button="left", clickCount=1, **more)
        self.mouse("mouseMoved", end, y, button="left", **more)
        self.mouse("mouseReleased", end, y, button="left", clickCount=1, **more)

    def touch(self, y, *moments):
        """Each moment has the places of the fingers."""
        for number, xs in enumerate([*moments, []]):
            kind = "touchEnd" if not xs else "touchMove" if number else "touchStart"
            points = [{"x": x, "y": y, "id": i} for i, x in enumerate(xs)]
            self.execute_cdp_cmd("Input.dispatchTouchEvent", {"type": kind, "touchPoints": points})

    def range_after(self, act):
        """The start and the length in hours, as the address then has them."""
        before = self.current_url
        act()
        query = parse_qs(
            urlsplit(wait_for(lambda: self.current_url != before and self.current_url)).query
        )
        start, end = (datetime.fromisoformat(query[key][0]).timestamp() for key in ("from", "to"))
        return start / HOUR, (end - start) / HOUR

    def look(self, name):
        assert self.value("document.documentElement.scrollWidth <= screen.width")
        if folder := os.environ.get("EDGE_AGENT_PICTURES"):
            self.save_screenshot(f"{folder}/{name}.png")


@pytest.fixture(scope="module")
def chromium():
    with Page() as browser:
        yield browser


@pytest.fixture
def browser(chromium):
    yield chromium
    chromium.get("about:blank")
    assert [one for one in chromium.get_log("browser") if one["source"] != "network"] == []


@pytest.fixture(scope="module")
def house():
    with thawing_house(4) as (agent, address):
        yield agent, address


@contextmanager
def proxy_for(address):
    """It serves the page under /agent/, and nothing else."""

    class Proxy(BaseHTTPRequestHandler):
        def do_GET(self):
            if not self.path.startswith("/agent/"):
                return self.send_error(404)
            body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
            upstream = HTTPConnection(urlsplit(address).netloc)
            upstream.request(
                self.command, self.path.removeprefix("/agent"), body, dict(self.headers)
            )
            with upstream.getresponse() as response:
                self.send_response_only(response.status)
                for name, value in response.getheaders():
                    self.send_header(name, value)
                self.end_headers()
                return self.wfile.write(response.read())

        do_POST = do_GET

    with ThreadingHTTPServer((LOOPBACK, 0), Proxy) as server:
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        yield f"http://{LOOPBACK}:{server.server_port}/agent/"
        server.shutdown()


@pytest.mark.parametrize(("size", "scheme"), [(DESK, "light"), (PHONE, "dark")])
def test_the_first_screen_has_the_thawing_freezer_as_it_is_now(browser, house, size, scheme):
    agent, address = house
    [freezer] = [one for one in agent.answer({})["streams"] if one["display_name"] == "Freezer"]
    present = f"{freezer['watched'][0]['latest']:g} °C"
    browser.visit(address, size, scheme)
    assert f"is at {present}" in browser.wait_for(".verdict", "Freezer temperature")
    assert (
        present in browser.texts(".incident b") and browser.box(".incident")["bottom"] < size[1] / 2
    )
    assert len(browser.texts("#devices a")) == len(browser.texts("#devices .line")) == 25
    assert browser.texts("#devices .name")[:2] == ["Freezer", "Freezer plug"]
    assert browser.texts(".incident h3")[0] == "Freezer"
    assert "read-only" in browser.wait_for("footer") and browser.texts(".buttons button") == []
    browser.look(f"site-{size[0]}")
    browser.fill("#search", "ROOM")
    assert browser.texts("#devices .name") == ["Bathroom", "Bedroom"]
    fetched = browser.value("performance.getEntriesByType('resource').map((one) => one.name)")
    assert all(url.startswith(address) for url in fetched)


def test_an_incidents_link_shows_it_with_its_explanation(browser, house):
    browser.visit(house[1])
    browser.wait_for(".incident a")
    browser.find_element("link text", "Freezer").click()
    assert re.search(r"/device/zigbee2mqtt\.freezer\?incident=\w+$", browser.current_url)
    browser.wait_for("#channels figcaption", "usually -21")
    plot, mark = browser.box(".plot"), browser.box(".mark")
    assert 0.3 < mark["width"] / plot["width"] < 0.7 and browser.texts("#channels .usual")
    assert "At first" in browser.wait_for(".story[aria-current]")
    assert "no explanation" not in browser.wait_for("#explanation p")
    browser.look("incident")
    browser.press("Back to now")
    browser.wait_for("#explanation .heading .quiet", "the last day")


def test_a_channel_that_failed_with_it_is_shown_below_a_device(browser):
    with agent_with_page(HOUSE | {"above": 50}) as (agent, address):
        for device in ("tank", "pipe"):
            pour(agent, device, temperature=[20.0] * 10 + [60.0] * 4)
        wait_for(lambda: agent.answer({})["site"])
        browser.visit(f"{address}device/house.tank")
        assert "house.pipe temperature" in browser.wait_for("#related figcaption", "the same cause")
        browser.wait_for("#related .limit")


def test_zoom_and_pan_with_a_mouse_and_keys(browser, house):
    browser.visit(f"{house[1]}device/zigbee2mqtt.living?from=now-116h")
    browser.wait_for("figcaption", "means of 1 h")
    box = browser.box(".plot")
    x, y, day = box["left"] + box["width"] / 2, box["top"] + 50, (box["width"] - 50) * 24 / 116
    browser.mouse("mouseMoved", x, y)
    assert browser.wait_for(".readout", "°C") and browser.wait_for(".readout", "%")
    start, hours = browser.range_after(lambda: browser.drag(x - day, x, y))
    assert hours == pytest.approx(24, rel=0.02)
    browser.mouse("mouseMoved", 0, 0)
    wait_for(lambda: "means of" not in browser.texts("figcaption")[0])
    shared = browser.current_url
    panned = browser.range_after(lambda: browser.drag(x, x - day, y, modifiers=8))
    assert panned == pytest.approx((start + 5, 24), abs=0.5)
    assert browser.range_after(lambda: browser.press("Earlier")) == pytest.approx(
        (start - 7, 24), abs=0.5
    )
    assert browser.range_after(lambda: browser.press("Zoom out"))[1] == pytest.approx(2 * hours)
    wheel = {"deltaX": 0, "deltaY": -120, "modifiers": 2}
    assert browser.range_after(lambda: browser.mouse("mouseWheel", x, y, **wheel))[1] < 40
    assert browser.range_after(lambda: browser.fill(".plot", "+"))[1] < 20
    assert browser.range_after(browser.back)[1] > 30

    browser.get(shared)
    browser.wait_for(".plot .line")
    export = parse_qs(urlsplit(browser.value("document.querySelector('[download]').href")).query)
    assert float(export["from"][0]) == pytest.approx(start * HOUR, abs=1)
    browser.drag(x, x, y)
    picked = datetime.fromisoformat(parse_qs(urlsplit(browser.current_url).query)["at"][0])
    assert picked.timestamp() / HOUR == pytest.approx(start + 12, abs=1)
    browser.wait_for("#explanation .heading", picked.astimezone().strftime("%H:%M"))


def test_pinch_pan_and_tap_on_a_phone(browser, house):
    browser.visit(f"{house[1]}device/zigbee2mqtt.living", PHONE)
    browser.wait_for(".plot .line")
    y = browser.box(".plot")["top"] + 60
    start, hours = browser.range_after(lambda: browser.touch(y, [180, 220], [160, 240], [120, 280]))
    assert hours == pytest.approx(6, rel=0.05)
    earlier, same = browser.range_after(lambda: browser.touch(y, [100], [150], [250]))
    assert 2 < start - earlier < 4 and same == hours
    browser.touch(y, [200])
    browser.wait_for(".asked p")
    assert browser.box(".asked")["top"] < PHONE[1] and browser.wait_for(".readout", "°C")
    browser.look("tapped")


def test_the_buttons_behind_a_proxy_with_a_hostile_name(browser):
    table = HOUSE | {"states": ["door"]}
    with agent_with_page(table, password=PASSWORD) as (agent, own), proxy_for(own) as address:
        pour(agent, HOSTILE, **{HOSTILE[:38]: noise(400) + step(400, 330, 8)}, door=["<b>"] * 400)
        [name] = agent.groups["house"].streams
        browser.visit(address, PHONE)
        browser.press("Acknowledge")
        browser.fill("[type=password]", "wrong\n")
        browser.wait_for(".problem", "not the password")
        browser.look("password")
        browser.fill("[type=password]", f"{PASSWORD}\n")
        assert "All is well" not in browser.wait_for(".verdict", "acknowledged")
        browser.look("acknowledged")
        browser.find_element("css selector", "#devices a").click()
        assert browser.wait_for("h1", "img") == f"house.{HOSTILE}"
        assert browser.wait_for(".held") == "<b>"
        assert browser.value("document.images.length") == 0 and "<img" in browser.title
        browser.get(f"{address}device/{quote(name, safe='')}")
        browser.press("Call normal")
        browser.press("Call normal", "dialog")
        browser.wait_for(".story", "called normal")
        browser.look("called-normal")
        browser.press("Undo")
        browser.wait_for(".incident")
        browser.press("Snooze")
        browser.press("Snooze", "dialog")
        browser.wait_for("#title", "snoozed until")
        browser.press("Rename")
        wait_for(lambda: browser.texts("dialog input"))
        browser.value("document.querySelector('dialog input').value = 'house.tank'")
        browser.press("Rename", "dialog")
        browser.wait_for("h1", "house.tank")
        browser.press("Relearn")
        browser.press("Cancel")
        assert agent.answer({})["streams"][0]["samples"] == 400
        browser.press("Forget")
        browser.press("Forget", "dialog")
        browser.wait_for(".verdict", "nothing has been heard")
        assert browser.current_url == address
        browser.press("Lock")
        browser.wait_for("#session", "Unlock")


@pytest.mark.long
def test_a_wide_device_fetches_only_what_is_in_sight_and_a_lost_agent_is_said_to_be(browser):
    with agent_with_page(HOUSE) as (agent, address):
        pour(agent, "rack", end=time.time(), **{f"c{n}": noise(8) + n for n in range(256)})
        browser.visit(f"{address}device/house.rack")
        browser.wait_for(".plot .line")
        plots = (
            "performance.getEntriesByType('resource').filter((one) => /plot.json/.test(one.name))"
        )
        assert len(browser.texts("figure")) == 256 and browser.value(f"{plots}.length") < 16
        browser.fill("#search", "c255")
        assert browser.wait_for(".plot .line") == "" and len(browser.texts("figure")) == 1
        browser.visit(address)
        browser.wait_for(".verdict.learning", "still learning")
    browser.value("document.dispatchEvent(new Event('visibilitychange'))")
    assert re.search(r"is \d+ s old", browser.wait_for(".verdict.critical", "lost the agent"))
    assert browser.title.startswith("(lost)") and browser.texts(".lost #devices a")
    browser.look("lost")
