"""Holding BLAS to one thread.

The matrices are small, so more threads only get in each other's way. They also change the last
bits of a product, and the events must not depend on where a block was run.
"""

import os
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from functools import cache
from typing import Any, TypeVar

Result = TypeVar("Result")

ONE_THREAD = dict.fromkeys(
    ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)


@cache
def _libraries() -> Any:
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


class _ProcessLimit:
    """OpenBLAS has one limit for the process, and threadpoolctl lets only the thread that set it
    lift it. So a thread of its own keeps it, from the first task's start to the last one's end."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._holders = 0
        self._undo = ExitStack()

    @contextmanager
    def held(self) -> Iterator[None]:
        with self._lock:
            if not self._holders:
                keeper = self._undo.enter_context(ThreadPoolExecutor(1, "scanner-blas"))
                limit = keeper.submit(lambda: _libraries().limit(limits=1).__enter__()).result()
                self._undo.callback(keeper.submit, limit.__exit__, None, None, None)
            self._holders += 1
        try:
            yield
        finally:
            with self._lock:
                self._holders -= 1
                if not self._holders:
                    self._undo.close()


_process_limit = _ProcessLimit()


def run_on_one_core(task: Callable[[], Result]) -> Result:
    if ONE_THREAD.items() <= os.environ.items():
        return task()
    with _process_limit.held(), _libraries().limit(limits=1):  # other libraries limit per thread
        return task()
