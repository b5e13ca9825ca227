"""Turns state into bytes and back, with no pickle: JSON, and the arrays' bytes behind it."""

import json
import zlib
from collections.abc import Mapping
from typing import Any

import numpy as np

_ARRAY = "__array__"
_LENGTH_BYTES = 4


def encode(state: Mapping[str, Any], *, compress: bool = True) -> bytes:
    blobs: list[bytes] = []

    def plain(value: Any) -> Any:
        if isinstance(value, np.generic):
            return value.item()
        if isinstance(value, Mapping):
            return dict(value)
        if not isinstance(value, np.ndarray) or value.dtype.kind not in "biuf":
            raise TypeError(f"a {type(value).__name__} cannot be saved")
        blobs.append(value.tobytes())
        return {_ARRAY: [len(blobs) - 1, value.dtype.str, value.shape]}

    text = json.dumps(state, default=plain)
    head = f"[{[len(blob) for blob in blobs]}, {text}]".encode()
    return zlib.compress(b"".join([len(head).to_bytes(_LENGTH_BYTES), head, *blobs]), int(compress))


def decode(packed: bytes) -> dict[str, Any]:
    """Raises `ValueError` for damaged bytes, which zlib's checksum gives away."""
    try:
        data = zlib.decompress(packed)
    except zlib.error as error:
        raise ValueError(f"it is damaged ({error})") from None
    end = _LENGTH_BYTES + int.from_bytes(data[:_LENGTH_BYTES])
    head = data[_LENGTH_BYTES:end]
    starts = end + np.cumsum([0, *json.loads(head[1 : head.index(b"]") + 1])])

    def revive(node: dict[str, Any]) -> Any:
        if _ARRAY not in node:
            return node
        number, dtype, shape = node[_ARRAY]
        return np.frombuffer(data[starts[number] : starts[number + 1]], dtype).reshape(shape).copy()

    state: dict[str, Any] = json.loads(head, object_hook=revive)[1]
    return state
