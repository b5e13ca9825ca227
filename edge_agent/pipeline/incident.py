"""Fuses the findings of all detectors and channels into one incident for each change."""

from dataclasses import dataclass, field

from .gating import Finding
from .kernels import layout

#: A finding belongs to the open incident if its change began no later than this after the alert.
SAME_CHANGE_ROWS = 5
#: A gradual move that goes on within this many rows, by less than this share of what was
#: reported, is only settling.
SAME_MOVE_ROWS = 40
TAIL_SHARE = 0.25
#: A detector that bypasses the gate must be quiet for this long before it opens a new incident.
QUIET_ROWS = 20


@dataclass
class Incident:
    """The latest incident of a stream."""

    alert_row: int = -1_000_000
    last_ungated_row: int = -1_000_000
    #: For each column whose own gate has found it: that finding's row, kind and shift.
    found: dict[str, tuple[int, int, float]] = field(default_factory=dict)

    def opens_with(self, finding: Finding) -> bool:
        """Take a finding, and say whether it is a new incident."""
        column = str(finding.columns[0])
        covered = finding.change_row <= self.alert_row + SAME_CHANGE_ROWS
        if finding.kind == layout.NOTHING:
            covered |= finding.row <= max(self.alert_row, self.last_ungated_row) + QUIET_ROWS
            self.last_ungated_row = finding.row
        elif column in self.found:
            row, kind, shift = self.found[column]
            is_gradual = layout.TREND_CHANGE in (kind, finding.kind)
            goes_on = finding.change_row <= row + SAME_MOVE_ROWS
            is_tail = 0 <= finding.shift * shift < TAIL_SHARE * shift * shift
            covered = is_gradual and goes_on and is_tail
        if not covered:
            self.alert_row, self.found = finding.row, {}
        if finding.kind != layout.NOTHING:
            self.found[column] = finding.row, finding.kind, finding.shift
        return not covered
