"""Starts the service, and says what happens next."""

import argparse
import shlex
import subprocess

from ...common.text import counted
from .dialogue import Dialogue, heading, say
from .draft import Draft

SERVICE = "edge-agent"
#: Longer than systemd waits for a service to stop and to start.
PATIENCE = 200


def start_and_advise(talk: Dialogue, flags: argparse.Namespace, draft: Draft) -> int:
    """Returns the exit status."""
    if not draft.is_for_the_service:
        config = shlex.quote(str(draft.path))
        _advise(
            draft, f"Start the agent with: edge-agent run {config}", f"edge-agent {{}} {config}"
        )
        return 0
    start, problem = f"Start the agent with: sudo systemctl restart {SERVICE}", ""
    verb = "Restart" if draft.former else "Start"
    if talk.confirm(f"{verb} the agent now?", default=talk.is_attended, given=flags.start):
        problem = _systemctl("enable") or _systemctl("restart") or _systemctl("is-active")
        if problem:
            say(f"The service did not start: {problem}")
            say(f"`sudo journalctl -u {SERVICE}` may say why. The config is kept.")
        else:
            start = "The agent is running, and starts whenever this machine does."
    _advise(draft, start, "sudo edge-agent {}")
    return int(bool(problem))


def _systemctl(verb: str) -> str:
    """Why it failed, or nothing."""
    command = ["systemctl", verb, SERVICE]
    try:
        done = subprocess.run(command, capture_output=True, timeout=PATIENCE, check=False)
    except OSError as error:
        return f"cannot run systemctl: {error.strerror}"
    except subprocess.TimeoutExpired:
        return "systemctl does not answer"
    told = " ".join((done.stderr or done.stdout).decode(errors="replace").split())
    return (told or f"systemctl {verb} failed") if done.returncode else ""


def _advise(draft: Draft, start: str, command: str) -> None:
    heading("What happens next")
    say(start)
    say(
        "Limits and alarms such as a leak are watched from the first reading, sudden changes after "
        "about 64 readings, and daily habits after three days."
    )
    if asleep := sum(not device.is_heard for device in draft.devices):
        say(f"It is still waiting for {counted(asleep, 'device')}.")
    if not draft.sinks:
        say("With no phone, alerts go only to MQTT, under edge-agent/, and to the log.")
    if draft.page:
        say("The page: " + draft.page.get("url", f"http://127.0.0.1:{draft.page['port']}"))
    say(f"To see whether all is well: {command.replace('{}', 'status', 1)}")
