"""Healthy devices by the minute, and an agent that is handed their messages with no broker."""

import json
import math
import shutil
from contextlib import closing

import numpy as np

from edge_agent.config.load import resolve_config
from edge_agent.daemon.agent import Agent
from edge_agent.store.store import Store
from support.schemas import check_alert
from support.signals import MIDNIGHT, alerts_of

HOUR, DAY = 60, 1440


def minutes(days, every=10):
    return np.arange(0, round(days * DAY), every, dtype=float)


def _noise(at, sd, seed):
    return np.random.default_rng([seed, int(at[0]), len(at)]).normal(0, sd, len(at))


def room(at, seed=0):
    return np.round(20 + 1.5 * np.sin(2 * np.pi * at / DAY) + _noise(at, 0.08, seed), 2)


def freezer(at, seed=1):
    phase = (at + 20 * np.sin(at / 410)) / 97 % 1
    return np.round(-19 + 2 * np.minimum(1.5 * phase, 3 - 3 * phase) + _noise(at, 0.05, seed), 1)


def compressor(at, seed=2):
    return np.round(80 + _noise(at, 1.5, seed)) * ((at + 9 * np.sin(at / 300)) % 83 < 32)


def sun(at, seed=3):
    clouds = np.random.default_rng(seed).uniform(0.5, 1, 400)[(at // DAY).astype(int)]
    height = np.maximum(np.sin(np.pi * (at % DAY / HOUR - 6) / 14), 0) * (at % DAY > 6 * HOUR)
    return np.round(3000 * height * clouds * (1 + _noise(at, 0.03, seed)))


def during(at, first_day, last_day=math.inf):
    return (at >= first_day * DAY) & (at < last_day * DAY)


def told(at, settings=None, **channels):
    """All alerts of these channels, each with its `day`."""
    values, names = np.column_stack(list(channels.values())), list(channels)
    found = alerts_of(values, times=MIDNIGHT + 60 * at, names=names, lives=True, **settings or {})
    return [alert | {"day": day_of(alert)} for alert in found]


def day_of(alert, field="time"):
    return (np.datetime64(alert[field][:-1]).astype(float) / 1000 - MIDNIGHT) / 86_400


def of_type(alerts, *types, since=3):
    """A load's first cycles are steps like any other, so the first days are left out."""
    return [one for one in alerts if one["event_type"] in types and day_of(one) >= since]


class House:
    """One `[[stream]]`, `shed`, whose devices send their own times."""

    def __init__(self, folder, plugins=(), **table):
        self.folder, self.plugins, self.alerts = folder, list(plugins), []
        self.table = {"name": "shed", "topic": "+", "time": "device", "review": False, **table}
        self.others = []
        self._start()

    def __enter__(self):
        return self

    def __exit__(self, *exception):
        self.agent.stop()
        self.store.close()

    def see(self, alert):
        self.alerts.append(check_alert(alert))

    def tick(self, now):
        pass

    def stop(self):
        pass

    def send(self, at, device="a", **channels):
        """A channel that is NaN sends null. Returns the new alerts."""
        seen, rows = len(self.alerts), np.column_stack(list(channels.values())).tolist()
        for time, row in zip((MIDNIGHT + 60 * at).tolist(), rows, strict=True):
            fields = {
                name: None if math.isnan(v) else v for name, v in zip(channels, row, strict=True)
            }
            self.agent.groups["shed"].message(
                json.dumps({"time": time, **fields}).encode(), [device]
            )
        self.agent.tick()
        return self.alerts[seen:]

    def command(self, do, stream="shed.a", **fields):
        reply = self.agent.answer({"stream": stream, "command": json.dumps({"do": do, **fields})})
        self.agent.tick()
        return reply

    def edit(self, **keys):
        """A key that is None is taken out."""
        self.table = {key: value for key, value in (self.table | keys).items() if value is not None}
        self.agent.reload(self._config())
        self.agent.tick()

    def restart(self, *, crashes=False):
        state, copy = self.folder / "state", self.folder / "at the crash"
        if crashes:
            self.store.tend()
            shutil.copytree(state, copy)
            self.agent._companions = []
        with closing(self.store):
            self.agent.stop()
        if crashes:
            shutil.rmtree(state)
            copy.rename(state)
        self._start()

    @property
    def status(self):
        return {stream["name"]: stream for stream in self.agent.answer({})["streams"]}

    @property
    def open(self):
        """By incident, the channels that a subscriber has heard to be in trouble."""
        incidents = {}
        for alert in self.alerts:
            incidents.setdefault(alert.get("incident"), set()).update(alert["channels"])
        over = {alert["incident"] for alert in self.alerts if alert["event_type"] == "recovered"}
        return {id: channels for id, channels in incidents.items() if id and id not in over}

    def _config(self):
        return resolve_config(
            {"agent": {"plugins": self.plugins}, "stream": [self.table, *self.others]}, self.folder
        )

    def _start(self):
        self.store = Store(self.folder / "state", 1000)
        self.agent = Agent(self._config(), self.store)
        self.agent.subscriber.apply = lambda: None
        self.agent._companions = [self]
        self.agent.reviews.thread.start()
        self.agent.reload(self.agent.config)
