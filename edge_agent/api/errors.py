"""Errors whose message is all that a user needs to see."""


class UserError(ValueError):
    """A mistake in the usage, the config or a file. Commands print it and exit with 2."""


class SettingError(UserError):
    """A setting with a wrong name or value. `key` is its path, such as `stream[1].baud`."""

    def __init__(self, key: str, reason: str) -> None:
        super().__init__(key, reason)
        self.key = key
        self.reason = reason

    def __str__(self) -> str:
        return f"{self.key}: {self.reason}" if self.key else self.reason

    def under(self, parent: str) -> "SettingError":
        """The same error, seen from the table that holds the setting."""
        dot = "." if parent and self.key and not self.key.startswith("[") else ""
        return SettingError(f"{parent}{dot}{self.key}", self.reason)


class PluginError(RuntimeError):
    """A plugin that cannot be loaded or breaks its contract. Commands print it and exit with 1."""

    _explains_itself = True
