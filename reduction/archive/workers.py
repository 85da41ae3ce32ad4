"""Processes that share long work among the cores."""

import multiprocessing
import os
import signal
import threading
from concurrent.futures import ProcessPoolExecutor

MOST = 61  # workers of a pool; Windows allows no more


def cores() -> int:
    """Tell how many processes are worth starting."""
    usable = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return min(usable, MOST)


def _start_worker() -> None:
    from threadpoolctl import threadpool_limits

    def follow_parent() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    threadpool_limits(1)
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=follow_parent, daemon=True).start()


def pool(workers: int) -> ProcessPoolExecutor:
    """Start workers of one thread each, which leave Ctrl+C to their parent and end with it."""
    return ProcessPoolExecutor(workers, multiprocessing.get_context("spawn"), _start_worker)
