"""Fuses the findings of all detectors and channels into one incident for each change."""

from dataclasses import dataclass, field

from .gating import Finding
from .kernels import layout

#: A finding belongs to the open incident if its change began no later than this after the alert.
SAME_CHANGE_ROWS = 5
#: A detector that bypasses the gate must be quiet for this long before it opens a new incident.
QUIET_ROWS = 20


@dataclass
class Incident:
    """The latest incident of a stream."""

    alert_row: int = -1_000_000
    last_ungated_row: int = -1_000_000
    #: The columns whose own gate has found this change. Their next finding is another change.
    gated: list[int] = field(default_factory=list)

    def opens_with(self, finding: Finding) -> bool:
        """Take a finding, and say whether it is a new incident."""
        covered = finding.change_row <= self.alert_row + SAME_CHANGE_ROWS
        if finding.kind == layout.NOTHING:
            covered |= finding.row <= max(self.alert_row, self.last_ungated_row) + QUIET_ROWS
            self.last_ungated_row = finding.row
        elif finding.columns[0] in self.gated:
            covered = False
        if not covered:
            self.alert_row, self.gated = finding.row, []
        if finding.kind != layout.NOTHING:
            self.gated.append(finding.columns[0])
        return not covered
