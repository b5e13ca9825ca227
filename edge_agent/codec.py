"""Turns state into bytes and back, with no pickle: JSON, and the arrays' bytes behind it."""

import io
import json
import zlib
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

_ARRAY = "__array__"
_LENGTH_BYTES, _CHUNK = 4, 1 << 16


def encode(state: Mapping[str, Any], *, compress: bool = True) -> bytes:
    arrays: list[NDArray[Any]] = []

    def plain(value: Any) -> Any:
        if isinstance(value, np.generic):
            return value.item()
        if isinstance(value, Mapping):
            return dict(value)
        if not isinstance(value, np.ndarray) or value.dtype.kind not in "biuf":
            raise TypeError(f"a {type(value).__name__} cannot be saved")
        arrays.append(value)
        return {_ARRAY: [len(arrays) - 1, value.dtype.str, value.shape]}

    text = json.dumps(state, default=plain)
    head = f"[{[array.nbytes for array in arrays]}, {text}]".encode()
    # An array at a time, since a wide stream's are tens of megabytes together.
    packer, packed = zlib.compressobj(int(compress)), io.BytesIO()
    packed.write(packer.compress(len(head).to_bytes(_LENGTH_BYTES) + head))
    packed.writelines(packer.compress(array.tobytes()) for array in arrays)
    packed.write(packer.flush())
    return packed.getvalue()


def decode(packed: bytes) -> dict[str, Any]:
    """Raises `ValueError` for damaged bytes, which zlib's checksum gives away."""
    try:
        head, arrays = _unpacked(packed)
    except (zlib.error, TypeError, ValueError) as error:
        raise ValueError(f"it is damaged ({error})") from None

    def revive(node: dict[str, Any]) -> Any:
        if _ARRAY not in node:
            return node
        number, dtype, shape = node[_ARRAY]
        return np.frombuffer(arrays.pop(number), dtype).reshape(shape).copy()

    state: dict[str, Any] = json.loads(head, object_hook=revive)[1]
    return state


def _unpacked(packed: bytes) -> tuple[bytes, dict[int, bytes]]:
    """The head and each array's bytes, in pieces that can be freed one by one."""
    unpacker, ready = zlib.decompressobj(), bytearray()
    chunks = (packed[at : at + _CHUNK] for at in range(0, len(packed), _CHUNK))

    def take(size: int) -> bytes:
        while len(ready) < size and (chunk := next(chunks, None)):
            ready.extend(unpacker.decompress(chunk))
        taken = bytes(ready[:size])
        del ready[:size]
        return taken

    head = take(int.from_bytes(take(_LENGTH_BYTES)))
    arrays = dict(enumerate(map(take, json.loads(head[1 : head.index(b"]") + 1]))))
    if take(1) or not unpacker.eof:
        raise ValueError("its length is wrong")
    return head, arrays
