"""What can go wrong with a device, on request."""

from dataclasses import dataclass

FAULTS = {
    "fragment": "the port opens in the middle of a line (serial; whatever the sample)",
    "pause": "a line stops halfway for SECONDS (serial)",
    "banner": "a boot banner",
    "garbage": "NUL bytes, invalid UTF-8 and ???",
    "oversize": "a payload of a megabyte",
    "wrong-baud": "all from here on is unreadable",
    "lost-byte": "a payload loses its third byte",
    "glitch": "the first channel reads 85 once",
    "missing": "the first channel has no value once",
    "repeat": "a payload comes three times",
    "retained": "a payload is published as retained (MQTT)",
    "clock-jump": "the device's clock jumps by SECONDS",
    "silence": "nothing is sent for SECONDS",
    "unplug": "the device is gone for SECONDS, and comes back under another name",
    "busy": "another process holds the port for SECONDS (serial; whatever the sample)",
    "no-permission": "the port cannot be opened for SECONDS (serial; whatever the sample)",
}
BANNER = (
    b"ets Jun  8 2016 00:22:57",
    b"rst:0x1 (POWERON_RESET),boot:0x13 (SPI_FAST_FLASH_BOOT)",
    b"Sensor ready",
)
GARBAGE = (b"\x00\x00\x00", b"\xff\xfe\x80 12", b"???")


@dataclass(frozen=True)
class Fault:
    name: str
    #: The sample at which it happens.
    at: int = 0
    seconds: float = 1.0

    def __post_init__(self) -> None:
        if self.name not in FAULTS:
            raise ValueError(f"no fault {self.name!r}; choose from {', '.join(FAULTS)}")
        if self.seconds < 0 and self.name != "clock-jump":
            raise ValueError(f"the fault {self.name} cannot last {self.seconds} seconds")

    @classmethod
    def parse(cls, text: str) -> "Fault":
        """From NAME, NAME@SAMPLE or NAME@SAMPLE:SECONDS."""
        name, _, when = text.partition("@")
        at, _, seconds = when.partition(":")
        return cls(name, int(at or 0), float(seconds or 1))
