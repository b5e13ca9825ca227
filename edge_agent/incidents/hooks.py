"""Lets plugins enrich and filter alerts. A hook that fails leaves the alert as it was."""

import copy
import json
import logging
from collections import deque
from collections.abc import Iterable
from typing import Any

from pluggy import HookImpl

from ..api.alert import Alert
from ..common.error_words import describe
from ..common.wire import encode
from ..guard import Guard
from ..registry import Registry

#: Subscribers and topics rely on these, so no hook can change them.
FIXED_FIELDS = ("schema", "id", "event_type", "agent", "stream", "reviews", "incident")

log = logging.getLogger(__name__)


class AlertHooks:
    def __init__(self, registry: Registry) -> None:
        hooks = registry.manager.hook
        self._enrichers = [_Guarded(one) for one in hooks.edge_agent_enrich_alert.get_hookimpls()]
        self._filters = [_Guarded(one) for one in hooks.edge_agent_keep_alert.get_hookimpls()]
        self._dropped: deque[str] = deque(maxlen=1000)

    @property
    def has_filter(self) -> bool:
        return bool(self._filters)

    def apply(self, alerts: Iterable[Alert]) -> list[Alert]:
        kept = []
        for alert in alerts:
            for hook in self._enrichers:
                alert = hook.enrich(alert)
            is_sequel = (
                alert["event_type"] in ("worsened", "reminder") or alert.get("recovers") == "change"
            )
            is_orphan = alert.get("incident" if is_sequel else "reviews") in self._dropped
            if is_orphan or any(hook.rejects(alert) for hook in self._filters):
                self._dropped.append(alert["id"])
            else:
                kept.append(alert)
        return kept

    def close(self) -> None:
        for hook in self._enrichers + self._filters:
            hook.guard.close()


class _Guarded:
    def __init__(self, implementation: HookImpl) -> None:
        self._implementation, self.guard = implementation, Guard()
        self._last_problem = ""

    def enrich(self, alert: Alert) -> Alert:
        try:
            extra = json.loads(encode(dict(self._call(alert) or {})))
        except Exception as error:
            self._complain(error)
            return alert
        return alert | {key: value for key, value in extra.items() if key not in FIXED_FIELDS}

    def rejects(self, alert: Alert) -> bool:
        try:
            keep = self._call(alert)
            return keep is not None and not keep
        except Exception as error:
            self._complain(error)
            return False

    def _call(self, alert: Alert) -> Any:
        arguments = [copy.deepcopy(alert) for _ in self._implementation.argnames]
        return self.guard.call(self._implementation.function, *arguments)

    def _complain(self, error: Exception) -> None:
        if describe(error) != self._last_problem:
            self._last_problem = describe(error)
            plugin = self._implementation.plugin_name.partition("#")[0]
            hook = self._implementation.function.__name__
            log.error("%s of the plugin %s failed: %s", hook, plugin, self._last_problem)
