"""Tells whether a message that has just arrived was published as retained.

A subscriber that is already there gets it with the flag cleared. But subscribing again brings
back what is retained, and the answer to a ping after that shows that all of it has come.
"""

from collections.abc import Callable
from dataclasses import dataclass

from ..common.topics import overlap
from .client import Client

MOST_WAITING = 100


@dataclass
class Suspect:
    topic: str
    payload: bytes
    #: Called with the topic, the payload, and whether it is retained.
    judge: Callable[[str, bytes, bool], None]
    is_retained: bool = False
    #: The request that subscribes again, and the ping that follows its answer.
    request: int | None = None
    ping: int | None = None


class Screening:
    def __init__(self) -> None:
        self.suspects: list[Suspect] = []

    def add(self, suspect: Suspect) -> None:
        self.suspects += [suspect] if len(self.suspects) < MOST_WAITING else []

    def see_retained(self, topic: str, payload: bytes) -> None:
        for suspect in self.suspects:
            suspect.is_retained |= (suspect.topic, suspect.payload) == (topic, payload)

    def answered(self, client: Client, request: int) -> bool:
        """Whether the request was one of its own."""
        own = [suspect for suspect in self.suspects if suspect.request == request]
        for suspect in own:
            client.ping()
            suspect.ping = client.pings
        return bool(own)

    def start_again(self) -> None:
        for suspect in self.suspects:
            suspect.request = suspect.ping = None

    def work(self, client: Client, granted: dict[str, int]) -> None:
        for suspect in self.suspects:
            filters = [item for item in granted.items() if overlap(suspect.topic, item[0])]
            if suspect.request is None and filters:
                suspect.request = client.subscribe(filters)[1]
        while self.suspects and (ping := self.suspects[0].ping) and ping <= client.pongs:
            suspect = self.suspects.pop(0)
            suspect.judge(suspect.topic, suspect.payload, suspect.is_retained)
