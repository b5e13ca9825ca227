"""Which incidents have one cause."""

from collections.abc import Iterable
from itertools import islice

from ..common.dates import HOUR, MINUTE
from ..incidents.wording import duration
from .cause import Cause, Member
from .devices import Device, Devices

#: Two begin together within this many of their readings, and within these seconds.
TOGETHER_GAPS, SOONEST, LATEST = 10, 5.0, 15 * MINUTE
#: Or within half of what it took to find them, up to the first; if they are related, the second.
ROUGHLY, RELATED = 2 * HOUR, 12 * HOUR
#: A gateway is down once its other devices have missed this many turns between them.
MISSED_TURNS = 4
#: With this many young streams, their first alerts would be a flood.
MANY_YOUNG = 5


def are_related(first: Member, second: Member, devices: Devices) -> bool:
    one, other = devices.get(first.stream), devices.get(second.stream)
    follows = bool(one and other and (one.name in other.follows or other.name in one.follows))
    is_near = abs(first.began - second.began) <= RELATED
    return follows and is_near and not (first.is_silence or second.is_silence)


def are_kin(first: Member, second: Member, devices: Devices) -> bool:
    if first.stream == second.stream or first.is_silence != second.is_silence:
        return False
    apart, pair = abs(first.began - second.began), (first, second)
    if apart > RELATED:
        return False
    gap = max((device.gap for one in pair if (device := devices.get(one.stream))), default=0.0)
    took = min(one.found - one.began for one in pair)
    within = max(min(max(TOGETHER_GAPS * gap, SOONEST), LATEST), min(took / 2, ROUGHLY))
    # One may be slower to feel it, as a freezer warms only some time after its compressor stops.
    are_found_together = apart <= ROUGHLY and abs(first.found - second.found) <= within
    return apart <= within or are_found_together or are_related(first, second, devices)


def dead_gateway(silence: Member, devices: Devices) -> Cause | None:
    """If none of the devices that share its gateway has been heard either."""
    if not ((own := devices.get(silence.stream)) and own.gateway):
        return None
    others = [one for one in devices.all() if one.gateway == own.gateway and one.name != own.name]
    last = max([silence.began, *(one.last_time for one in others)])
    # One that had fallen silent long before says nothing of the gateway.
    alive = [one for one in others if one.gap and last - one.last_time <= 3 * one.gap + SOONEST]
    quiet = silence.found - last
    if sum(quiet / one.gap for one in alive) < MISSED_TURNS or quiet < own.gap:
        return None
    words = (
        f"nothing has come through {own.gateway} for {duration(quiet)}, from any of its "
        f"{len(others) + 1} devices; its gateway or network is likely down"
    )
    return over([own, *others], Cause("gateway", own.gateway, words, last))


def over(devices: Iterable[Device], cause: Cause) -> Cause:
    """It explains the silences of these."""
    for device in devices:
        cause.streams.append(device.name)
        cause.samples += device.samples
    return cause


def is_teething(member: Member, devices: Devices) -> bool:
    """Whether it may be just a first sight of ordinary life, in a site that is new to the agent."""
    if member.is_silence or member.is_urgent or member.severity == "critical":
        return False
    own = devices.get(member.stream)
    young = islice((one for one in devices.all() if one.is_young), MANY_YOUNG)
    return bool(own and own.is_young) and len(list(young)) == MANY_YOUNG
