"""Finds the broker, and logs in to it."""

import argparse
from pathlib import Path
from urllib.parse import unquote, urlsplit

from ...api.errors import UserError
from ...config.broker import Broker, resolve_broker
from ...config.tables import MqttTable
from . import machine
from .dialogue import Dialogue, heading, say, secret_in
from .draft import Draft, Table
from .survey import Survey

#: How a connection's problem starts.
WANTS_A_LOGIN = tuple(
    f"it refused the connection: {why}" for why in ("Not authorized", "Bad user name or password")
)
UNTRUSTED = "its certificate is not trusted"


def choose_broker(talk: Dialogue, flags: argparse.Namespace, draft: Draft) -> Survey | None:
    """A connection to it, unless it is out of reach."""
    heading("The broker")
    given, default = flags.url, "" if flags.url else _likeliest(talk, draft)
    while True:
        table = talk.ask("Which MQTT broker?", default, _table_for, given)
        table |= _from_flags(flags)
        survey, problem = _connect(talk, table)
        if problem:
            say(f"Cannot use {table['url']}: {problem}.")
            is_refused = problem.startswith((*WANTS_A_LOGIN, UNTRUSTED))
            if is_refused and not talk.is_attended:
                raise UserError(f"{problem}; see --username, --password-file and --ca-file")
            is_wanted = not (talk.is_attended and (is_refused or table["url"] != default))
            if not talk.confirm("Go on without hearing it?", default=is_wanted):
                given, default = None, default or table["url"]
                continue
        else:
            say(f"Connected to {table['url']}.")
        if "ca_file" in table:
            table["ca_file"] = draft.refer_to(Path(table["ca_file"]))
        draft.mqtt = table
        return None if problem else survey


def _likeliest(talk: Dialogue, draft: Draft) -> str:
    found = next(filter(_answers, machine.local_brokers()), "")
    how = "type its name or address" if talk.is_attended else "pass --url"
    if found:
        say(f"There is a broker on this machine. For another, {how}.")
    else:
        say("No broker answers on this machine. `sudo apt install mosquitto` gives you one.")
        say(f"If yours is elsewhere, as on Home Assistant, {how}.")
    former = str(draft.former.get("mqtt", {}).get("url", ""))
    known = former if "@" not in former else ""
    zigbee = machine.zigbee2mqtt_broker()
    # Its devices are where it sends them, though a package may have brought a broker here too.
    if zigbee and urlsplit(zigbee).hostname not in ("localhost", machine.LOOPBACK):
        say(f"Zigbee2MQTT uses {zigbee}.")
        return known or zigbee
    return known or found or MqttTable.url


def _answers(url: str) -> bool:
    try:
        survey = Survey(_resolved({"url": url}))
    except UserError:
        return False
    problem = survey.open()
    survey.stop()
    return not problem or problem.startswith((*WANTS_A_LOGIN, UNTRUSTED))


def _table_for(answer: str) -> Table:
    """A login in the URL gets keys of its own, so that the URL can be shown."""
    url = answer if "://" in answer else f"mqtt://{answer}"
    if any(map(str.isspace, url)):
        raise UserError("an address has no spaces; write it like 192.168.1.20 or pi.local:1883")
    _resolved({"url": url})
    parts = urlsplit(url)
    login = {"username": parts.username, "password": parts.password}
    bare = parts._replace(netloc=parts.netloc.rpartition("@")[2]).geturl()
    return {"url": bare} | {key: unquote(value) for key, value in login.items() if value}


def _from_flags(flags: argparse.Namespace) -> Table:
    password = flags.password_file and secret_in(flags.password_file)
    given = {"username": flags.username, "password": password, "ca_file": flags.ca_file}
    return {key: value for key, value in given.items() if value}


def _connect(talk: Dialogue, table: Table) -> tuple[Survey, str]:
    """It adds to the table what the broker turns out to want."""

    def trusted(answer: str) -> Table:
        more = {"ca_file": str(machine.typed_path(answer))} if answer else {}
        _resolved(table | more)
        return more

    while True:
        survey = Survey(_resolved(table))
        problem = survey.open()
        if problem.startswith(WANTS_A_LOGIN) and talk.is_attended:
            say("It refused that login." if "password" in table else "It wants a login.")
            if not (user := talk.ask("User name (Enter for none):", "", str)):
                return survey, problem
            table |= {"username": user, "password": talk.secret("Password:")}
        elif problem.startswith(UNTRUSTED) and talk.is_attended:
            say(f"It answers, but {problem}.")
            if not (more := talk.ask("The file of its CA (Enter for none):", "", trusted)):
                return survey, problem
            table |= more
        else:
            return survey, problem


def _resolved(table: Table) -> Broker:
    return resolve_broker(MqttTable.from_mapping(table), Path.cwd())
