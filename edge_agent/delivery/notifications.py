"""Notifications for people, through apprise: ntfy, Telegram, e-mail and the rest."""

import os
import time
from collections.abc import Mapping, Sequence
from fnmatch import fnmatchcase
from functools import partial
from typing import Any, Literal

from ..api.alert import SEVERITIES, Alert, Severity
from ..api.errors import SettingError
from ..api.options import Options, option
from ..api.sink import Refused, Sink
from ..common.error_words import missing_extra
from ..common.wire import BACK, OWN_STREAM
from . import pictures, titles
from .quiet_hours import QuietHours
from .targets import Target, is_one_url, targets_of
from .titles import is_rejection

INCIDENTS_REMEMBERED = 500
STYLES = {"info": "info", "warning": "warning", "critical": "failure"}


class AppriseOptions(Options):
    url: str | None = option(None, 'one service, such as "ntfys://TOPIC"', secret=True)
    url_env: str | None = option(None, "or an environment variable that holds it")
    severity: Severity = option("warning", "the least that is sent")
    streams: Sequence[str] = option((), "names or patterns; unset: all")
    verdict: Literal["any", "confirmed"] = option(
        "any", '"confirmed" holds a change back until its review agrees'
    )
    quiet_hours: str | None = option(
        None, 'such as "22:00-07:00": what is not critical then waits, and comes as one digest'
    )
    pictures: bool = option(True, "send a picture of the incident, where the service takes one")

    def check(self) -> None:
        QuietHours(self.quiet_hours)
        if bool(self.url) == bool(self.url_env):
            raise SettingError("url", "is needed, or else url_env, and not both")
        if not self.address:
            raise SettingError("url_env", f"the variable {self.url_env} is not set")
        try:
            is_taken = is_one_url(self.address)
        except ImportError:
            raise SettingError("", missing_extra("it", "apprise", "notify")) from None
        if not is_taken:
            reason = "is not one URL that apprise takes; its manual gives the form for each service"
            raise SettingError("url" if self.url else "url_env", reason)

    @property
    def address(self) -> str:
        return self.url or os.environ.get(self.url_env or "", "")


