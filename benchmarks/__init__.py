"""Measurements and long trials. Each module is a command: python -m benchmarks.NAME."""
