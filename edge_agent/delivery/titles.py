"""A notification's title, for a lock screen: who it is about, and then what is wrong in brief."""

import re

from ..api.alert import Alert
from ..common.text import counted, unescaped
from ..common.wire import ACCEPTED, BACK, FORGOTTEN, OWN_STREAM, RELEARNED

LONGEST_NAME, LONGEST_CHANNEL = 32, 20
ENDINGS = {
    BACK: "back to normal",
    ACCEPTED: "taken as normal",
    RELEARNED: "learning afresh",
    FORGOTTEN: "forgotten",
}
#: A reminder has no field that says what is wrong, and a remembered one may no longer be so. So
#: the title goes by the message: the phrase that comes first in it counts. "{}" is the channel.
OF_DEVICES = {
    "has sent nothing": "silent",
    "has given no value": "no {} readings",
    "has been stuck": "{} stuck",
    "above its limit": "{} too high",
    "below its limit": "{} too low",
    r'is "[^"]*": it reports ([\w ]+\w)(?= \(|$)': r"reports \1",
    r'has been ("[^"]{0,20}") for': r"{} \1 too long",
    r'(?:is|became) ("[^"]{0,20}")': r"{} \1",
    "has been off for": "{} off too long",
    "has been running for": "{} on too long",
    r"has stayed (high|low)": r"{} \1 too long",
    "has not gone down": "{} high too long",
    "has not risen": "{} low too long",
    r"(?:unusually|a new|above its usual|below its usual) (high|low)": r"{} unusually \1",
    "(?:jumped|rose) (?:from|a little)": "{} has risen",
    "(?:dropped|fell) (?:from|a little)": "{} has fallen",
    "(?:trending|crept steadily) up": "{} rising",
    "(?:trending|crept steadily) down": "{} falling",
    "became noisier|become restless|swings more widely": "{} restless",
    "became steadier|gone dull|swings less widely": "{} unusually steady",
    "parted from|no longer follows|ha(?:s|ve) meant": "{} out of step",
    "on its way back|has yet to show": "{} looks better",
    "is not back to": "{} not back to normal",
    "stray reading": "a stray {} reading",
    "held back by the cap": "alerts held back",
}
OF_THE_AGENT = {
    "alerts were dropped": "alerts were dropped",
    "broker refuses alerts": "the broker refuses alerts",
    r"the broker \S+ is out of reach": "broker out of reach",
    r"^(\S{1,20}) cannot be read": r"cannot read \1",
    "cannot be read": "cannot read a source",
    "takes no writes": "cannot write to its disk",
    r"was off for ((?:up to )?[\d.]+ \w+)": r"was off for \1",
    r"^(\S{1,20}) says that it is offline": r"\1 is offline",
}


def title(alert: Alert, *, is_over: bool = False) -> str:
    """What a lock screen may cut off comes last."""
    is_own, kind = alert["stream"] == OWN_STREAM, alert["event_type"]
    name = alert["agent"] if is_own else name_of(alert)
    is_end = kind == "recovered" or is_rejection(alert)
    notes = ["critical"] * (alert["severity"] == "critical" and not is_end)
    notes += ["already over"] * (is_over and not is_end)
    # Two agents may each have a stream of that name. A display name is the owner's own choice.
    notes += [f"on {alert['agent']}"] * (not is_own and "display_name" not in alert)
    return f"{name}: {_news(alert)}" + f" ({', '.join(notes)})" * bool(notes)


def name_of(alert: Alert) -> str:
    """A stream's name ends with its device, so it is cut at the front."""
    if shown := alert.get("display_name"):
        return _cut(str(shown), LONGEST_NAME)
    return _cut(unescaped(alert["stream"])[::-1], LONGEST_NAME)[::-1]


def is_rejection(alert: Alert) -> bool:
    return alert.get("verdict") == "rejected"


def _news(alert: Alert) -> str:
    kind = alert["event_type"]
    if kind == "recovered":
        return ENDINGS[alert.get("outcome", BACK)]
    if kind == "heartbeat":
        return "alive"
    if is_rejection(alert):
        return "probably a false alarm"
    try:
        return _of_site(alert) if alert["stream"] == OWN_STREAM else _of_device(alert)
    except (TypeError, AttributeError):  # A plugin's hook may have put anything into a field.
        return "needs attention"


def _of_site(alert: Alert) -> str:
    count, still = len(alert.get("members", ())), "still " * (alert["event_type"] == "reminder")
    how = "silent" if alert.get("kind") == "gateway" else "in trouble"
    devices = f"{counted(count, 'device')} {still}{how}" if count else "needs attention"
    return _first_phrase(OF_THE_AGENT, alert["message"]) or devices


def _of_device(alert: Alert) -> str:
    shown = str(alert.get("display_name", alert["stream"]))
    message = alert["message"].partition(shown)[2] or alert["message"]
    channel = _channel(alert, message, shown)
    is_reminder = alert["event_type"] == "reminder"
    if is_reminder and ", but " in message:  # What has eased comes before what is left.
        message = message.partition(", but ")[2]
        channel = _channel(alert, message, shown) or channel
    words = _first_phrase(OF_DEVICES, message)
    words = words or ("{} not back to normal" if is_reminder else "{} has changed")
    if is_reminder and not words.endswith("better"):
        words = words.replace("{} ", "{} still ", 1) if words[0] == "{" else f"still {words}"
    return " ".join(words.replace("{}", channel, 1).split())


def _first_phrase(phrases: dict[str, str], message: str) -> str:
    found = [(at, words) for key, words in phrases.items() if (at := re.search(key, message))]
    match, words = min(found, key=lambda one: one[0].start(), default=(None, ""))
    return match.expand(words) if match else ""


def _channel(alert: Alert, message: str, shown: str) -> str:
    """The one that the message begins with, unless it adds nothing to the device's name."""
    names = [str(name).removesuffix(".value") for name in alert.get("channels") or ()]
    named = [name for name in names if f" {name} " in f" {message}"]
    first = min(named, key=lambda name: (f" {message}".index(f" {name} "), -len(name)), default="")
    leaf = first.rpartition(".")[2]
    leaf = (leaf if leaf[:1].isalpha() else first).replace("_", " ")
    is_said = re.search(rf"\b{re.escape(leaf)}\b", shown.replace("_", " "), re.I)
    leaf = "" if is_said or leaf == "value" else _cut(leaf, LONGEST_CHANNEL)
    return leaf + " rate" * message.startswith(f" {first} rate ".replace("  ", " "))


def _cut(text: str, room: int) -> str:
    return text if len(text) <= room else f"{text[: room - 1]}…"
