"""Random streams."""

from random import Random


def stream(seed: int, purpose: str, entity: str) -> Random:
    """Each purpose and entity has its own, so that changing one thing leaves the rest as it was.

    Only ``random()`` is drawn from it, whose sequence Python promises to keep.
    """
    return Random(f"{seed}/{purpose}/{entity}")
