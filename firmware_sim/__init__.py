"""Simulated devices on pseudo-terminals and MQTT. It imports nothing from the agent."""

from .devices import Device, MqttDevice, PtyDevice
from .encoders import FORMATS
from .faults import FAULTS, Fault
from .house import House
from .meter import serve_meters
from .player import play
from .signals import SCENARIOS, Sample, fridge, recorded, scenario

__all__ = [
    "FAULTS",
    "FORMATS",
    "SCENARIOS",
    "Device",
    "Fault",
    "House",
    "MqttDevice",
    "PtyDevice",
    "Sample",
    "fridge",
    "play",
    "recorded",
    "scenario",
    "serve_meters",
]
