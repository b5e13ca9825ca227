"""The daemon's main loop: signals, reloads and the watchdog."""

import contextlib
import gc
import logging
import signal
import sys
from pathlib import Path
from queue import Empty, SimpleQueue

from ..api.errors import PluginError, UserError
from ..config.load import Config, load_config
from . import systemd
from .agent import Agent

TICK = 1.0
SWITCH_SECONDS = 0.0005

log = logging.getLogger(__name__)


def serve(path: Path) -> None:
    """Run until SIGTERM or SIGINT."""
    signals: SimpleQueue[int] = SimpleQueue()
    for number in (signal.SIGTERM, signal.SIGINT, signal.SIGHUP):
        signal.signal(number, lambda received, frame: signals.put(received))
    # Otherwise a review's Python parts could keep an alert waiting for 5 ms at a time.
    sys.setswitchinterval(SWITCH_SECONDS)
    agent = Agent(load_config(path))
    agent.start()
    gc.freeze()  # A collection need not walk through all that was imported.
    # Detection runs from here on, with a broker or without, so readiness waits for none.
    systemd.notify("READY=1")
    log.info("%s has started; alerts go to %s/alerts/#", agent.name, agent.config.topic_root)
    try:
        while True:
            with contextlib.suppress(Empty):
                if signals.get(timeout=TICK) != signal.SIGHUP:
                    break
                agent = _reload(agent, path)
            if agent.tick():
                systemd.notify("WATCHDOG=1")
    finally:
        systemd.notify("STOPPING=1")
        agent.stop()
    log.info("%s has stopped", agent.name)


def _reload(agent: Agent, path: Path) -> Agent:
    try:
        config = load_config(path)
    except (UserError, PluginError) as error:
        log.error("the new config is refused and the old one stays: %s", error)
        return agent
    if _without_streams(config) == _without_streams(agent.config):
        agent.reload(config)
    else:
        agent = _replace_agent(agent, config)
    log.info("the config is reloaded")
    return agent


def _without_streams(config: Config) -> object:
    return config.broker.password, {**config.document, "stream": None}


def _replace_agent(agent: Agent, config: Config) -> Agent:
    """The streams go on from their checkpoints."""
    agent.stop()
    try:
        successor = Agent(config)
    except UserError as error:
        log.error("the new config cannot be used and the old one stays: %s", error)
        successor = Agent(agent.config)
    successor.start()
    return successor
