"""The threads and the CPU path that the kernels use."""

from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import cache
from typing import TypeVar

from threadpoolctl import ThreadpoolController

from ._core import available_threads, cpu_path
from .checks import whole_number

__all__ = ["available_threads", "cpu_path", "in_threads", "serial_blas", "threads"]

T = TypeVar("T")
R = TypeVar("R")


@cache
def _pools() -> ThreadpoolController:
    # The controller sees only the libraries that are loaded already.
    import scipy.linalg.cython_blas  # noqa: F401

    return ThreadpoolController()


@contextmanager
def threads(count: int | None) -> Iterator[None]:
    """Use `count` threads within a ``with`` block. None keeps the default, every core."""
    with _pools().limit(limits=None if count is None else whole_number(count, "threads", 1)):
        yield


@contextmanager
def serial_blas() -> Iterator[None]:
    """Keep BLAS to one thread, so that it neither multiplies OpenMP's nor reorders a sum."""
    with _pools().limit(limits=1, user_api="blas"):
        yield


def in_threads(function: Callable[[T], R], items: Iterable[T]) -> list[R]:
    """`function` of each item. Where there are enough items, each gets one of the threads."""
    items, count = list(items), available_threads()
    if count == 1 or len(items) < count:
        return [function(item) for item in items]
    # OpenMP's limit belongs to the thread that sets it.
    pool = ThreadPoolExecutor(
        count, initializer=lambda: _pools().limit(limits=1, user_api="openmp")
    )
    try:
        return list(pool.map(function, items))
    finally:
        pool.shutdown(cancel_futures=True)
