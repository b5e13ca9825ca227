"""The built-in payload formats."""
