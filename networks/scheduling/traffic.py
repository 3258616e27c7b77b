"""Sources of packets. Each has its own generator, so what it sends depends on its seed alone."""

import math
from typing import Any, NamedTuple

import numpy as np

from networks.jit import FLOAT, INT, array, kernel, leaf


class Source(NamedTuple):
    packet_bits: int
    gap_s: float
    """The mean time between bursts."""
    periodic: bool = False
    """If not, the gaps are exponential."""
    small_burst: int = 1
    large_burst: int = 1
    """A burst has either number of packets, with even odds."""
    on_s: float = math.inf
    off_s: float = 0.0
    """The means of exponential spells. Bursts that fall in an off spell are not sent."""


PAPER = {
    "voice": Source(8 * 40, 0.03, periodic=True, on_s=0.65, off_s=0.352),
    "video": Source(8 * 1250, 0.5, small_burst=5, large_burst=5),
    "web": Source(8 * 1000, 60.0, large_burst=5),
}
"""Section V. A video frame of 6,250 bytes is five packets."""
WEB_WEIGHT = 0.01
"""The paper's 0 would leave web users out of its objective."""

SOURCE = np.dtype(
    [*Source.__annotations__.items(), ("random", "u8"), ("next_s", "f8"), ("on_until_s", "f8")],
    align=True,
)


def at_rate(rate_kbps: float, packet_bytes: int, *, periodic: bool) -> Source:
    """Constant-rate or Poisson traffic."""
    return Source(8 * packet_bytes, 8 * packet_bytes / (1000 * rate_kbps), periodic)


@leaf
def _uniform(source: Any) -> float:
    """SplitMix64, in [0, 1)."""
    source.random += np.uint64(0x9E3779B97F4A7C15)
    z = source.random
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return float((z ^ (z >> np.uint64(31))) >> np.uint64(11)) / 2.0**53


@leaf
def _exponential(source: Any, mean: float) -> float:
    return -mean * math.log(1 - _uniform(source))


@leaf
def _skip_silence(source: Any) -> None:
    while source.next_s > source.on_until_s:
        resumes_s = source.on_until_s + _exponential(source, source.off_s)
        source.on_until_s = resumes_s + _exponential(source, source.on_s)
        source.next_s += source.gap_s * max(np.ceil((resumes_s - source.next_s) / source.gap_s), 0)


@leaf
def emit(source: Any) -> int:
    """The packets of the burst that is due at ``next_s``, which moves on to the next."""
    packets: int = source.small_burst if _uniform(source) < 0.5 else source.large_burst
    source.next_s += source.gap_s if source.periodic else _exponential(source, source.gap_s)
    _skip_silence(source)
    return packets


@kernel(array(SOURCE), INT, FLOAT, FLOAT, allocates=False)
def start(sources: Any, user: int, start_s: float, heard_from_s: float) -> None:
    """Start in the steady state, and pass over what comes before anyone listens."""
    source = sources[user]
    first = _uniform(source) if source.periodic else _exponential(source, 1.0)
    source.next_s, source.on_until_s = start_s + first * source.gap_s, np.inf
    if source.off_s:
        on = _uniform(source) < source.on_s / (source.on_s + source.off_s)
        source.on_until_s = start_s + (_exponential(source, source.on_s) if on else 0.0)
        _skip_silence(source)
    while source.next_s < heard_from_s:
        emit(source)
