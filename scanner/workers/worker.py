"""A worker process: how it is started, and how it serves until its parent is gone."""

import ctypes
import os
import queue
import signal
import subprocess
import sys
import threading
from collections.abc import Callable
from functools import partial
from typing import IO

from scanner.workers.blas import ONE_THREAD
from scanner.workers.messages import perform

_SET_PARENT_DEATH_SIGNAL = 1
_NEW_PROCESS_GROUP = 0x200


def start_python(*arguments: str, stderr: int | None = None) -> "subprocess.Popen[bytes]":
    """On pipes, with this one's imports, and deaf to Ctrl-C, which is for this one to act on."""
    path = (entry or os.curdir for entry in sys.path if isinstance(entry, str))  # as import does
    on_windows = sys.platform == "win32"
    return subprocess.Popen(
        [sys.executable, "-P", *arguments],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=stderr,
        env={**os.environ, **ONE_THREAD, "PYTHONPATH": os.pathsep.join(path)},
        start_new_session=not on_windows,
        creationflags=_NEW_PROCESS_GROUP if on_windows else 0,
    )


def send(pipe: IO[bytes], message: bytes) -> None:
    pipe.write(len(message).to_bytes(8, "little"))
    pipe.write(message)
    pipe.flush()


def receive(pipe: IO[bytes]) -> bytes:
    header = pipe.read(8)
    size = int.from_bytes(header, "little")
    if len(header) < 8 or len(message := pipe.read(size)) < size:
        raise EOFError
    return message


def serve(parent: int) -> None:
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)  # what a user's function prints must not land among the replies
    next_task = partial(receive, requests) if _dies_with(parent) else _listening(requests)
    try:
        while True:
            reply = perform(next_task())
            sys.stdout.flush()
            send(replies, reply)
    except (BrokenPipeError, EOFError):
        os._exit(0)


def _dies_with(parent: int) -> bool:
    """Linux can see to it, even while FLINT holds the interpreter."""
    return (
        sys.platform == "linux"
        and not ctypes.CDLL(None).prctl(_SET_PARENT_DEATH_SIGNAL, ctypes.c_ulong(signal.SIGKILL))
        and os.getppid() == parent  # it may have died already
    )


def _listening(requests: IO[bytes]) -> Callable[[], bytes]:
    """The pipe closes however the parent dies, and a thread then ends the worker mid-task."""
    inbox: queue.SimpleQueue[bytes] = queue.SimpleQueue()

    def listen() -> None:
        try:
            while True:
                inbox.put(receive(requests))
        finally:
            os._exit(0)

    threading.Thread(target=listen, daemon=True).start()
    return inbox.get


if __name__ == "__main__":
    serve(int(sys.argv[1]))
