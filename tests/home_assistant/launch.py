"""Runs a real Home Assistant on loopback, in its own Python, and prints what its entities do.

usage: launch.py FOLDER HTTP_PORT BROKER_PORT
"""

import asyncio
import json
import sys
from pathlib import Path

from homeassistant import auth, bootstrap, config_entries, core, loader
from homeassistant.components.network import util as network
from homeassistant.setup import async_setup_component

LOOPBACK = "127.0.0.1"


@core.callback
def report(event):
    new = event.data["new_state"]
    change = {"entity": event.data["entity_id"], "state": new and new.state}
    print(
        "STATE",
        json.dumps(change | {"attributes": dict(new.attributes) if new else {}}),
        flush=True,
    )


async def run(folder, http_port, broker_port):
    # It would find its own address by aiming a socket at outside ones.
    network.async_get_source_ip = lambda target: LOOPBACK
    hass = core.HomeAssistant(folder)
    loader.async_setup(hass)
    hass.config.skip_pip = True
    hass.config_entries = config_entries.ConfigEntries(hass, {})
    await bootstrap.async_load_base_functionality(hass)
    hass.auth = await auth.auth_manager_from_config(hass, [], [])
    hass.bus.async_listen("state_changed", report)
    http = {"server_host": [LOOPBACK], "server_port": int(http_port)}
    assert await async_setup_component(hass, "http", {"http": http})
    await hass.async_start()
    flow = await hass.config_entries.flow.async_init("mqtt", context={"source": "user"})
    broker = {"broker": LOOPBACK, "port": int(broker_port)}
    await hass.config_entries.flow.async_configure(flow["flow_id"], broker)
    # A file in the folder that is named like a button presses it.
    while True:
        await asyncio.sleep(0.1)
        for wish in Path(folder).glob("button.*"):
            wish.unlink()
            await hass.services.async_call("button", "press", {"entity_id": wish.name}, True)


asyncio.run(run(*sys.argv[1:]))
