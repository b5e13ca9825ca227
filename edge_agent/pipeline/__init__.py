"""From samples to alerts: plain synchronous code that knows no socket, thread or clock.

`replay` and `run` share it, and its alerts do not depend on how samples are cut into blocks.
"""
