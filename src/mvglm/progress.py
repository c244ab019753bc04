"""The progress bar of long runs."""

from __future__ import annotations

import contextlib
import sys
from typing import Any

from mvglm.errors import MvglmError

_PATIENCE = 2.0  # seconds


class _Stderr:
    """Standard error, if it can be written to. A windowed program has none, and a service may close it."""

    def __init__(self) -> None:
        self._stream = sys.stderr

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def write(self, text: str) -> None:
        with contextlib.suppress(AttributeError, OSError, ValueError):
            self._stream.write(text)
            self._stream.flush()

    def flush(self) -> None:
        """Each write has been flushed."""


def progress_bar(show: bool | None, label: str, unit: str, total: int | None = None) -> Any:
    """A tqdm bar. With ``show=None`` it appears only once the run has lasted a while."""
    from tqdm import tqdm

    if show not in (None, True, False):
        raise MvglmError(f"progress must be True, False or None, not {show!r}.")
    return tqdm(
        total=total,
        desc=label,
        unit=f" {unit}",
        unit_scale=True,
        disable=show is False,
        delay=_PATIENCE if show is None else 0,
        file=_Stderr(),
        dynamic_ncols=True,
    )
