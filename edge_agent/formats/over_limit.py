"""The error for input that is past one of the limits in `common/capacity.py`."""

from ..api.format import BadPayload


class OverLimit(BadPayload):
    """It is counted as dropped, where any other bad payload is counted as skipped."""
