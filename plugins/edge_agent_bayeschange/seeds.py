"""The numbers of numpy's `SeedSequence`, without the import that would cost the daemon 2 MB."""

from collections.abc import Callable
from itertools import permutations, product

WORD, POOL = 0xFFFF_FFFF, range(4)


def _folded(value: int) -> int:
    return (value & WORD) ^ (value & WORD) >> 16


def _hasher(key: int, multiplier: int) -> Callable[[int], int]:
    """Its key moves on with each call."""

    def hashed(value: int) -> int:
        nonlocal key
        before, key = key, key * multiplier & WORD
        return _folded((value ^ before) * key)

    return hashed


def scrambled(seed: int, index: int) -> int:
    """The 64-bit number at `index` of that seed's sequence."""
    words = [seed >> shift & WORD for shift in range(0, max(seed.bit_length(), 128), 32)]
    hashed = _hasher(0x43B0D7E5, 0x931E8875)
    pool = [hashed(word) for word in words[:4]] + words[4:]
    for source, target in (*permutations(POOL, 2), *product(range(4, len(pool)), POOL)):
        pool[target] = _folded(0xCA01F9DD * pool[target] - 0x4973F715 * hashed(pool[source]))
    hashed = _hasher(0x8B51F9DD, 0x58F38DED)
    *_, low, high = (hashed(pool[i % 4]) for i in range(2 * index + 2))
    return low | high << 32
