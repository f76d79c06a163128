"""A worker process, and the messages that carry tasks to any worker and results back."""

import os
import pickle
import queue
import sys
import threading
import traceback
from collections.abc import Callable
from typing import IO, Any

from scanner.errors import InputError, ScanError, ScannerError
from scanner.version import VERSION
from scanner.workers.blas import run_on_one_core


def packed(task: Callable[[], Any]) -> bytes:
    import cloudpickle

    try:
        return pickle.dumps((VERSION, cloudpickle.dumps(task)))
    except Exception as error:
        raise InputError(
            f"the function cannot be sent to a worker ({error}): use one worker, "
            "or name the function as module:name"
        ) from error


def perform(message: bytes) -> bytes:
    """Run a packed task, and pack its result or its failure."""
    outcome: tuple[bool, Any]
    try:
        version, task = pickle.loads(message)
        if version != VERSION:
            raise ScanError(f"a worker has hankel-scanner {VERSION}, but the scan has {version}")
        outcome = True, run_on_one_core(pickle.loads(task))
    except ScannerError as error:
        outcome = False, error
    except Exception as error:
        failure = ScanError(f"a worker raised {type(error).__name__}: {error}")
        failure.add_note(traceback.format_exc())
        outcome = False, failure
    return pickle.dumps(outcome)


def unpacked(reply: bytes) -> Any:
    succeeded, outcome = pickle.loads(reply)
    if not succeeded:
        raise outcome
    return outcome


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


def serve() -> None:
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)  # what a user's function prints must not land among the replies
    inbox: queue.SimpleQueue[bytes] = queue.SimpleQueue()

    def listen() -> None:
        """The pipe closes however the parent dies, and this ends the worker even mid-task."""
        try:
            while True:
                inbox.put(receive(requests))
        finally:
            os._exit(0)

    threading.Thread(target=listen, daemon=True).start()
    try:
        while True:
            reply = perform(inbox.get())
            sys.stdout.flush()
            send(replies, reply)
    except BrokenPipeError:
        os._exit(0)


if __name__ == "__main__":
    serve()
