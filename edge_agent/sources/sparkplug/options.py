"""The keys of a `[[stream]]` with `sparkplug`."""

from importlib.util import find_spec

from ...api.errors import SettingError
from ...api.options import REQUIRED, Options, option
from ...common.error_words import missing_extra

NAMESPACE = "spBv1.0"
ANY = "+"


class SparkplugOptions(Options):
    sparkplug: str = option(REQUIRED, 'Sparkplug B topics: "spBv1.0/#", or "spBv1.0/GROUP/+/NODE"')
    qos: int = option(1, "the subscription's quality of service", at_least=0, at_most=2)
    rebirth: bool = option(False, "send a node the command to repeat its births, if one is missed")
    trust_aliases: bool = option(False, "the nodes never give an alias to another metric")
    hold: bool = option(True, "repeat the last values of a device that is alive and unchanged")

    def check(self) -> None:
        levels = self.sparkplug.removesuffix("/#").split("/")
        are_names = all(one == ANY or (one and not set(one) & set("+#")) for one in levels)
        is_printable = self.sparkplug.isprintable() and len(self.sparkplug) <= 10_000
        if levels[0] != NAMESPACE or len(levels) > 5 or not (are_names and is_printable):
            examples = '"spBv1.0/#", "spBv1.0/GROUP/#" or "spBv1.0/GROUP/+/NODE/DEVICE"'
            raise SettingError("sparkplug", f"must be like {examples}")
        if not (find_spec("google") and find_spec("google.protobuf")):
            raise SettingError("sparkplug", missing_extra("it", "protobuf", "sparkplug"))

    @property
    def wanted(self) -> tuple[str, str, str]:
        """The group, node and device. The kind of message is no choice, since all are needed."""
        _, group, _, node, device, *_ = [*self.sparkplug.removesuffix("/#").split("/"), *[ANY] * 4]
        return group, node, device
