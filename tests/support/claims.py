"""Reads an alert's message about one channel, and holds each claim in it against the readings."""

import re
from datetime import datetime

import numpy as np

SECONDS = {"s": 1, "min": 60, "h": 3600, "days": 86_400, "weeks": 604_800}
PARTS = {
    "N": r"(-?\d+(?:\.\d+)?(?:e[-+]\d+)?)",
    "D": r"(\d+(?:\.\d+)? (?:s|min|h|days|weeks))\b",
    "T": r"(\d\d:\d\d:\d\d|\d+ \w{3} \d\d:\d\d)",
}
CLAIMS = []


def claim(pattern):
    def register(test):
        CLAIMS.append((re.compile(re.sub(r"<(\w)>", lambda part: PARTS[part[1]], pattern)), test))
        return test

    return register


def _parsed(text):
    if re.fullmatch(PARTS["D"], text):
        return float(text.split()[0]) * SECONDS[text.split()[1]]
    return text


def _seconds(iso):
    return datetime.fromisoformat(iso).timestamp()


class Facts:
    def __init__(self, alert, opening, times, values, is_load):
        self.now, self.is_load = _seconds(alert["time"]), is_load
        self.began = _seconds(alert.get("change_time") or alert["time"])
        self.opened = _seconds(opening.get("change_time") or opening["time"])
        self.opened -= opening.get("silent_seconds", 0)
        is_known = np.isfinite(values) & (times <= self.now + 0.001)
        self.times, self.values = times[is_known], values[is_known]
        self.pace = max(float(np.median(np.diff(times))), 60)
        self.since = self.between(self.began, self.now)
        self.before = self.between(-np.inf, self.began)

    def between(self, first, last):
        return self.values[(self.times >= first - 0.001) & (self.times <= last + 0.001)]

    def is_about(self, told, seconds):
        return abs(told - seconds) <= seconds / 6 + 2 * self.pace


def is_among(text, values):
    """To the digits that are shown."""
    digits, _, power = text.partition("e")
    step = 10.0 ** (int(power or 0) - len(digits.partition(".")[2]))
    return bool((np.abs(values - float(text)) <= 0.51 * step).any())


@claim(r"(?:is at|lately at) <N>")
def present_reading(facts, value):
    return is_among(value, facts.between(facts.now - 2 * facts.pace, facts.now))


@claim(r"is rising by <N> a minute")
def present_rate(facts, value):
    lately = facts.between(facts.now - 3600, facts.now)
    return lately.min() - 0.001 <= float(value) <= lately.max() + 0.001


@claim(r"in the <D> before, a usual day spanned <N> to <N>")
def usual_day(facts, reach, low, high):
    ends = facts.began - 86_400 * np.arange(round(reach / 86_400))
    days = [day for end in ends if len(day := facts.between(end - 86_400, end - 1))]
    margin = np.median(list(map(np.ptp, days))) / 20 + abs(float(high)) / 1000
    return all(
        np.quantile(ends, 0.2) - margin <= float(told) <= np.quantile(ends, 0.8) + margin
        for told, ends in ((low, list(map(min, days))), (high, list(map(max, days))))
    )


@claim(r"has been (off|running) for <D>")
def load(facts, state, lasted):
    is_so = (facts.since[1:] == 0) if state == "off" else (facts.since[1:] > 0)
    return facts.is_load and is_so.all() and facts.is_about(lasted, facts.now - facts.began)


@claim(r"has (?:stayed \w+|not [\w ]+ as it usually does) for <D>")
def spell(facts, lasted):
    return facts.is_about(lasted, facts.now - facts.began)


@claim(r"is unusually (high|low)")
def side(facts, way):
    return (facts.since.mean() > np.median(facts.before)) == (way == "high")


