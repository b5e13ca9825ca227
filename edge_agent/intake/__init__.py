"""From a source's payloads to blocks of samples for the right streams."""
