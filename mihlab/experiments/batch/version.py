"""Which code computes the results. Those of different code are never mixed."""

import hashlib
from functools import cache
from importlib.metadata import version
from pathlib import Path

PACKAGES = ("hoe", "infoserver", "mih", "mihlab", "networks", "terminals")
_LIBRARIES = ("highspy", "numba", "numpy", "scipy")


@cache
def code_version() -> str:
    """A digest of the source, since an edited checkout keeps its version number."""
    digest = hashlib.sha256(" ".join(map(version, _LIBRARIES)).encode())
    root = Path(__file__).parents[3]
    for package in PACKAGES:
        paths = (p for p in (root / package).rglob("[!.]*") if p.suffix in (".py", ".csv"))
        for path in sorted(paths, key=Path.as_posix):
            digest.update(path.read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()
