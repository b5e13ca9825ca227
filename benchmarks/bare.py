"""The bare loops that the daemon is measured against. Each prints its CPU seconds and ends."""

import os
import socket
import sys
import time
from typing import Any

LOOPBACK = "127.0.0.1"


def read_lines(path: str, count: int) -> float:
    import serial

    with serial.Serial(path, 115_200) as port:
        port.readline()
        started = time.process_time()
        for _ in range(count - 1):
            float(port.readline())
        return time.process_time() - started


def _client(port: int) -> Any:
    from paho.mqtt.client import Client
    from paho.mqtt.enums import CallbackAPIVersion

    client = Client(CallbackAPIVersion.VERSION2)
    client.connect(LOOPBACK, port)
    connection: Any = client.socket()
    connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    client.on_subscribe = lambda *_: print("ready", flush=True)
    return client


def subscribe(port: str, count: int) -> float:
    client, seen = _client(int(port)), [0]

    def on_message(*_: Any) -> None:
        seen[0] += 1
        if seen[0] == count:
            client.disconnect()

    client.on_message = on_message
    client.subscribe("by/+", qos=1)
    started = time.process_time()
    client.loop_forever()
    return time.process_time() - started


def forward(port: str, count: int) -> float:
    """Each message goes to disk, with one fsync, and then back to the broker."""
    client, file = _client(int(port)), os.open("forwarded", os.O_WRONLY | os.O_CREAT)

    def on_message(_: Any, __: Any, message: Any) -> None:
        os.write(file, message.payload)
        os.fsync(file)
        client.publish("edge-agent/bare/forwarded", message.payload, qos=1)

    client.on_message = on_message
    client.subscribe("bare/in", qos=1)
    client.loop_forever()
    return 0.0


if __name__ == "__main__":
    print(globals()[sys.argv[1]](sys.argv[2], int(sys.argv[3])))
