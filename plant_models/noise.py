"""Random numbers that depend on a key and a count alone, so that any host and any chunking draws the same.

The functions take NumPy's int64 arrays as well as ints.
"""

MASK = 0xFFFFFFFF
SECOND_DRAW = 0x68BC21EB
"""Turns a draw into the other one that Box and Muller's method needs."""


def scrambled(bits: int) -> int:
    """A hash from 32 bits to 32 bits, with no product beyond 2**53."""
    bits = ((bits ^ (bits // 2**16)) * 0x1B5D69) & MASK
    bits = ((bits ^ (bits // 2**13)) * 0x14C2B3) & MASK
    bits = ((bits ^ (bits // 2**15)) * 0x19E377) & MASK
    return bits ^ (bits // 2**16)


def drawn(key: int, count: int) -> int:
    """The 32 bits with this number in the stream of a 32-bit key."""
    return scrambled(scrambled((scrambled(count & MASK) + (count // 2**32)) & MASK) ^ key)


def uniform(bits: int) -> float:
    return (bits + 0.5) / 4294967296.0
