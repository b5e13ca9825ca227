"""Weather, the things that follow it, and their play as one site."""

import numpy as np

from support.house import DAY, day_of, minutes
from support.signals import MIDNIGHT, correlated, noise, write_csv

AT = minutes(26, 30)


def weather(at=AT, seed=0):
    """It changes over about two days."""
    return correlated(len(at), 1 - (at[1] - at[0]) / (2 * DAY), seed)


def sunshine(at=AT):
    height = np.maximum(np.sin(np.pi * (at % DAY / 60 - 6) / 13), 0) * (at % DAY > 360)
    return np.round(900 * height / (1 + np.exp(1.5 * correlated(len(at), 0.93, 5))))


def following(values, share=0.03, seed=1):
    return np.round(values * (1 + share * noise(len(values), seed=seed)), 1)


def probes(count, at=AT):
    common = 15 + 3 * weather(at) + np.sin(2 * np.pi * at / DAY)
    return [np.round(common + n + 0.1 * noise(len(at), seed=10 + n), 2) for n in range(count)]


def replay_site(cli, folder, at, *flags, **streams):
    """Each stream is a mapping of channels. A row that has no value at all is left out."""
    files = []
    for name, channels in streams.items():
        is_sent = np.isfinite(list(channels.values())).any(axis=0)
        stamps = (MIDNIGHT + 60 * at[is_sent]).astype("datetime64[s]")
        columns = {key: values[is_sent] for key, values in channels.items()}
        path = folder / f"{name.replace('__', '.')}.csv"
        files.append(write_csv(path, time=[f"{stamp}Z" for stamp in stamps], **columns))
    found = cli("replay", "--site", "--json", "--no-review", *flags, *files).alerts
    return [alert | {"day": day_of(alert)} for alert in found]


def on_the_phone(alerts, since=0.0):
    return [alert for alert in alerts if alert["notify"] and day_of(alert) >= since]
