"""The steps of setting up, in order. Nothing is written before the last."""

import argparse
import os
import sys
from pathlib import Path

from ...api.errors import PluginError, UserError
from ...common.text import printable
from ...config.load import load_config
from .broker import choose_broker
from .dialogue import Dialogue, InputEnded, heading, say
from .draft import Draft, Table
from .ending import start_and_advise
from .export import choose_export
from .limits import choose_limits
from .machine import packaged_config
from .names import choose_names
from .page import choose_page
from .phone import choose_phone
from .ports import choose_ports
from .saving import check_writable, save
from .topics import choose_topics


def walk(talk: Dialogue, flags: argparse.Namespace, path: Path) -> int:
    """Returns the exit status."""
    draft = Draft(path)
    check_writable(path)
    if flags.start and not draft.is_for_the_service:
        raise UserError(f"--start is for the service, which reads only {packaged_config()}")
    outcome = "nothing is written"
    try:
        if not (_may_begin(talk, flags, draft) and _is_agreed(talk, flags, draft)):
            say("Nothing is written.")
            return 0
        save(path, draft.text(), draft.copies, has_secrets=draft.has_secrets)
        outcome = "the config is written, but the agent may not be running"
        say(f"Wrote {path}.")
        return start_and_advise(talk, flags, draft)
    except InputEnded:
        print()
        raise UserError(f"the input ended; {outcome}") from None
    except KeyboardInterrupt:
        print(f"\nStopped; {outcome}.", file=sys.stderr)
        raise


def _may_begin(talk: Dialogue, flags: argparse.Namespace, draft: Draft) -> bool:
    if talk.is_attended:
        say(f"This writes {draft.path}. Enter takes the answer in [brackets].")
        say("Ctrl-C stops, and nothing is written before the end.")
    if flags.config is None and packaged_config().parent.exists() and os.geteuid():
        say("To set up the service instead, run: sudo edge-agent init")
    if not draft.path.exists():
        return True
    if not (flags.force or talk.is_attended):
        raise UserError(f"{draft.path} exists; name another file, or pass --force")
    draft.former, draft.keeps_streams = _former(draft.path), talk.is_attended
    question = "It exists. Replace it with a new one? A copy is kept."
    return talk.confirm(question, default=False, given=flags.force or None)


def _former(path: Path) -> Table:
    """Only a config that works has answers worth offering again."""
    try:
        return dict(load_config(path).document)
    except (UserError, PluginError):
        return {}


def _is_agreed(talk: Dialogue, flags: argparse.Namespace, draft: Draft) -> bool:
    survey = choose_broker(talk, flags, draft)
    try:
        if survey:
            survey.subscribe("#")  # Devices are heard while the ports are asked about.
        choose_ports(talk, flags, draft)
        choose_topics(talk, flags, draft, survey)
    finally:
        if survey:
            survey.stop()
    for step in (choose_names, choose_limits, choose_export, choose_phone, choose_page):
        step(talk, flags, draft)
    # The agent's name and state folder say where all that it has learned is.
    draft.agent = draft.former.get("agent", {})
    heading("The config")
    print(*map(printable, draft.text(hide_secrets=True).split("\n")), sep="\n")
    return talk.confirm("Write it?", default=True)
