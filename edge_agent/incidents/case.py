"""A finding on its way through the stages, and what they have made of it."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from ..api.alert import Severity
from ..detection.findings import Finding
from .incident import Incident, Symptom
from .moves import Move


@dataclass
class Case:
    finding: Finding
    time: float
    #: The findings of the same row.
    together: Sequence[Finding] = ()
    #: By column, what the readings did.
    moves: dict[int, Move] = field(default_factory=dict)
    #: The first is of the channel that the finding is about.
    symptoms: list[Symptom] = field(default_factory=list)
    incident: Incident | None = None
    severity: Severity = "info"
    #: Whether it is a change that another detector or channel has shown already.
    is_repeat: bool = False
    #: False if it is only more of an incident whose owner has been told as much.
    is_news: bool = True
    #: Whether it is a further channel of an incident, which is told as a worsening.
    has_spread: bool = False
    #: Whether it is a learned condition that is stated again: as graver, or as begun anew.
    is_restated: bool = False
    #: The columns of its own stream that may as well be at fault.
    suspects: Sequence[int] = ()
    #: The names of the channels that share its move.
    company: Sequence[str] = ()

    @property
    def is_restless(self) -> bool:
        """Whether it is more movement, and not just the way to another level or back."""
        first = self.symptoms[0]
        move = self.moves.get(first.column)
        return bool(first.gauge and first.gauge.is_of_noise and move and move.goes_to_and_fro)
