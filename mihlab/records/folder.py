"""Writing a folder of results: nothing half-written, and nobody else's file touched."""

import hashlib
import os
import re
import shutil
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from mihlab.support import memory, signals
from mihlab.support.errors import InputError

MANIFEST = ".mihlab"
"""The checksum and name of each file that mihlab wrote here. Only those are ever replaced."""
_ENTRY = re.compile(r"[0-9a-f]{64}  .+")


@contextmanager
def staged(folder: Path, names: Iterable[str]) -> Iterator[Path]:
    """Yield a scratch folder, whose files replace the earlier results if the block succeeds.

    ``names`` are the files to come, so that one that is in the way is found before the work.
    """
    try:
        if folder.exists() and not folder.is_dir():
            raise InputError(f"{folder}: this is a file, not a folder. Choose another --out.")
        _refuse_foreign(folder, names, own_files(folder))
        created = [path for path in (folder, *folder.parents) if not path.exists()]
        folder.mkdir(parents=True, exist_ok=True)
        scratch = Path(tempfile.mkdtemp(prefix=f"{MANIFEST}-", dir=folder))
        try:
            with memory.reserve():
                yield scratch
            _publish(scratch, folder)
        finally:
            with signals.deferred():
                shutil.rmtree(scratch, ignore_errors=True)
                with suppress(OSError):  # they stay unless they are empty
                    for path in created:
                        path.rmdir()
    except OSError as error:
        cause = error.strerror or error
        raise InputError(f"{folder}: cannot write there: {cause}. Choose another --out.") from None


def _publish(scratch: Path, folder: Path) -> None:
    new = {path.name: _checksum(path) for path in sorted(scratch.iterdir())}
    old = own_files(folder)
    _refuse_foreign(folder, new, old)
    with signals.deferred():
        # Both sets are listed first, so that a power cut in between leaves no file unclaimed.
        _write_manifest(scratch, folder, [*old.items(), *new.items()])
        # A move can fail, as on a file that a spreadsheet holds open. Then all are undone.
        aside = Path(tempfile.mkdtemp(dir=scratch))
        moves = [(folder / name, aside / name) for name in old]
        moves += [(scratch / name, folder / name) for name in new]
        with ExitStack() as undo:
            undo.callback(_write_manifest, scratch, folder, old.items())
            for source, target in moves:
                source.replace(target)
                undo.callback(target.replace, source)
            _write_manifest(scratch, folder, new.items())
            undo.pop_all()


def own_files(folder: Path) -> dict[str, str]:
    """The files that mihlab wrote and nobody has changed since, with their checksums."""
    manifest = folder / MANIFEST
    if not os.path.lexists(manifest):
        return {}
    listed = (
        set(manifest.read_text("utf-8", "replace").splitlines()) if manifest.is_file() else {""}
    )
    if not all(map(_ENTRY.fullmatch, listed)):
        _refuse_foreign(folder, [MANIFEST], {})
    names = {line.partition("  ")[2] for line in listed}
    files = [p for p in folder.iterdir() if p.name in names and p.is_file() and not p.is_symlink()]
    found = {path.name: _checksum(path) for path in sorted(files)}
    return {name: checksum for name, checksum in found.items() if f"{checksum}  {name}" in listed}


def _refuse_foreign(folder: Path, names: Iterable[str], own: dict[str, str]) -> None:
    for name in names:
        if name not in own and os.path.lexists(folder / name):
            raise InputError(
                f"{folder / name}: mihlab did not write this file, or it was changed since, so it "
                "is not replaced. Move it, or choose another --out."
            )


def _write_manifest(scratch: Path, folder: Path, files: Iterable[tuple[str, str]]) -> None:
    lines = "".join(f"{checksum}  {name}\n" for name, checksum in files)
    (scratch / MANIFEST).write_bytes(lines.encode())
    (scratch / MANIFEST).replace(folder / MANIFEST)


def _checksum(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
