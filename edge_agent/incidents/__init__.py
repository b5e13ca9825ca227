"""One alert from many findings: its wording, its review, and alerts of silence."""
