"""Local worker processes, joined by pipes.

`multiprocessing` would import the user's main script again in each worker, and one dead worker
would break its whole pool.
"""

import asyncio
import contextlib
import logging
import os
import subprocess
import sys
import threading
from collections.abc import Callable
from concurrent.futures import CancelledError, ThreadPoolExecutor
from typing import TypeVar

from scanner.errors import ScanError
from scanner.workers.blas import ONE_THREAD
from scanner.workers.worker import packed, receive, send, unpacked

Result = TypeVar("Result")

_TRIES = 4


class WorkerPool:
    task_seconds = 0.2

    def __init__(self, size: int) -> None:
        self.capacity = 2 * size
        self._couriers = ThreadPoolExecutor(size, "scanner-courier")  # one for each process
        self._own = threading.local()
        self._processes: set[subprocess.Popen[bytes]] = set()
        self._lock = threading.Lock()
        self._closed = False

    async def run(self, task: Callable[[], Result]) -> Result:
        return await asyncio.wrap_future(self._couriers.submit(self._deliver, task))

    async def aclose(self) -> None:
        with self._lock:
            self._closed = True
            for process in self._processes:
                process.kill()
        await asyncio.to_thread(self._couriers.shutdown, cancel_futures=True)
        for process in list(self._processes):
            self._bury(process)

    def _deliver(self, task: Callable[[], Result]) -> Result:
        message = packed(task)
        for _ in range(_TRIES):
            process = getattr(self._own, "process", None) or self._spawn()
            self._own.process = process
            assert process.stdin and process.stdout
            try:
                send(process.stdin, message)
                reply = receive(process.stdout)
            except (EOFError, OSError):
                self._own.process = None
                self._bury(process)
                if not self._closed:
                    logging.getLogger("scanner").warning(
                        "worker %d was lost, with status %d", process.pid, process.returncode
                    )
            else:
                result: Result = unpacked(reply)
                return result
        raise ScanError(
            f"a worker process died {_TRIES} times on the same block, "
            f"last with status {process.returncode}"
        )

    def _spawn(self) -> "subprocess.Popen[bytes]":
        path = os.pathsep.join(entry or os.curdir for entry in sys.path)
        with self._lock:
            if self._closed:
                raise CancelledError
            try:
                process = subprocess.Popen(
                    [sys.executable, "-P", "-m", "scanner.workers.worker"],
                    stdin=subprocess.PIPE,
                    stdout=subprocess.PIPE,
                    env={**os.environ, **ONE_THREAD, "PYTHONPATH": path},
                    start_new_session=True,  # Ctrl-C is for the coordinator to act on
                )
            except OSError as error:
                raise ScanError(f"cannot start a worker process: {error}") from error
            self._processes.add(process)
        return process

    def _bury(self, process: "subprocess.Popen[bytes]") -> None:
        process.kill()
        with contextlib.suppress(OSError), process:
            pass  # leaving closes the pipes and waits
        process.wait()
        with self._lock:
            self._processes.discard(process)
