"""Covers topic filters that overlap, so that no message arrives twice."""

from itertools import zip_longest

from ..common.topics import overlap


def cover(first: str, second: str) -> str:
    """The narrowest filter that matches all that two overlapping ones do."""
    levels: list[str] = []
    for a, b in zip_longest(first.split("/"), second.split("/")):
        if "#" in (a, b):
            return "/".join([*levels, "#"])
        levels.append(a if a == b else "+")
    return "/".join(levels)


def disjoint(filters: dict[str, int]) -> dict[str, int]:
    """Filters that do not overlap and cover the given ones, each at the highest QoS it covers."""
    result: dict[str, int] = {}
    wild: list[str] = []
    for wanted, qos in sorted(filters.items(), key=lambda item: not _is_wild(item[0])):
        while other := next((w for w in wild if overlap(w, wanted)), None):
            wild.remove(other)
            wanted, qos = cover(wanted, other), max(qos, result.pop(other))
        result[wanted] = qos
        if _is_wild(wanted):
            wild.append(wanted)
    return result


def _is_wild(topic: str) -> bool:
    return "+" in topic or "#" in topic
