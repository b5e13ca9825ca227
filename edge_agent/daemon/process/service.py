"""The daemon's main loop: signals, reloads and the watchdog."""

import contextlib
import gc
import itertools
import logging
import signal
import sys
import time
from pathlib import Path
from queue import Empty, SimpleQueue

from ...api.errors import UserError
from ...common.error_words import NO_MEMORY, describe
from ...config.load import Config, load_config, state_dir_in
from ...crashes import Crashes
from ...registry import Registry
from ...store.store import FILE_NAME, Store
from ..agent import Agent
from ..commands.control_socket import Control
from . import heap, systemd
from .folder_lock import FolderLock

TICK = 1.0
SECONDS_BETWEEN_TRIES = 0.1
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
    folder_lock, control = FolderLock(config.state_dir), Control(path)
    store = _store_once_free(config, signals)
    if store is None:
        return
    agent = Agent(config, store)
    agent.start()
    control.start(lambda request: agent.answer(request))
    # Detection runs from here on, with a broker or without, so readiness waits for none.
    systemd.notify("READY=1")
    log.info("%s has started; alerts go to %s/alerts/#", agent.name, agent.config.topic_root)
    trimmer = heap.Trimmer()
    try:
        while True:
            with contextlib.suppress(Empty):
                if signals.get(timeout=TICK) != signal.SIGHUP:
                    break
                agent, folder_lock = _reload(agent, folder_lock, path)
            _tick(agent)
            trimmer.tick(time.monotonic())
    finally:
        systemd.notify("STOPPING=1")
        control.stop()
        folder_lock.end()  # The next agent may now wait for the store.
        agent.stop()
        agent.store.close()
        if len(agent.store):
            fate = "are LOST" if agent.store.problem else "wait in the outbox for the next start"
            log.warning("%d alerts %s", len(agent.store), fate)
    log.info("%s has stopped", agent.name)


def _store_once_free(config: Config, signals: SimpleQueue[int]) -> Store | None:
    """A command, or an agent that is stopping, may still have it. None if told to stop first."""
    reloads: list[int] = []
    for tries in itertools.count():
        with contextlib.suppress(UserError):
            store = Store(config.state_dir, config.agent.outbox_limit)
            for number in reloads[:1]:
                signals.put(number)
            return store
        if not tries:
            log.info("waiting for another edge-agent command to finish with %s", config.state_dir)
        systemd.notify("EXTEND_TIMEOUT_USEC=30000000")
        with contextlib.suppress(Empty):
            if (number := signals.get(timeout=SECONDS_BETWEEN_TRIES)) != signal.SIGHUP:
                break
            reloads.append(number)
    return None


def _tick(agent: Agent) -> None:
    """If the upkeep goes on failing, the watchdog is not fed, and systemd restarts the agent."""
    try:
        if agent.tick():
            systemd.notify("WATCHDOG=1")
    except MemoryError:
        log.error("the upkeep failed: %s", NO_MEMORY)
    except Exception:
        log.exception("the upkeep failed")


def _reload(agent: Agent, folder_lock: FolderLock, path: Path) -> tuple[Agent, FolderLock]:
    store, plugin_files = agent.store, agent.config.registry.files
    try:
        config = load_config(path)
        if config.state_dir.resolve() != store.folder.resolve():
            with contextlib.ExitStack() as on_failure:
                on_failure.callback((new := FolderLock(config.state_dir)).end)
                store = Store(config.state_dir, config.agent.outbox_limit)
                on_failure.pop_all()
            folder_lock.end()
            folder_lock = new
    except Exception as error:
        reason = error if isinstance(error, UserError) else describe(error)
        log.error("the new config is refused and the old one stays: %s", reason)
        with contextlib.suppress(UserError):
            agent.config.registry.use_files(plugin_files)
        return agent, folder_lock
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
    return agent, folder_lock


def _without_streams(config: Config) -> object:
    return config.broker, {**config.document, "stream": None}
