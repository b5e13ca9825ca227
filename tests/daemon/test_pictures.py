"""Titles, links and pictures, through the real apprise. Every request is led to our own server."""

import base64
import email
import json
import struct
import threading
import zlib
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from socketserver import ThreadingTCPServer
from urllib.parse import parse_qsl, urlsplit

import numpy as np
import pytest
from requests.adapters import HTTPAdapter

from benchmarks.rig import LOOPBACK, wait_for
from edge_agent.cli.demo import free_port
from edge_agent.config.load import resolve_config
from edge_agent.daemon.reports.charts import chart_of
from edge_agent.delivery import pictures, targets
from edge_agent.delivery.titles import title
from edge_agent.delivery.views import AgentViews
from edge_agent.plots import chart, font, ticks
from support.house import DAY, House, compressor, freezer, minutes, room
from support.mail import MailHandler
from support.signals import MIDNIGHT, send

PNG = b"\x89PNG\r\n\x1a\n"
NTFY = f"ntfy://{LOOPBACK}/home?mode=private"
PAGE, LINK = (
    "http://pi.local:8787",
    "http://pi.local:8787/device/shed.my_k%C3%BChl%20box?incident=i1",
)
ALERT = {
    "event_type": "change",
    "severity": "critical",
    "agent": "pi",
    "stream": "shed.my_kühl box",
    "display_name": "Freezer",
    "incident": "i1",
    "message": "Freezer is at 11, above its limit of 5",
}


class Service(BaseHTTPRequestHandler):
    def do_POST(self):
        sent = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        is_picture = PNG in sent or base64.b64encode(PNG[:6]) in sent
        note = dict(parse_qsl(urlsplit(self.path).query)) | dict(self.headers) | self._fields(sent)
        (self.server.pictures if is_picture else self.server.texts).append(note | {"sent": sent})
        code = self.server.on_picture() if is_picture else self.server.on_text(note)
        self.wfile.write(b"HTTP/1.0 %d So\r\nRetry-After: %d\r\n\r\n" % (code, 60 * (code == 429)))
        known = {"user_id": "@me:here", "room_id": "!room:here", "content_uri": "mxc://here/1"}
        is_slack = self.path.startswith("/services/")
        self.wfile.write(b"ok" if is_slack else json.dumps({"ok": True} | known).encode())

    do_GET = do_PUT = do_POST

    def _fields(self, sent):
        if "multipart" in (kind := self.headers.get("Content-Type", "")):
            parts = email.message_from_bytes(f"Content-Type: {kind}\n\n".encode() + sent)
            return {
                part.get_param("name", header="content-disposition"): part.get_payload()
                for part in parts.get_payload()
            }
        if sent.startswith(PNG):
            return {}
        return json.loads(sent) if sent.startswith(b"{") else dict(parse_qsl(sent.decode()))

    def log_message(self, *arguments):
        pass


class Mail(MailHandler):
    def keep(self, sent):
        self.server.texts.append(email.message_from_bytes(sent))


def serve(rig, kind, handler):
    server = rig._stack.enter_context(kind((LOOPBACK, 0), handler))
    server.texts, server.pictures = [], []
    server.on_picture, server.on_text = lambda: 200, lambda note: 200
    threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
    rig._stack.callback(server.shutdown)
    return server


def settle():
    wait_for(lambda: all(thread.name != "pictures" for thread in threading.enumerate()))


@pytest.fixture
def service(rig, monkeypatch):
    server, real = serve(rig, ThreadingHTTPServer, Service), HTTPAdapter.send

    def to_loopback(adapter, request, **keywords):
        request.url = f"http://{LOOPBACK}:{server.server_port}{request.path_url}"
        return real(adapter, request, **keywords | {"proxies": {}})

    monkeypatch.setattr(HTTPAdapter, "send", to_loopback)
    monkeypatch.setattr(targets, "LONGEST_THROTTLE", 0.0)
    monkeypatch.setattr(pictures, "LULL", 0.02)
    yield server
    settle()  # While requests are still led here.


