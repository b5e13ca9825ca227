"""The channels of other devices that are worth seeing beside a device's own."""

from collections.abc import Iterator
from typing import Any

from ...api.site import Peer
from ...common.verdict import Facts

MOST_RELATED = 12
#: By what ties it to the device, closest first.
TIES = ("cause", "both", "leader", "follower")


def related(status: Facts, own: Facts) -> list[dict[str, Any]]:
    return sorted(_related(status, own), key=lambda one: TIES.index(one["tie"]))[:MOST_RELATED]


def _related(status: Facts, own: Facts) -> Iterator[dict[str, Any]]:
    keys = {Peer(own["name"], channel["name"]).key for channel in own["watched"]}
    leaders = {key for channel in own["watched"] for key in channel["follows"]}
    causes = (one["members"] for one in status["site"] if one["kind"] == "together")
    kin = {name for members in causes if own["name"] in members for name in members}
    for stream in (one for one in status["streams"] if one["name"] != own["name"]):
        incidents = stream["open"] if stream["name"] in kin else ()
        with_incidents = {name for one in incidents for name in one["channels"][:1]}
        names = {"stream": stream["name"], "display_name": stream["display_name"]}
        for channel in stream["watched"]:
            leads = Peer(stream["name"], channel["name"]).key in leaders
            follows = not keys.isdisjoint(channel["follows"])
            holds = channel["name"] in with_incidents, leads and follows, leads, follows
            if any(holds):
                yield {**channel, **names, "tie": TIES[holds.index(True)]}
