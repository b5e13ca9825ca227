"""What is asked of MQTT topic filters outside the connection too."""

from itertools import zip_longest


def overlap(first: str, second: str) -> bool:
    """Whether some topic matches both."""
    if first.startswith("$") != second.startswith("$"):
        return False
    for a, b in zip_longest(first.split("/"), second.split("/")):
        if "#" in (a, b):
            return True
        if a is None or b is None or (a != b and "+" not in (a, b)):
            return False
    return True