@pytest.fixture
def sink(tmp_path, service):
    def make(url, draw=lambda alert: chart.example("Freezer", MIDNIGHT), **options):
        document = {
            "stream": [{"name": "shed", "topic": "+"}],
            "sink": [{"use": "apprise", "url": url, **options}],
            "status_page": {"url": f"{PAGE}/"},
        }
        config = resolve_config(document, tmp_path)
        made = config.sinks[0].plugin(config.sinks[0].options)
        made.incident_views = AgentViews(config, draw)
        return made

    return make


def pixels_of(png):
    width, height = struct.unpack(">2I", png[16:24])
    rows = zlib.decompressobj().decompress(png.partition(b"IDAT")[2])
    return np.frombuffer(rows, np.uint8).reshape(height, width + 1)[:, 1:]


@pytest.mark.parametrize(
    ("url", "link_is", "silence"),
    [
        (NTFY, "X-Click", {"X-Priority": "low"}),
        (f"pover://{'u' * 30}@{'a' * 30}", "url", {"priority": "-1", "sound": "none"}),
        ("tgram://123456789:abcdefg_hijklmnop/1", "text", {"disable_notification": "true"}),
        (f"discord://{'1' * 18}/{'t' * 64}", "content", {"payload_json": '"flags": 4096'}),
    ],
)
def test_the_text_has_a_link_and_its_picture_follows_in_silence(
    service, sink, url, link_is, silence
):
    sink(url).send(dict(ALERT))
    settle()
    [text], [picture] = service.texts, service.pictures
    assert text[link_is].endswith(LINK) and "Freezer: too high (critical)" in str(text)
    assert all(value in picture[key] for key, value in silence.items())
    assert "its limit" in str(text) and "limit" not in str(picture)


@pytest.mark.parametrize(
    ("url", "options", "key", "link"),
    [
        (NTFY, {"pictures": False}, "X-Click", LINK),
        (f"{NTFY}&click=http://mine", {"pictures": False}, "message", LINK),
        (f"gotify://{LOOPBACK}/token", {}, "extras", f"'click': {{'url': '{LINK}'}}"),
        (f"bark://{LOOPBACK}/key", {}, "url", LINK),
        (f"mmost://{LOOPBACK}/token", {}, "text", LINK),
        ("slack://T1JJ3T3L2/A1BRTD4JD/TIiajkdnlazkcOXrIdevi7FQ", {}, "attachments", LINK),
    ],
)
def test_where_no_picture_goes_there_is_one_message(service, sink, url, options, key, link):
    sink(url, **options).send(dict(ALERT))
    settle()
    [text] = service.texts
    assert link in str(text[key]) and not service.pictures


def test_matrix_gets_a_file_though_apprise_reads_it_by_its_path(service, sink):
    sink(f"matrix://token@{LOOPBACK}/!room:here").send(dict(ALERT))
    settle()
    kinds = [note["msgtype"] for note in service.texts if "msgtype" in note]
    assert kinds == ["m.text", "m.image", "m.notice"] and len(service.pictures) == 1


def test_where_a_picture_makes_a_sound_an_incident_gets_only_one(service, sink):
    phone = sink(f"matrix://token@{LOOPBACK}/!room:here")
    for kind in ("change", "reminder", "recovered"):
        phone.send(ALERT | {"event_type": kind})
        settle()
    assert len(service.pictures) == 1


def test_a_hook_and_a_mail_get_one_message_with_the_picture_in_it(rig, service, sink, monkeypatch):
    monkeypatch.setattr(pictures, "A_MOMENT", 60.0)
    mail = serve(rig, ThreadingTCPServer, Mail)
    boxes = f"{mail.server_address[1]}?from=pi@example.org&to=me@example.org"
    for one in (sink(f"json://{LOOPBACK}/"), sink(f"mailto://{LOOPBACK}:{boxes}")):
        one.send(dict(ALERT))
        settle()
    [posted], [letter] = service.pictures, mail.texts
    assert not service.texts and posted["attachments"][0]["mimetype"] == "image/png"
    assert posted["message"] == f"{ALERT['message']}\n{LINK}"
    parts = {part.get_content_type(): part.get_payload(decode=True) for part in letter.walk()}
    assert parts["image/png"].startswith(PNG)
    assert any(LINK.encode() in text for kind, text in parts.items() if kind.startswith("text/"))


