"""What runs where the jobs do, and the form in which results come back."""

import base64
import errno
import json
import os
import pickle
import signal
import sys
import threading
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from queue import SimpleQueue
from typing import Any, NamedTuple

import numpy as np

from mihlab.support import memory

_ARRAY = "\0array"


class Answer(NamedTuple):
    ok: bool
    text: str
    """The encoded result, or why there is none."""
    traceback: str = ""


NO_MEMORY = Answer(False, "out of memory")
"""It stops the batch: results without the largest jobs would be biased."""


def attempt(task: bytes) -> Answer:
    """Run a pickled function and its job."""
    try:
        with memory.reserve():
            work, job = pickle.loads(task)
            return Answer(True, json.dumps(work(job), default=_encode_array))
    except BaseException as error:  # a plug-in's sys.exit() too
        if memory.exhausted(error):
            return NO_MEMORY
        return Answer(False, f"{type(error).__name__}: {error}", traceback.format_exc())


def decode(text: str) -> Any:
    """Results are JSON and not pickles, so that a journal from elsewhere cannot run code."""
    return json.loads(text, object_hook=_decode_array)


def _encode_array(value: object) -> object:
    if isinstance(value, np.generic):
        return value.item()
    if isinstance(value, np.ndarray) and value.dtype.kind in "biuf":
        return {_ARRAY: [value.dtype.str, value.shape, base64.b64encode(value.tobytes()).decode()]}
    raise TypeError(f"a job returns JSON's types and arrays of numbers, not {type(value).__name__}")


def _decode_array(value: dict[str, Any]) -> object:
    if _ARRAY not in value:
        return value
    kind, shape, data = value[_ARRAY]
    return np.frombuffer(bytearray(base64.b64decode(data)), kind).reshape(shape)


def serve() -> None:
    """Answer the tasks on standard input. It closes when the parent dies, and then so do we."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent decides what Ctrl-C stops
    inbox, outbox = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    # A job that prints or reads must not get into the conversation.
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    tasks: SimpleQueue[bytes] = SimpleQueue()

    def listen() -> None:
        with _then_exit():
            while True:
                tasks.put(pickle.load(inbox))

    with _then_exit():
        memory.guard_imports()
        threading.Thread(target=listen, daemon=True).start()
        while True:
            answer = attempt(tasks.get())
            sys.stdout.flush()
            pickle.dump(answer, outbox)
            outbox.flush()


@contextmanager
def _then_exit() -> Iterator[None]:
    """Either thread ends the process, or the parent would wait for ever."""
    try:
        yield
    except Exception as error:
        if memory.exhausted(error):
            os._exit(errno.ENOMEM)
        if not isinstance(error, EOFError | OSError | pickle.UnpicklingError):
            raise
    os._exit(0)