@claim(r"(jumped|rose|is trending up:|dropped|fell|is trending down:) from <N> to <N>")
def move(facts, verb, old, new):
    is_up = verb in ("jumped", "rose", "is trending up:")
    is_read = is_among(old, facts.before) and is_among(new, facts.since)
    return is_read and (float(new) > float(old)) == is_up


@claim(r"from <N> to <N> at once and stayed")
def step(facts, old, new):
    return abs(float(new) - facts.since[: 2 + int(180 / facts.pace)]).min() < 0.6 * abs(
        float(new) - float(old)
    )


@claim(r"reached <N>, far (above|below) its usual \w+ of <D>, which end at <N>")
def excursion(facts, peak, way, reach, record):
    sign, usual = 1 if way == "above" else -1, facts.before[len(facts.before) // 4 :]
    is_record = sign * float(record) >= np.quantile(sign * usual, 0.9)
    is_read = is_among(peak, facts.since) and is_among(record, facts.before)
    return is_read and is_record and memory(facts, reach)


@claim(r"became noisier")
def noise(facts):
    """A ramp, such as a sunset, has large steps too, but they all go one way."""
    steps, old = np.diff(facts.since), np.diff(facts.before[-50:])
    return steps.std() > old.std() and abs(steps.sum()) < 0.7 * np.abs(steps).sum()


@claim(r"its readings were <N>(?: to <N>)?, and are now <N>(?: to <N>)?")
def ranges(facts, *ends):
    sides = (facts.before, facts.before, facts.since, facts.since)
    return all(is_among(end, side) for end, side in zip(ends, sides, strict=True) if end)


@claim(r"has been stuck at <N> since")
def stuck_since(facts, value):
    return not np.ptp(facts.since) and is_among(value, facts.since)


@claim(r"has been stuck at <N> for <D>")
def stuck_for(facts, value, lasted):
    moved = facts.times[facts.values != facts.values[-1]][-1]
    return is_among(value, facts.values[-1:]) and facts.is_about(lasted, facts.now - moved)


@claim(r"has given no value for <D>; its last was <N>")
def absence(facts, lasted, value):
    return is_among(value, facts.values[-1:]) and facts.is_about(
        lasted, facts.now - facts.times[-1]
    )


@claim(r"(?:(?:not back to [a-z ]+|way back|it is back|again) after|not come back in) <D>")
def age(facts, lasted):
    return facts.is_about(lasted, facts.now - facts.opened)


@claim(r"is back to normal after <D>")
def length(facts, lasted):
    """The time for which it had to be well is not counted."""
    whole = facts.now - facts.opened
    return whole * 5 / 6 - 86_400 <= lasted <= whole * 7 / 6


@claim(r"since (?:about )?<T>")
def onset(facts, text):
    then = datetime.fromtimestamp(facts.began)
    is_today = then.date() == datetime.fromtimestamp(facts.now).date()
    return text == (f"{then:%H:%M:%S}" if is_today else f"{then.day} {then:%b %H:%M}")


@claim(r"(?:longest [a-z ]+|lasting steps|usual days) in <D>")
def memory(facts, reach):
    return reach <= (facts.now - facts.times[0]) * 7 / 6


def verdicts(alerts, times, values, sent, *, is_load=False):
    """Each alert, with the kind of each claim in it and whether that is true.

    Of a counter, `values` are its increase a minute and `sent` its readings.
    """
    openings = {}
    for alert in alerts:
        opening = openings.setdefault(alert["incident"], alert)
        if "change_time" in alert and not opening["notify"] and alert["notify"]:
            openings[alert["incident"]] = opening = alert
        is_of_readings = opening["event_type"] == "stale"
        facts = Facts(alert, opening, times, sent if is_of_readings else values, is_load)
        yield (
            alert,
            [
                (
                    test.__name__,
                    bool(test(facts, *(one and _parsed(one) for one in found.groups()))),
                )
                for pattern, test in CLAIMS
                for found in pattern.finditer(alert["message"])
            ],
        )