@pytest.mark.parametrize("fault", ["raises", "hangs", "is refused"])
def test_a_picture_that_cannot_be_enclosed_costs_no_text(service, sink, monkeypatch, fault):
    monkeypatch.setattr(pictures, "A_MOMENT", 0.01 if fault == "hangs" else 60.0)
    may_end, service.on_picture = threading.Event(), lambda: 413
    draw = {"raises": [lambda alert: 1 / 0], "hangs": [lambda alert: may_end.wait() and None]}
    hook = sink(f"json://{LOOPBACK}/", *draw.get(fault, ()))
    try:
        for words in ("first", "second"):
            hook.send(ALERT | {"message": words})
    finally:
        may_end.set()
    assert [text["message"].split()[0] for text in service.texts] == ["first", "second"]
    assert len(service.pictures) == (fault == "is refused")


@pytest.mark.parametrize("fault", ["raises", "hangs", "is refused", "stalls", "is limited"])
def test_a_picture_that_fails_costs_no_text(service, sink, caplog, fault):
    has_begun, may_end = threading.Event(), threading.Event()

    def fail(*alert):
        has_begun.set()
        if fault in ("hangs", "stalls"):
            may_end.wait()
        return 1 / 0 if alert else 429 if fault == "is limited" else 400

    service.on_picture = fail
    phone = sink(NTFY, fail) if fault in ("raises", "hangs") else sink(NTFY)
    try:
        phone.send(ALERT | {"message": "first"})
        wait_for(has_begun.is_set)
        phone.send(ALERT | {"message": "second"})
    finally:
        may_end.set()
    settle()
    assert [text["message"] for text in service.texts] == ["first", "second"]
    assert caplog.text.count("without its picture") == 1
    assert fault != "is limited" or len(service.pictures) == 1


def test_a_link_that_is_refused_costs_no_text(service, sink):
    service.on_text = lambda note: 400 if "url" in note else 200
    sink(f"pover://{'u' * 30}@{'a' * 30}", pictures=False).send(dict(ALERT))
    assert ["url" in text for text in service.texts] == [True, False]


def test_pictures_leave_a_services_allowance_to_the_texts(service, sink, monkeypatch):
    monkeypatch.setattr(pictures, "MOST_AN_HOUR", 2)
    phone = sink(NTFY)
    for _ in range(4):
        phone.send(dict(ALERT))
        settle()
    assert (len(service.texts), len(service.pictures)) == (4, 2)


def test_the_daemon_and_the_test_message_send_both(rig, cli):
    server = serve(rig, ThreadingHTTPServer, Service)
    url = f"ntfy://{LOOPBACK}:{server.server_port}/home?mode=private"
    tables = f'[[sink]]\nuse = "apprise"\nurl = "{url}"\n[status_page]\nurl = "{PAGE}"\n'
    settings = f'display_name = "Well pump"\nabove = 5\nstale = false\n{tables}port = {free_port()}'
    _, subscriber, device, daemon = rig.serial_agent(settings)
    send(device, [1, 2, 1, 9, 9, 9])
    [change], [picture] = subscriber.wait_for_alerts("change"), wait_for(lambda: server.pictures)
    assert server.texts[0]["title"] == "Well pump: too high (critical)"
    assert picture["X-Click"] == f"{PAGE}/device/pump?incident={change['incident']}"
    assert {chart.LINE, chart.INCIDENT, chart.MARK} <= set(pixels_of(picture["sent"]).flat)
    assert "matplotlib" not in Path(f"/proc/{daemon.pid}/maps").read_text()
    assert cli("notify", daemon.config).code == 0
    assert server.texts[1]["X-Click"] == f"{PAGE}/" and len(server.pictures) == 2


def told(house):
    """The titles, and the chart of the last alert's incident, which must be drawable."""
    alerts = [alert for alert in house.alerts if alert["notify"]]
    drawn = chart_of(house.agent.groups, alerts[-1])
    assert pixels_of(chart.draw(drawn)).shape == (chart.HEIGHT, chart.WIDTH)
    return [title(alert).removeprefix("Box: ") for alert in alerts], drawn