class AppriseSink(Sink):
    """Sends alerts to a phone or a mailbox. It needs the extra "notify"."""

    name = "apprise"
    Options = AppriseOptions
    options: AppriseOptions
    is_durable = True

    def __init__(self, options: Any = None, target: Target | None = None) -> None:
        super().__init__(options)
        self._targets = [target] if target else targets_of(self.options.address)
        self._destination = self.options.address + (f" {target.name}" if target else "")
        self._quiet = QuietHours(self.options.quiet_hours)
        self._pictures, self._sketcher = pictures.PictureQueue(), pictures.Sketcher()
        #: The incidents that were told, whose ends are to be told too.
        self._told: list[str] = []
        #: Those that have ended, and may yet have a review.
        self._over: list[str] = []
        #: By id, the `notify` of the changes that wait for their review.
        self._held: dict[str, bool] = {}

    @property
    def destination(self) -> str:
        return self._destination

    def one_per_target(self) -> Sequence[Sink]:
        if len(self._targets) == 1:
            return [self]
        return [AppriseSink(self.options, target) for target in self._targets]

    def get_state(self) -> dict[str, Any]:
        return {
            "told": self._told,
            "over": self._over,
            "held": self._held,
            "digest": self._quiet.held,
        }

    def set_state(self, state: Mapping[str, Any]) -> None:
        self._told, self._over = state["told"], state["over"]
        self._held = state.get("held", {})
        self._quiet.held = state.get("digest", [])

    def tick(self) -> None:
        if digest := self._quiet.digest(time.time()):
            try:
                self._notify(*digest, "info", "warning", {"stream": OWN_STREAM})
            except Refused:
                self._quiet.held = []
                raise
            self._quiet.held = []

    def send(self, alert: Alert) -> None:
        is_end, incident = alert["event_type"] == "recovered", alert.get("incident")
        if is_end and incident and incident not in self._over[-1:]:
            self._over = [*self._over[-20:], incident]
        if not self._wants(alert):
            return
        title = titles.title(alert, is_over=incident in self._over)
        is_back = is_end and alert.get("outcome", BACK) == BACK
        style = "success" if is_back else STYLES.get(alert["severity"], "info")
        severity: Severity = alert["severity"] if alert["severity"] in SEVERITIES else "warning"
        if severity == "critical" or not self._quiet.hold(title, alert["message"], time.time()):
            try:
                png = self._enclosure(alert) if _has_picture(alert) else b""
                self._notify(title, alert["message"], style, severity, alert, png)
            except Refused:
                self._note_told(alert)  # Its reminders and its end may yet get through.
                raise
            self._illustrate(alert)
        self._note_told(alert)

    def _illustrate(self, alert: Alert) -> None:
        """Where a picture makes a sound of its own, an incident gets only one."""
        if not _has_picture(alert):
            return
        is_first = alert["incident"] not in self._told and alert["event_type"] != "recovered"
        for target in self._followed_by_pictures:
            if target.is_discreet or is_first:
                self._pictures.add(partial(self._send_picture, target, alert))

    @property
    def _followed_by_pictures(self) -> list[Target]:
        targets = self._targets if self.options.pictures else ()
        return [one for one in targets if one.takes_pictures and not one.encloses]

    def _enclosure(self, alert: Alert) -> bytes:
        is_wanted = self.options.pictures and any(one.encloses for one in self._targets)
        return self._sketcher.png(partial(self.incident_views.picture, alert)) if is_wanted else b""

    def _send_picture(self, target: Target, alert: Alert) -> bool:
        if picture := self.incident_views.picture(alert):
            title = f"{picture.device}: picture"
            target.send_picture(title, picture, self.incident_views.link(alert))
        return bool(picture)

    def _note_told(self, alert: Alert) -> None:
        is_end, incident = alert["event_type"] == "recovered", alert.get("incident")
        if alert.get("notify_alone") and alert["cause"] not in self._told:
            self._told = [*self._told, alert["cause"]]
        if incident:
            others = [one for one in self._told[1 - INCIDENTS_REMEMBERED :] if one != incident]
            self._told = others if is_end or is_rejection(alert) else [*others, incident]

    def send_test(self, agent: str) -> bool:
        words, alert = f"Alerts of the agent {agent} will arrive here.", {"stream": OWN_STREAM}
        self._notify(f"{agent}: a test", words, "info", "warning", alert, self._enclosure(alert))
        for target in self._followed_by_pictures:
            try:
                self._send_picture(target, alert)
            except Exception as error:
                pictures.warn(error)
        return True

    def _wants(self, alert: Alert) -> bool:
        options, kind = self.options, alert["event_type"]
        patterns = [pattern for name in options.streams for pattern in (name, f"{name}.*")]
        # An incident of the site with no members is the agent's own, and concerns all.
        about = alert.get("members", [] if kind == "heartbeat" else [alert["stream"]])
        if patterns and about and not any(fnmatchcase(s, p) for s in about for p in patterns):
            return False
        is_told = alert.get("incident") in self._told
        if kind == "heartbeat":
            return True
        if kind == "recovered" and alert.get("recovers") == "site":
            has_heard = is_told or any(one in self._told for one in alert.get("incidents", ()))
            return has_heard and (alert["notify"] or options.severity == "info")
        if kind == "recovered":
            return is_told and not alert.get("notify_alone")
        # The one notification of its cause may have gone to a sink with other streams.
        if patterns and alert.get("notify_alone") and alert["cause"] not in self._told:
            alert["notify"] = True
        if is_rejection(alert):
            return is_told and options.verdict == "any" and alert["reviews"] == alert["incident"]
        waits = options.verdict == "confirmed"
        if alert.get("awaits_review") and waits:
            self._held = dict([*self._held.items()][-20:]) | {
                alert["id"]: alert.get("notify", True)
            }
            return False
        if kind == "review" and not waits:
            return False
        # A change that waited for its review is told by that review.
        is_news = (
            self._held.pop(alert.get("reviews", ""), True)
            if waits and kind == "review"
            else alert.get("notify", True)
        )
        if not is_news and options.severity != "info":
            return False
        if kind == "reminder" and is_told:
            return True  # It may say that it is no longer so grave.
        # A plugin's hook may have put its own word there.
        severity = alert["severity"] = (
            alert["severity"] if alert.get("severity") in SEVERITIES else "warning"
        )
        return SEVERITIES.index(severity) >= SEVERITIES.index(options.severity)

    def _notify(
        self, title: str, body: str, style: str, severity: Severity, about: Alert, png: bytes = b""
    ) -> None:
        with self._pictures.giving_way():
            for target in self._targets:
                target.send(title, body, style, severity, self.incident_views.link(about), png)


def _has_picture(alert: Alert) -> bool:
    return bool(alert.get("incident")) and not is_rejection(alert)
