"""The threads and the CPU path that the kernels use."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache

from threadpoolctl import ThreadpoolController

from ._core import available_threads, cpu_path
from .checks import whole_number

__all__ = ["available_threads", "cpu_path", "serial_blas", "threads"]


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
