"""Send a test message through each of a config's notification sinks, with a picture and a link."""

import argparse
import time
from collections.abc import Sequence

from ..api.errors import UserError
from ..api.sink import Undeliverable
from ..config.load import load_config
from ..delivery.durable import named_targets
from ..delivery.views import AgentViews
from ..plots.chart import example
from . import agent_client
from .service_user import as_the_service


def configure(parser: argparse.ArgumentParser, arguments: Sequence[str]) -> None:
    agent_client.add_arguments(parser, with_stream=False)


def execute(arguments: argparse.Namespace) -> int:
    with as_the_service(arguments.config):
        config, outcomes = load_config(arguments.config), []
    views = AgentViews(config, lambda alert: example(config.name, time.time()))
    for number, choice in enumerate(config.sinks):
        for name, sink in named_targets(choice.plugin(choice.options), number).items():
            sink.incident_views = views
            try:
                if sink.send_test(config.name):
                    print(f"{name}: sent a test message")
                    outcomes.append(True)
            except Undeliverable as error:
                print(f"{name}: FAILED: {error}")
                outcomes.append(False)
    if not outcomes:
        raise UserError(f'{arguments.config} has no [[sink]] with use = "apprise"')
    return int(not all(outcomes))
