"""Carries a stream's past, with its open incidents, to another name."""

import json
from collections.abc import Mapping
from contextlib import ExitStack
from typing import Any

from ... import codec
from ...api.errors import UserError
from ...common.error_words import suggest
from ...common.text import is_under, topic_level
from ...config.meaning import fingerprint
from ...store.database import Checkpoint
from ...store.store import Store
from ..saving.resuming import revive
from ..streams.group import StreamGroup

#: These say where readings come from, and not what they mean.
WHENCE = ("topic", "serial", "modbus", "split_by")


def rename(groups: Mapping[str, StreamGroup], store: Store, old: str, new: str) -> str:
    """`old` may be only in the store, if its table has left the config. Returns the reply."""
    source, target = (
        next((g for g in groups.values() if is_under(n, g.name)), None) for n in (old, new)
    )
    if not target:
        raise UserError(f"no [[stream]] would have {new!r}; {suggest(new, groups)}")
    key = target.router.routes.key_for(new)
    is_one = target.source.is_one_device and not target.config.table.split_by
    if new == old or ".".join([target.name, *map(topic_level, key)]) != new or "" in key:
        raise UserError(f"{new!r} cannot be its new name")
    if is_one == bool(key) and target.problem is not None:
        raise UserError(f"{target.name} is " + ("one device" if is_one else "all of its devices"))
    with ExitStack() as locks:
        for group in filter(None, (source, target)):
            locks.enter_context(group.lock)
        checkpoint = _moved(_past_of(old, source, store, groups), new, target, key)
        if not (target.router.routes.owns(key) and revive(checkpoint, target.config, "")):
            raise UserError(f"{new} is another shard's, or is set to read other values than {old}")
        had_begun = new in target.streams and target.streams[new].stream.rows
        if new in target.streams:
            target.forget(new)
        store.forget(new)
        if source and old in source.streams:
            source.drop(old)
        if not target.resume(checkpoint):
            raise UserError(f"there is no room for {new}; {old} goes on at the next start")
        live = target.streams[new]
        live.unsaved.demand_whole()
        target.save(live)
        target.restart_reviews(live)
        store.tend()
        store.forget(old)
    return f"{old} is now {new}, with all that it has learned" + (
        f"; the {had_begun} samples that {new} had are dropped" if had_begun else ""
    )


def _past_of(
    name: str, group: StreamGroup | None, store: Store, groups: Mapping[str, StreamGroup]
) -> Checkpoint:
    if group and (live := group.streams.get(name)):
        group.hand_over(live, live.flush())
        live.unsaved.demand_whole()
        state = live.get_state() | {"router": group.router.get_state(name)}
        return Checkpoint(name, group.name, codec.encode(state))
    levels = name.split(".")
    for entry in (".".join(levels[:count]) for count in range(1, len(levels) + 1)):
        if found := [one for one in store.checkpoints(entry, {name}) if not one.is_replaced]:
            return found[0]
    known = [stream for one in groups.values() for stream in one.streams]
    raise UserError(f"there is no stream {name!r}; {suggest(name, known[:200])}")


def _moved(past: Checkpoint, name: str, target: StreamGroup, key: tuple[str, ...]) -> Checkpoint:
    def with_key(state: Mapping[str, Any]) -> bytes:
        return codec.encode({**state, "router": state["router"] | {"key": key}})

    state, given = dict(codec.decode(past.state)), target.config.given
    meaning = {k: v for k, v in json.loads(state["fingerprint"]).items() if k not in WHENCE}
    state["fingerprint"] = fingerprint(meaning | {k: given[k] for k in WHENCE if k in given})
    journal = [with_key(codec.decode(entry)) for entry in past.journal]
    return Checkpoint(name, target.name, with_key(state), journal=journal)
