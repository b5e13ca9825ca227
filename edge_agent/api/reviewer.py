"""Reviewers: a second look at a change, once more samples are in."""

from collections.abc import Callable
from dataclasses import dataclass

from .arrays import Floats
from .plugin import Plugin


@dataclass(frozen=True)
class Review:
    """A verdict. Samples are rows of the window that the reviewer was given."""

    confirmed: bool
    probability: float
    change_sample: int
    interval: tuple[int, int]


class Reviewer(Plugin):
    """Subclass this, give it a `name`, and write `review`."""

    #: With `uses_long_memory`, the window in that memory's terms: each row's time in seconds, and
    #: its values with no period taken out and a counter's increase by the minute.
    times: Floats | None = None
    readings: Floats | None = None
    #: In a daemon, call this between the steps of a long review: it waits while an alert is made.
    on_step: Callable[[], None] | None = None

    def review(self, values: Floats, change_sample: int) -> Review:
        """Judge the change reported at row `change_sample` of `values`, (n, channels).

        The columns are the channels that moved, with no value missing. This runs beside intake,
        on another thread, and must give the same verdict for the same window.
        """
        raise NotImplementedError(
            f"{type(self).__name__} has no review(self, values, change_sample)"
        )
