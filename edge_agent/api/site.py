"""The other channels of the site, as a detector sees them."""

from collections.abc import Sequence
from typing import NamedTuple, Protocol

from .arrays import Floats

#: How far back a site reaches: three weeks and a day.
SITE_HOURS = 22 * 24


class Peer(NamedTuple):
    """A channel of the site."""

    stream: str
    name: str
    unit: str = ""
    #: Then its hours are its increase a minute.
    is_counter: bool = False
    #: Its stream's `display_name`, if it has one.
    display_name: str = ""
    #: As the user has named them: the channels that it follows, and patterns of those that it
    #: has nothing to do with.
    follows: tuple[str, ...] = ()
    never_follows: tuple[str, ...] = ()

    @property
    def key(self) -> str:
        """What it is called throughout the site: `solar.power`, or `solar` for a bare value."""
        return self.stream if self.name == "value" else f"{self.stream}.{self.name}"

    @property
    def shown(self) -> str:
        """The same for a message."""
        stream = self.display_name or self.stream
        return stream if self.name == "value" else f"{stream} {self.name.removesuffix('.value')}"


class Company(NamedTuple):
    """The channels whose move explains that of another. There are none for the weather itself."""

    keys: tuple[str, ...]
    #: Whether that is nobody's fault, as the weather is not. The move is then only `info`.
    is_harmless: bool = False


class Site(Protocol):
    """All channels as they were known when the present hour began."""

    @property
    def own(self) -> Peer:
        """The channel that the detector watches."""

    @property
    def hour(self) -> int:
        """The present one, counted from 1970."""

    def __len__(self) -> int:
        """The number of channels that have been heard for some days."""

    def peer(self, key: str) -> Peer | None:
        """None if the site has no such channel. One of the same stream may go by its name."""

    def alike(self, most: int) -> list[tuple[str, float]]:
        """The keys of the channels that differ from day to day most as its own does, best first.

        Each comes with that correlation, which may be negative. `never_follows` is heeded.
        """

    def hours(self, keys: Sequence[str], count: int = SITE_HOURS) -> Floats:
        """The means of the hours before the present one: (count, keys), NaN where unknown."""