def test_a_thaw_from_its_start_to_its_end(tmp_path):
    at, later = np.split(minutes(5.5, 5), [round(4.3 * DAY / 5)])
    with House(tmp_path, display_name="Box", unit="°C", above=-12) as house:
        house.send(at, temp=np.where(at < 4 * DAY, freezer(at), 11 + room(at) % 0.3))
        titles, drawn = told(house)
        assert titles[-2:] == ["temp too high (critical)", "temp still too high (critical)"]
        assert -20 < drawn.usual[0] < drawn.usual[1] < -16 and drawn.limits == [-12]
        assert drawn.unit == "°C" and abs(drawn.began - MIDNIGHT - 4 * 86_400) <= 600
        assert drawn.points[1, 0] < -16 and 11 <= drawn.points[1, -1] < 12
        house.send(later, temp=freezer(later))
        titles, drawn = told(house)
    assert titles[-1] == "back to normal" and drawn.began < drawn.ended <= drawn.end
    assert not any("too high" in one for one in titles[3:])


@pytest.mark.parametrize(
    ("name", "healthy", "fault", "words"),
    [
        ("power", compressor, lambda at: 0 * at, "power off too long"),
        ("air.temp", room, lambda at: at * np.nan, "no temp readings"),
        ("box", room, lambda at: 0 * at + 20.5, "stuck"),
        ("value", room, lambda at: room(at) - 15, "has fallen"),
    ],
)
def test_each_fault_has_its_words_and_its_chart(tmp_path, name, healthy, fault, words):
    at = minutes(4.15, 3)
    with House(tmp_path, display_name="Box") as house:
        house.send(at, other=room(at, 5), **{name: np.where(at < 4 * DAY, healthy(at), fault(at))})
        titles, drawn = told(house)
    assert words in titles and drawn.channel == name.removeprefix("value")
    assert drawn.start < drawn.began - 3 * 3600 and drawn.is_silence == ("no " in words)


def test_a_silence_is_a_gap_in_the_line(tmp_path):
    at = minutes(1, 2)
    at = at[(at < 1000) | (at > 1200)]
    with House(tmp_path, display_name="Box") as house:
        house.send(at, t=room(at))
        titles, drawn = told(house)
    assert titles[-2:] == ["silent", "back to normal"] and np.isnan(drawn.points[1]).sum() == 1


def test_a_flag_is_drawn_only_as_far_as_it_is_known(tmp_path):
    with House(tmp_path, display_name="Box") as house:
        for minute in range(0, 100, 10):
            reading = {"time": MIDNIGHT + 60 * minute, "water_leak": minute > 70}
            house.agent.groups["shed"].message(json.dumps(reading).encode(), ["a"])
        house.agent.tick()
        titles, drawn = told(house)
    assert titles == ["reports a leak (critical)"] and drawn.states == ["false", "true"]
    times, values = drawn.points[:2, np.isfinite(drawn.points[1])]
    assert values.tolist() == [0, 0, 1, 1] and times[1] == MIDNIGHT + 80 * 60


@pytest.mark.parametrize(
    "values",
    [[0], [5, 5], [1e-300, 2e-300], [-1e99, 1e99], [1e12, 1e12 + 0.001], [101_325, 101_326]],
)
def test_any_numbers_and_names_can_be_drawn(values):
    times = MIDNIGHT + np.arange(len(values))
    parts = np.array([times, values, values, values], float), MIDNIGHT, MIDNIGHT + 1, MIDNIGHT
    odd = chart.Chart("冷蔵庫 \ud800", "x" * 500, "Ω" * 90, *parts, limits=[-1e50, 3])
    assert chart.LINE in pixels_of(chart.draw(odd))[chart.TOP :]


def test_axes_have_round_marks_that_differ():
    assert [words for _, words in ticks.of_values(-21, 12, 6)] == ["-20", "-10", "0", "10"]
    assert [words for _, words in ticks.of_values(1.9e-9, 3.1e-9, 3)] == ["2e-9", "2.5e-9", "3e-9"]
    assert ticks.of_values(101_325, 101_326, 6)[1][1] == "101325.2"
    assert font.legible("Kühlschrank, µg/m³") == "Kuhlschrank, µg/m³"
