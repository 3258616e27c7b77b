"""Earlier results stay whole, and nobody else's file is touched."""

import errno
import os
import signal
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from mihlab import InputError
from mihlab.records.folder import MANIFEST, staged
from tests.support.cli import SMALL, contents, mihlab, refusal, spawn

posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals and links")


def write(folder, **files):
    with staged(folder, files) as scratch:
        for name, text in files.items():
            (scratch / name).write_text(text)


def texts(folder):
    return {path.name: path.read_text() for path in folder.iterdir() if path.name != MANIFEST}


@pytest.fixture
def out(tmp_path):
    write(tmp_path / "out", a="old", b="old")
    return tmp_path / "out"


def test_new_results_replace_the_old_and_leave_other_files(out):
    (out / "notes").write_text("mine")
    write(out, b="new", c="new")
    assert texts(out) == {"b": "new", "c": "new", "notes": "mine"}


def test_an_edited_result_is_never_deleted(out):
    (out / "a").write_text("edited")
    write(out, b="new")
    assert texts(out) == {"a": "edited", "b": "new"}


@pytest.mark.parametrize(
    ("name", "put"),
    [
        pytest.param("c", lambda path: path.write_text("mine"), id="file"),
        pytest.param("a", lambda path: path.write_text("edited"), id="edited result"),
        pytest.param("c", Path.mkdir, id="folder"),
        pytest.param("c", lambda path: path.symlink_to("absent"), id="link", marks=posix),
        pytest.param(MANIFEST, lambda path: path.write_text("mine"), id="manifest's name"),
    ],
)
def test_what_is_in_the_way_is_refused_before_the_work(out, name, put):
    put(out / name)
    before = contents(out)
    with pytest.raises(InputError, match=f"{name}: mihlab did not write"), staged(out, "abc"):
        pytest.fail("the work began")
    assert contents(out) == before


def test_a_file_that_appears_during_the_run_is_kept(out):
    with pytest.raises(InputError, match="did not write"), staged(out, "c") as scratch:
        (scratch / "c").write_text("new")
        (out / "c").write_text("mine")
    assert texts(out) == {"a": "old", "b": "old", "c": "mine"}


def test_a_manifest_has_no_say_outside_its_folder(out):
    (out.parent / "a").write_text("old")
    (out / MANIFEST).write_text((out / MANIFEST).read_text().replace("  a", "  ../a"))
    write(out, b="new")
    assert (out.parent / "a").read_text() == "old"


@pytest.mark.parametrize("where", ["out", "not/yet/there"])
@pytest.mark.parametrize(
    ("error", "seen"),
    [
        (KeyboardInterrupt(), KeyboardInterrupt),
        (RuntimeError(), RuntimeError),
        (OSError(errno.ENOSPC, "No space left on device"), InputError),
    ],
)
def test_a_failed_run_leaves_no_mark(out, where, error, seen):
    before = contents(out.parent)
    with pytest.raises(seen), staged(out.parent / where, "a") as scratch:
        (scratch / "a").write_text("half")
        raise error
    assert contents(out.parent) == before


def before_move(monkeypatch, number, action):
    replace, moves = Path.replace, []

    def counted(source, target):
        moves.append(source)
        if len(moves) == number:
            action()
        return replace(source, target)

    monkeypatch.setattr(Path, "replace", counted)


@pytest.mark.parametrize("number", range(1, 7))
def test_a_failure_while_files_are_swapped_restores_the_old(out, monkeypatch, number):
    def locked():
        raise PermissionError(errno.EACCES, "Permission denied")

    before = contents(out)
    before_move(monkeypatch, number, locked)
    with pytest.raises(InputError, match="Permission denied"):
        write(out, b="new", c="new")
    assert contents(out) == before


@pytest.mark.parametrize("number", range(1, 7))
def test_ctrl_c_while_files_are_swapped_waits_for_the_last(out, monkeypatch, number):
    before_move(monkeypatch, number, lambda: signal.raise_signal(signal.SIGINT))
    with pytest.raises(KeyboardInterrupt):
        write(out, b="new", c="new")
    assert texts(out) == {"b": "new", "c": "new"}


def test_results_can_be_written_from_a_thread(out):
    with ThreadPoolExecutor() as pool:
        pool.submit(write, out, a="new").result()
    assert texts(out) == {"a": "new"}


@pytest.mark.parametrize(
    ("where", "words"),
    [("scenario.toml", "not a folder"), ("scenario.toml/x", "cannot write"), (".", "not replaced")],
)
def test_out_never_costs_the_user_their_scenario(tmp_path, where, words):
    (tmp_path / "scenario.toml").write_bytes(SMALL.encode())
    assert words in refusal("run", "scenario.toml", "--out", where, cwd=tmp_path)
    assert contents(tmp_path) == {"scenario.toml": SMALL.encode()}


@posix
@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM], ids=lambda stop: stop.name)
def test_stopping_a_run_leaves_the_earlier_results_whole(tmp_path, stop):
    (tmp_path / "s.toml").write_text(SMALL)
    mihlab("run", "s.toml", "--out", "out", cwd=tmp_path)
    before = contents(tmp_path)
    with spawn("run", "s.toml", "--out", "out", "--set", "duration_s=9e5", cwd=tmp_path) as process:
        try:
            traces = f"out/{MANIFEST}-*/trace.pb"
            while process.poll() is None and not any(
                p.stat().st_size for p in tmp_path.glob(traces)
            ):
                time.sleep(0.02)
            process.send_signal(stop)
            _, stderr = process.communicate(timeout=60)
        finally:
            process.kill()
    assert process.returncode == 128 + stop
    assert len(stderr.splitlines()) <= 1, stderr
    assert contents(tmp_path) == before


SIGNAL_IN_A_FINALISER = """
import signal

class Freed:
    def __del__(self):
        signal.raise_signal(signal.SIGTERM)

first = [Freed()]

def policy(call, cells):
    first.clear()
"""


@posix
def test_a_stop_that_lands_in_a_finaliser_still_ends_the_run(tmp_path):
    (tmp_path / "s.toml").write_text(SMALL)
    (tmp_path / "p.py").write_text(SIGNAL_IN_A_FINALISER)
    options = "--plugin", "p.py", "--set", "duration_s=9e5"
    with spawn("run", "s.toml", *options, cwd=tmp_path) as process:
        try:
            _, stderr = process.communicate(timeout=60)
        finally:
            process.kill()
    assert (process.returncode, stderr) == (128 + signal.SIGTERM, "")
