"""Tells what a device says about itself from what it measures."""

import re
from collections.abc import Collection
from itertools import pairwise

from ..formats.names import TIME_NAMES, names_a_time, words

#: A field whose name ends in one of these says who or when.
_IDENTITY_ENDINGS = frozenset(
    {"id", "uid", "uuid", "mac", "serial", "sn", "addr", "address", "version", "ver", "firmware"}
    | {"seq", "sequence", "crc", "checksum", "timestamp", "ts", "epoch", "seen", "at", "idx"}
)
_IDENTITY_NAMES = TIME_NAMES | {"index", "channel", "protocol", "model", "port", "baud", "node"}

RADIO, COUNT, SYSTEM = "the radio link", "a count of messages or restarts", "the device's own state"
PAST, SETTING, IDENTITY = "a figure of the past", "a setting", "an id"
#: Words, and pairs of words run together, wherever they stand in a name.
_WORDS = {
    RADIO: """rssi snr lsnr lqi rsrp rsrq rscp sinr csq linkquality signalstrength signalquality
        signallevel wifisignal wifi datarate bitrate baudrate spreadingfactor codingrate txpower
        airtime bssid hops hopcount hoplimit hopstart reception recept""",
    COUNT: """fcnt fport framecount framecounter packetcount packetcounter packetsreceived
        packetssent packetslost msgcount messagecount msgcnt sequencenumber seqno seqnum bootcount
        restartcount outagecount linkcount mqttcount reconnects reboots retries rxbytes txbytes""",
    SYSTEM: """uptime heap freeheap freemem freememory memfree memoryfree freeram ramfree ramsize
        psram fsfree fssize loadavg looptime cfgrev""",
    PAST: "yesterday lastweek lastmonth lastyear previousday prevday previousmonth",
    SETTING: "calibration timeout reportinterval reportinginterval",
    IDENTITY: "eui deveui devaddr chipid serialnumber serialno imei iccid imsi ieee",
}
_WHAT_OF_WORD = {word: what for what, text in _WORDS.items() for word in text.split()}
#: Objects in a path that hold nothing else.
_WHAT_OF_PARENT = dict.fromkeys(("rx_metadata", "rxinfo", "txinfo", "wifi", "hotspots"), RADIO)
_WHAT_OF_PARENT |= dict.fromkeys(("$stats", "$fw"), SYSTEM)
_WHAT_OF_PARENT |= dict.fromkeys(("settings", "config", "update", "version_ids"), SETTING)
#: These measure something on other devices, so they count only beside a figure of the radio.
_BESIDE_A_RADIO = {
    "the device's own battery": r"(battery|batt?)(ok|low|level|pct|percent|percentage|mv)?",
    RADIO: r"sf|dr|adr|bw|signal|freq[12]?|noise",
    SYSTEM: r"devicetemperature|sleep|vcc|mem|memory",
    SETTING: r".*(setpoint|precision|sensitivity|threshold|delay|interval)|colortemp.*",
}
_COLOUR = re.compile(r"color\.|brightness$")
_MEASURED = re.compile(r"temp|humid|pressure")


def names_who_or_when(name: str) -> bool:
    parts = words(name) or (name,)
    is_label = parts[-1] in _IDENTITY_ENDINGS or "".join(parts) in _IDENTITY_NAMES
    return is_label or names_a_time(name)


def _by_name(name: str) -> str:
    parts = words(name)
    if _MEASURED.match(parts[-1] if parts else ""):
        return ""
    keys = (*parts, *map("".join, pairwise(parts)))
    parents = (_WHAT_OF_PARENT.get(parent, "") for parent in re.split("[./]", name.lower())[:-1])
    return next(filter(None, (*map(_WHAT_OF_WORD.get, keys), *parents)), "")


def housekeeping(name: str, beside: Collection[str] = ()) -> str:
    """What sort of housekeeping a field is, or nothing. `beside` are its payload's fields."""
    if what := _by_name(name):
        return what
    own = "".join(words(name))
    what = next((w for w, known in _BESIDE_A_RADIO.items() if re.fullmatch(known, own)), "")
    if not (
        what or own in ("voltage", "frequency", "distance", "from", "to") or _COLOUR.search(name)
    ):
        return ""
    others = {"".join(words(other)) for other in beside}
    if own in ("from", "to"):
        return IDENTITY if others & {"sender", "rssi"} else ""
    if not any(_WHAT_OF_WORD.get(other) == RADIO or other == "imei" for other in others):
        return ""
    if own == "distance":  # A gateway works it out from these two.
        return RADIO if {"rssi", "txpower"} <= others else ""
    if own in ("noise", "freq", "frequency"):  # A sound meter or a mains meter has no SNR.
        return RADIO if others & {"snr", "lsnr", "mod"} else ""
    if own == "voltage":
        return "the device's own battery" if {"battery", "linkquality"} <= others else ""
    return what or (SETTING if "state" in others else "")
