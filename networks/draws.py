"""Random draws that belong to one call, so that every entity and every policy meets the same."""

from hashlib import blake2b


def draw(*names: object) -> float:
    """Uniform in [0, 1), and always the same for the same names. The first is the seed."""
    digest = blake2b("/".join(map(str, names)).encode(), digest_size=8).digest()
    return (int.from_bytes(digest) >> 11) / 2**53
