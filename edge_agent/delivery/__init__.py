"""From an alert to the broker."""
