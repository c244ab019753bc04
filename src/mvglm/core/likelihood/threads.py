"""Keeping BLAS to one thread while a likelihood is maximised.

The search makes many small products, in turn by numpy's BLAS and by scipy's. Each has its own threads, and
on a busy machine they spend far longer waiting for each other than working.
"""

from __future__ import annotations

import contextlib
import functools
import threading
from typing import Any


@functools.cache
def _controller() -> Any:
    try:
        from threadpoolctl import ThreadpoolController
    except ImportError:
        return None
    return ThreadpoolController()


def one_thread() -> contextlib.AbstractContextManager[object]:
    """A context with one BLAS thread, if threadpoolctl is installed."""
    # The limit holds for the whole process, so fits that overlap could restore each other's.
    if _controller() is None or threading.current_thread() is not threading.main_thread():
        return contextlib.nullcontext()
    return _controller().limit(limits=1, user_api="blas")
