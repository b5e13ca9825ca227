"""The daemon's main loop: signals, reloads and the watchdog."""

import contextlib
import gc
import logging
import signal
import sys
import time
from pathlib import Path
from queue import Empty, SimpleQueue

from ..api.errors import UserError
from ..common.explain import NO_MEMORY, describe
from ..config.load import Config, load_config, state_dir_in
from ..crashes import Crashes
from ..registry import Registry
from ..store.store import FILE_NAME, Store
from . import heap, systemd
from .agent import Agent
from .control import Control

TICK = 1.0
SWITCH_SECONDS = 0.0005
#: More than the rows that wait in a busy second, which would otherwise set off collections.
YOUNG_OBJECTS = 5000

log = logging.getLogger(__name__)


def serve(path: Path) -> None:
    """Run until SIGTERM or SIGINT."""
    signals: SimpleQueue[int] = SimpleQueue()
    for number in (signal.SIGTERM, signal.SIGINT, signal.SIGHUP):
        signal.signal(number, lambda received, frame: signals.put(received))
    # Otherwise a review's Python parts could keep an alert waiting for 5 ms at a time.
    sys.setswitchinterval(SWITCH_SECONDS)
    gc.freeze()  # A collection need not walk through all that was imported.
    gc.set_threshold(YOUNG_OBJECTS)
    Registry.crashes = Crashes(state_dir_in(path))
    Registry.crashes.watch()
    config = load_config(path)
    heap.share_if_large(config.state_dir / FILE_NAME)
    agent = Agent(config, Store(config.state_dir, config.agent.outbox_limit))
    agent.start()
    control = Control(path, lambda request: agent.answer(request))
    # Detection runs from here on, with a broker or without, so readiness waits for none.
    systemd.notify("READY=1")
    log.info("%s has started; alerts go to %s/alerts/#", agent.name, agent.config.topic_root)
    trimmer = heap.Trimmer()
    try:
        while True:
            with contextlib.suppress(Empty):
                if signals.get(timeout=TICK) != signal.SIGHUP:
                    break
                agent = _reload(agent, path)
            _tick(agent)
            trimmer.tick(time.monotonic())
    finally:
        systemd.notify("STOPPING=1")
        control.stop()
        agent.stop()
        agent.store.close()
        if len(agent.store):
            fate = "are LOST" if agent.store.problem else "wait in the outbox for the next start"
            log.warning("%d alerts %s", len(agent.store), fate)
    log.info("%s has stopped", agent.name)


def _tick(agent: Agent) -> None:
    """If the upkeep goes on failing, the watchdog is not fed, and systemd restarts the agent."""
    try:
        if agent.tick():
            systemd.notify("WATCHDOG=1")
    except MemoryError:
        log.error("the upkeep failed: %s", NO_MEMORY)
    except Exception:
        log.exception("the upkeep failed")


def _reload(agent: Agent, path: Path) -> Agent:
    store, plugin_files = agent.store, agent.config.registry.files
    try:
        config = load_config(path)
        if config.state_dir.resolve() != store.folder.resolve():
            store = Store(config.state_dir, config.agent.outbox_limit)
    except Exception as error:
        reason = error if isinstance(error, UserError) else describe(error)
        log.error("the new config is refused and the old one stays: %s", reason)
        with contextlib.suppress(UserError):
            agent.config.registry.use_files(plugin_files)
        return agent
    if _without_streams(config) == _without_streams(agent.config):
        agent.reload(config)
    else:
        # The streams go on from their checkpoints.
        agent.stop()
        if store is not agent.store:
            agent.store.move_to(store)
        store.capacity = config.agent.outbox_limit
        agent = Agent(config, store)
        agent.start()
    if config.broker.table.password_env:
        log.info("a reload cannot see a change to password_env; use password_file, or restart")
    gc.collect()  # The classes of replaced plugins, and with them their threads.
    log.info("the config is reloaded")
    return agent


def _without_streams(config: Config) -> object:
    return config.broker, {**config.document, "stream": None}
