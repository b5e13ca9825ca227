"""From an alert to the broker, the sinks and a phone."""
