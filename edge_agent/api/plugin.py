"""What every kind of plugin class has in common."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, ClassVar

from . import options
from .memory import Memory

API_VERSION = 1


class Plugin:
    """A class that users pick by `name` and set up through its `Options`.

    The first line of its docstring is what `edge-agent plugins` shows.
    """

    name: ClassVar[str]
    Options: ClassVar[type[options.Options]] = options.Options
    #: The plugin API that the class was written for. It stays 1 for a class that does not say.
    api_version: ClassVar[int] = 1
    #: The compiled modules it runs on, for `edge-agent plugins`.
    kernels: ClassVar[tuple[Any, ...]] = ()
    #: A detector or reviewer that sets this is given `long_memory` before each call.
    uses_long_memory: ClassVar[bool] = False
    #: For each channel of the call, what the stream remembers of it. Empty outside a stream.
    long_memory: Sequence[Memory] = ()

    def __init__(self, options: Any = None) -> None:
        self.options = self.Options() if options is None else options

    if not TYPE_CHECKING:  # Or any misspelt attribute would pass the type checker.

        def __getattr__(self, name: str) -> Any:
            if name in ("options", "channels", "feed") and "options" not in vars(self):
                raise AttributeError(
                    f"{type(self).__name__} has no {name}: its __init__ must first pass its "
                    "arguments on to super().__init__"
                )
            return object.__getattribute__(self, name)

    def get_state(self) -> Mapping[str, Any] | None:
        """What a detector or format has learned: numbers, text, numpy arrays, lists and dicts.

        A detector that returns None is caught up from the stream's memory after a restart.
        """
        return None

    def set_state(self, state: Mapping[str, Any]) -> None:
        """Go on from what `get_state` gave, on a new instance with the same options."""
