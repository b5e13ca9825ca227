"""The quick way for plain messages gives what paho's own way does."""

import numpy as np
import pytest

from benchmarks.rig import wait_for
from edge_agent.config.load import resolve_config
from edge_agent.mqtt.subscriber import Subscriber, Subscription

SIZES = [0, 1, 110, 118, 119, 120, 127, 128, 1000, 16_370, 16_384, 70_000]


@pytest.mark.parametrize("version", ["3.1.1", "5"])
def test_messages_of_any_size_and_qos_arrive_whole_and_in_order(rig, mosquitto, version):
    broker, rng, received = rig.broker(), np.random.default_rng(0), []
    tables = {
        "mqtt": {"url": broker.url, "version": version},
        "stream": [{"name": "s", "topic": "x"}],
    }
    ours = Subscriber(resolve_config(tables, rig.folder).broker, "ours", lambda: None)
    ours.add(Subscription("in/#", 1, lambda *message: received.append(message), None))
    ours.apply()
    try:
        wait_for(lambda: ours.is_settled)
        sender = rig.subscriber(broker).client
        for qos in (0, 1):
            sent = [(f"in/é{i}", rng.bytes(size)) for i, size in enumerate(rng.choice(SIZES, 200))]
            for topic, payload in sent:
                sender.publish(topic, payload, qos)
            wait_for(lambda: len(received) >= 200)
            assert received == sent
            received.clear()
    finally:
        ours.stop()
