"""Takes a guide's config and commands from its page, and carries them out on loopback."""

import io
import json
import re
import shlex
import signal
import sys
import tomllib
from collections.abc import Iterable, Mapping
from contextlib import ExitStack, chdir, closing, redirect_stdout
from copy import deepcopy
from pathlib import Path
from typing import Any

from edge_agent.cli.demo import LOOPBACK, free_port
from edge_agent.cli.main import main as edge_agent
from edge_agent.config.load import resolve_config
from edge_agent.daemon.agent import Agent
from edge_agent.store.store import Store
from firmware_sim.house import Message

from ..rig import Broker, Process, Subscriber, wait_for
from .phone import phone

GUIDES = Path(__file__).resolve().parents[2] / "docs/guides"
INSTALLED_CONFIG = "/etc/edge-agent/edge-agent.toml"
#: An agent goes by its machine's name, and the guides show this one.
HOST_NAME = "pi"
#: The commands that read a recording. All others go by the installed config.
WITHOUT_CONFIG = ("replay",)


class Owner:
    """Only addresses and paths differ from the page. A child process stands for the service."""

    def __init__(self, guide: str, folder: Path, stack: ExitStack) -> None:
        self.folder, self._stack = folder, stack
        self._text = (GUIDES / f"{guide}.md").read_text()
        self.broker = stack.enter_context(Broker(folder))
        self.subscriber = stack.enter_context(Subscriber(self.broker.port, "#"))
        self.phone = stack.enter_context(phone())
        self.port = folder / "tty"
        self._device: Process | None = None
        self._page_port = free_port()
        self.page = f"http://{LOOPBACK}:{self._page_port}/"
        self._config = folder / "edge-agent.toml"
        self._config.write_text(self._on_loopback(self.blocks("toml")[0]))
        command = [sys.executable, "-m", "edge_agent", "run", str(self._config)]
        self.service = stack.push(Process(command, folder / "agent.log"))
        #: The blocks of commands that are still to be typed.
        self.steps = self.blocks("sh")
        #: What each command has printed.
        self.printed: list[str] = []

    def blocks(self, language: str) -> list[str]:
        return re.findall(rf"```{language}\n(.*?)```", self._text, re.S)

    def take_step(self) -> None:
        for line in self.steps.pop(0).splitlines():
            match shlex.split(line.removeprefix("sudo "), comments=True):
                case ["systemctl", verb, "edge-agent"]:
                    self.systemctl(verb)
                case ["edge-agent", command, *arguments]:
                    self.printed.append(self.run(command, *arguments))
                case _:
                    raise ValueError(f"the guides' runner does not know {line!r}")

    def run(self, command: str, *arguments: str) -> str:
        config = [] if command in WITHOUT_CONFIG else [str(self._config)]
        with chdir(self.folder), redirect_stdout(io.StringIO()) as printed:
            code = edge_agent([command, *config, *arguments])
        if code:
            raise RuntimeError(f"edge-agent {command} exited with {code}:\n{printed.getvalue()}")
        return printed.getvalue().replace(str(self._config), INSTALLED_CONFIG)

    def systemctl(self, verb: str) -> None:
        if verb not in ("start", "stop", "restart"):
            raise ValueError(f"the guides' runner does not know systemctl {verb}")
        if verb != "start":
            self.service.stop(signal.SIGTERM)
        if verb != "stop":
            earlier = self.subscriber.payloads("/status").count("online")
            self.service.start()
            self.subscriber.wait_for_status("online", earlier + 1)

    def plug_in(self, *flags: object) -> None:
        """A simulated device on the port, in place of the last. It waits until it is read."""
        if self._device:
            self._device.stop()
        command = [sys.executable, "-m", "firmware_sim", "--link", self.port, *flags]
        self._device = Process([str(word) for word in command], self.folder / "device.log")
        self._stack.enter_context(self._device)
        wait_for(self.port.exists, "the device's port")

    def publish(self, topic: str, fields: Mapping[str, Any]) -> None:
        self.subscriber.client.publish(topic, json.dumps(fields), qos=1).wait_for_publish()

    def live_through(self, messages: Iterable[Message]) -> None:
        """Gives the agent a past. Days go by in a moment, since each message brings its time."""
        document = tomllib.loads(self._config.read_text())
        [table] = document["stream"]
        table["time"] = "device"
        config = resolve_config(document, self.folder)
        with closing(Store(config.state_dir, config.agent.outbox_limit)) as store:
            (agent := Agent(config, store)).start()
            try:
                self.subscriber.wait_for_status("online")
                group = agent.groups[table["name"]]
                for time, topic, fields in messages:
                    device = topic.split("/")[1:] if "+" in table["topic"] else []
                    group.message(json.dumps({"time": time, **fields}).encode(), device)
                agent.tick()
                for live in group.streams.values():
                    # The service goes by arrivals, and must not take this rush for their pace.
                    del live._arrivals[:]
                    live._pace.set_state(deepcopy(live.stream.silence.pace.get_state()))
                    live.unsaved.demand_whole()
                    group.save(live)
                wait_for(lambda: not len(store), "the alerts of the past")
            finally:
                agent.stop()

    def _on_loopback(self, config: str) -> str:
        addresses = {
            r'"ntfys://[^"]*"': f'"{self.phone.url}"',
            r'"mqtt://[^"]*"': f'"{self.broker.url}"',
            r'"/dev/[^"]*"': f'"{self.port}"',
            r'host = "0\.0\.0\.0"': f'host = "{LOOPBACK}"\nport = {self._page_port}',
        }
        config += '\n[mqtt]\nurl = "mqtt://"\n' * ("[mqtt]" not in config)
        config = "[agent]\n" * ("[agent]" not in config) + config
        config = config.replace("[agent]\n", f'[agent]\nname = "{HOST_NAME}"\n')
        for pattern, ours in addresses.items():
            config = re.sub(pattern, ours, config)
        if hosts := set(re.findall(r"://([^:/\"]+)", config)) - {LOOPBACK}:
            raise ValueError(f"the guide's config would reach {hosts}")
        return config
