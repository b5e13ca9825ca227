"""Act as a sensor on a pseudo-terminal, or with --mqtt on a broker."""

import argparse
import math
import signal
import sys
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

from .devices import Device, MqttDevice, PtyDevice
from .encoders import FORMATS
from .faults import FAULTS, Fault
from .meter import serve_meters
from .player import play
from .signals import SCENARIOS, Sample, recorded, scenario


def _listing(title: str, meanings: Mapping[str, str]) -> str:
    return "\n".join([f"{title}:", *(f"  {name:<14}{text}" for name, text in meanings.items())])


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="firmware-sim",
        description=__doc__,
        epilog=f"{_listing('scenarios', SCENARIOS)}\n\n{_listing('faults', FAULTS)}",
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    add = parser.add_argument
    add("--link", type=Path, help="a fixed name for the pseudo-terminal, whose own is printed")
    add("--mqtt", metavar="URL", help="publish to this broker instead, as mqtt://host:port")
    add("--topic", default="sensors/pump", help="default: %(default)s")
    add("--format", choices=FORMATS, default="labelled", help="default: %(default)s")
    source = parser.add_mutually_exclusive_group().add_argument
    source("--scenario", choices=SCENARIOS, default="step", help="default: %(default)s")
    source("--csv", type=Path, metavar="FILE", help="play a recording instead")
    add("--samples", type=int, default=1000, help="0 is for ever (default: %(default)s)")
    add("--change-at", type=int, default=500, metavar="SAMPLE", help="default: %(default)s")
    add("--size", type=float, default=5.0, help="of the change (default: %(default)s)")
    add("--seed", type=int, default=0, help="default: %(default)s")
    add("--rate", type=float, default=50.0, help="samples a second, unless a recording has times")
    add("--speed", default="1", help='how many times as fast, or "max" (default: 1)')
    add(
        "--fault", action="append", default=[], metavar="NAME[@SAMPLE[:SECONDS]]", help="repeatable"
    )
    add("--patient", action="store_true", help="stand still while nothing reads the port")
    add("--on-request", default="", metavar="TEXT", help="send a sample each time this is received")
    add(
        "--meter",
        action="append",
        type=int,
        metavar="ID",
        help="be a Modbus RTU meter, with float32s at 0 and 2; repeatable, and the first changes",
    )
    add("--hold", action="store_true", help="stay plugged in after the last sample")
    return parser


def _samples(arguments: argparse.Namespace, number: int = 0) -> Iterator[Sample]:
    """Of several devices, all but the first are quiet."""
    if arguments.csv:
        next(recorded(arguments.csv), None)  # A bad file should fail before the wait for a reader.
        return recorded(arguments.csv)
    name, seed = "quiet" if number else arguments.scenario, arguments.seed + number
    return scenario(name, arguments.samples or None, arguments.change_at, arguments.size, seed)


def _run(arguments: argparse.Namespace) -> None:
    faults = [Fault.parse(text) for text in arguments.fault]
    speed = math.inf if arguments.speed == "max" else float(arguments.speed)
    if arguments.meter and (arguments.mqtt or faults):
        raise ValueError("--meter cannot go with --mqtt or --fault")
    samples = _samples(arguments)
    device: Device = (
        MqttDevice(arguments.mqtt, arguments.topic) if arguments.mqtt else PtyDevice(arguments.link)
    )
    with device:
        if isinstance(device, PtyDevice):
            print(device.path, flush=True)
            print("waiting for a program to open it", file=sys.stderr)
        if arguments.meter and isinstance(device, PtyDevice):
            meters = {id: _samples(arguments, n) for n, id in enumerate(arguments.meter)}
            sent = serve_meters(device, meters)
        else:
            pace = {"rate": arguments.rate, "speed": speed}
            request = arguments.on_request.encode()
            sent = play(
                device,
                samples,
                arguments.format,
                faults=faults,
                on_request=request,
                is_patient=arguments.patient,
                **pace,
            )
        print(f"sent {sent} samples", file=sys.stderr, flush=True)
        if arguments.hold:
            signal.pause()


def main(argv: Sequence[str] | None = None) -> int:
    arguments = _parser().parse_args(argv)
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        _run(arguments)
    except KeyboardInterrupt:
        return 0
    except (ValueError, OSError) as error:
        print(f"firmware-sim: {error}", file=sys.stderr)
        return 1 if isinstance(error, ConnectionError) else 2
    return 0
