"""The optional read-only status page, with /metrics and /healthz."""
