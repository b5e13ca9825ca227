"""The messages that reach a phone from the simulated house: `python -m benchmarks.house [SEED]`.

The agent has a real broker and sends to a server on loopback. Readings carry their own times, and
are handed to it directly, so that five weeks take a minute or two.
"""

import json
import logging
import sys
import tempfile
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, closing
from datetime import datetime
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

from edge_agent.config.load import resolve_config
from edge_agent.daemon.agent import Agent
from edge_agent.site.causes import HOLD
from edge_agent.store.store import Store
from firmware_sim import House

from .rig import Broker

START, DAY = datetime(2026, 1, 5).timestamp(), 86_400
AWAY, GATEWAY, FREEZER = (23.4, 30.7), (21.3, 21.45), (27.1, 30.8)
#: By name, the day on which each ends.
PHASES = {
    "first week": 7.0,
    "second week": 14.0,
    "a later week": 21.0,
    "a gateway's death and return": 22.0,
    "before the holiday": AWAY[0],
    "a week away, and four days after": 35.0,
}
#: Seconds of the house between two rounds of the agent's upkeep.
TICK = 1800


class Phone(BaseHTTPRequestHandler):
    messages: list[str]

    def do_POST(self) -> None:
        note = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
        self.messages.append(f"{note['title']}: {note['message']}")
        self.wfile.write(b"HTTP/1.0 200 OK\r\nContent-Length: 2\r\n\r\n{}")


def start_agent(stack: ExitStack, phone: list[str]) -> Agent:
    folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
    server = ThreadingHTTPServer(("127.0.0.1", 0), type("Own", (Phone,), {"messages": phone}))
    threading.Thread(target=stack.enter_context(server).serve_forever, daemon=True).start()
    stack.callback(server.shutdown)
    broker = stack.push(Broker(folder))
    broker.start()
    tables = (("zigbee2mqtt", "zigbee2mqtt/+"), ("home", "home/+"))
    document = {
        "agent": {"name": "house"},
        "mqtt": {"url": broker.url},
        "sink": [{"use": "apprise", "url": f"json://127.0.0.1:{server.server_port}/"}],
        "stream": [{"name": name, "topic": topic, "time": "device"} for name, topic in tables],
    }
    store = stack.enter_context(closing(Store(folder / "state", 10_000)))
    agent = Agent(resolve_config(document, folder), store)
    agent.start()
    stack.callback(agent.stop)
    return agent


def settle(agent: Agent) -> None:
    time.sleep(HOLD)
    agent.tick()
    agent.reviews.drain(60)
    history = agent.store.history
    while min(history.readers.values()) < history.newest:
        time.sleep(0.05)


def live(house: House) -> Iterator[tuple[str, list[str]]]:
    """Each phase's messages; and last, when the freezer was told."""
    phone: list[str] = []
    with ExitStack() as stack:
        agent, phases, due = start_agent(stack, phone), list(PHASES.items()), START
        for when, topic, fields in house.messages(START, max(PHASES.values()) + 0.01):
            if phases and when >= START + phases[0][1] * DAY:
                settle(agent)
                if phases[0][1] == AWAY[0]:
                    until = datetime.fromtimestamp(START + AWAY[1] * DAY).date().isoformat()
                    command = json.dumps({"do": "away", "until": until})
                    assert agent.answer({"stream": "_agent", "command": command})["ok"]
                yield phases.pop(0)[0], phone[:]
                phone.clear()
            entry, device = topic.split("/")
            agent.groups[entry].message(json.dumps({"time": when, **fields}).encode(), [device])
            if when >= due:
                due = when + TICK
                agent.tick()
        alerts = [json.loads(payload) for _, payload in agent.store.history.after(0)]
        times = (
            datetime.fromisoformat(one["time"]).timestamp() - START - FREEZER[0] * DAY
            for one in alerts
            if one["notify"] and "freezer" in one["message"]
        )
        delay = min((one for one in times if one >= 0), default=float("inf"))
        print(f"The freezer's failure is told after {delay / 3600:.1f} h.")


def main() -> None:
    logging.disable(logging.WARNING)
    seed = int(sys.argv[1]) if sys.argv[1:] else 0
    for phase, messages in live(House(seed, AWAY, GATEWAY, FREEZER)):
        own = sum("freezer" in message for message in messages) if "away" in phase else 0
        print(f"{phase}: {len(messages) - own}" + f", and {own} of the freezer" * bool(own))
        for message in messages:
            print(f"    {message[:300]}", flush=True)


if __name__ == "__main__":
    main()
