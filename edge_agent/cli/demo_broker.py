"""A broker of the demo's own: iotcore, or else Mosquitto, which the Debian package brings."""

import shutil
import socket
import subprocess
import time
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path

from ..api.errors import PluginError, UserError
from ..common.installation import how_to_install

PATIENCE, SECONDS_BETWEEN_TRIES = 30.0, 0.05


def broker(host: str, port: int, folder: Path) -> AbstractContextManager[object]:
    try:
        from iotcore import Broker
    except ImportError:
        return _mosquitto(host, port, folder)
    return Broker(port=port, listen=host)


@contextmanager
def _mosquitto(host: str, port: int, folder: Path) -> Iterator[None]:
    # Debian keeps it off an ordinary user's path.
    program = shutil.which("mosquitto") or shutil.which("mosquitto", path="/usr/sbin")
    if program is None:
        raise UserError(f"the demo needs its broker: {how_to_install('iotcore', 'demo')}")
    config, log = folder / "mosquitto.conf", folder / "mosquitto.log"
    config.write_text(f"listener {port} {host}\nallow_anonymous true\n")
    with log.open("w") as file, subprocess.Popen([program, "-c", config], stderr=file) as process:
        try:
            give_up_at = time.monotonic() + PATIENCE
            while not listens(host, port):
                if process.poll() is not None or time.monotonic() > give_up_at:
                    raise PluginError(f"Mosquitto did not start; it said: {log.read_text()}")
                time.sleep(SECONDS_BETWEEN_TRIES)
            yield
        finally:
            process.terminate()


def listens(host: str, port: int) -> bool:
    with socket.socket() as probe:
        return probe.connect_ex((host, port)) == 0
