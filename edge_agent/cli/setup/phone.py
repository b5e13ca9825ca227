"""Sets up messages to a phone, and tries them."""

import argparse
import re
import secrets
import time
from importlib.util import find_spec
from pathlib import Path

from ...api.errors import UserError
from ...api.sink import Undeliverable
from ...common.error_words import missing_extra
from ...config.load import resolve_config
from ...delivery.notifications import AppriseOptions
from ...delivery.views import AgentViews
from ...plots.chart import example
from .dialogue import NOTHING, Dialogue, heading, say, secret_in
from .draft import Draft, Table

NTFY = "https://ntfy.sh"
#: A topic is typed into a phone, so it has no letters that look alike. It holds about 100 bits.
LETTERS, GROUPS, GROUP_LENGTH = "abcdefghjkmnpqrstuvwxyz23456789", 4, 5
WAYS = {
    "ntfy": "The ntfy app: free, with no account",
    "url": "Telegram, Pushover, e-mail or another service, by its Apprise URL",
    "none": "No phone",
}
REMEDIES = {
    "again": "Send it again",
    "other": "Choose another way",
    "keep": "Keep this one all the same",
}


def choose_phone(talk: Dialogue, flags: argparse.Namespace, draft: Draft) -> None:
    given = secret_in(flags.phone_file) if flags.phone_file else flags.phone
    given = given or ("ntfy" if flags.ntfy_server else None)
    if given == "none" or not (given or talk.is_attended):
        return
    heading("Your phone")
    if not find_spec("apprise"):
        problem = missing_extra("A message to a phone", "apprise", "notify")
        if given:
            raise UserError(problem)
        say(f"{problem}. Then run this again.")
        return
    while sinks := _sinks(talk, flags, draft, given):
        if _is_good(talk, flags, sinks):
            draft.sinks = sinks
            return
        given = None


def _sinks(
    talk: Dialogue, flags: argparse.Namespace, draft: Draft, given: str | None
) -> list[Table]:
    former = [s for s in draft.former.get("sink", ()) if s.get("use") == "apprise" and "url" in s]
    ways = ({"keep": "As before"} if former else {}) | WAYS
    way = given or talk.choose("How should alerts reach you?", ways)
    if way in ("keep", "none"):
        return former if way == "keep" else []
    if way == "ntfy":
        url = _ntfy(talk, flags)
    elif given:
        url = _checked(given)
    else:
        say("Such as tgram://TOKEN/CHAT or pover://USER@TOKEN; see github.com/caronc/apprise.")
        url = talk.ask("The URL:", "none", _checked)
    return [{"use": "apprise", "url": url}] if url else []


def _ntfy(talk: Dialogue, flags: argparse.Namespace) -> str:
    groups = ("".join(secrets.choice(LETTERS) for _ in range(GROUP_LENGTH)) for _ in range(GROUPS))
    topic = "-".join(groups)

    def on_server(answer: str) -> tuple[str, str]:
        # A server at home often has no certificate, so neither scheme is a safe guess.
        server = (NTFY if f"https://{answer}" == NTFY else answer).rstrip("/")
        if not re.fullmatch(r"https?://[^\s/?#]+", server):
            raise UserError(f"write it like {NTFY} or http://pi.local:8080")
        scheme, _, place = server.replace("http", "ntfy", 1).partition("://")
        own = f"{scheme}://{place}/{topic}?mode=private"
        shown = re.sub("//.*@", "//", server)
        return shown, _checked(f"ntfys://{topic}" if server == NTFY else own)

    server, url = talk.ask("Which ntfy server?", NTFY, on_server, flags.ntfy_server)
    elsewhere = f", on the server {server}" * (server != NTFY)
    say(f"Install the app ntfy on your phone, press +, and subscribe to this topic{elsewhere}:")
    print(f"\n    {topic}\n")
    say("Whoever knows the topic can read your alerts, so keep it to yourself.")
    return url


def _checked(url: str) -> str:
    if url.lower() in NOTHING:
        return ""
    AppriseOptions.from_mapping({"url": url})
    return url


def _is_good(talk: Dialogue, flags: argparse.Namespace, sinks: list[Table]) -> bool:
    if not talk.confirm("Ready for a test message?", default=True, given=flags.test_message):
        return True
    while True:
        problem = _send_test(sinks)
        if problem and not talk.is_attended:
            raise UserError(f"the test message failed: {problem}; --no-test-message skips it")
        say(f"It could not be sent: {problem}" if problem else "Sent.")
        if not problem and talk.confirm("Did it arrive?", default=True):
            return True
        if not problem:
            say("Look for a slip in what you typed, and whether the app may show notifications.")
        # After a failure Enter moves on, so that a machine with no internet can be set up.
        remedies = dict(reversed(REMEDIES.items())) if problem else REMEDIES
        if (remedy := talk.choose("What now?", remedies)) != "again":
            return remedy == "keep"


def _send_test(sinks: list[Table]) -> str:
    """Why it failed, or nothing."""
    config = resolve_config({"stream": [{"name": "x", "topic": "x"}], "sink": sinks}, Path.cwd())
    views = AgentViews(config, lambda alert: example(config.name, time.time()))
    try:
        for choice in config.sinks:
            for sink in choice.plugin(choice.options).one_per_target():
                sink.incident_views = views
                sink.send_test(config.name)
    except Undeliverable as error:
        return str(error) or "it was not taken"
    return ""
