"""The progress bar of long runs."""

from __future__ import annotations

from typing import Any

from mvglm.errors import MvglmError

_PATIENCE = 2.0  # seconds


def progress_bar(show: bool | None, label: str, unit: str, total: int | None = None) -> Any:
    """A tqdm bar. With ``show=None`` it appears only once the run has lasted a while."""
    from tqdm import tqdm

    if show not in (None, True, False):
        raise MvglmError(f"progress must be True, False or None, not {show!r}.")
    delay = _PATIENCE if show is None else 0
    return tqdm(total=total, desc=label, unit=f" {unit}", unit_scale=True, disable=show is False, delay=delay)
