"""A progress bar never stops a run."""

import io
import sys

import pytest

from mvglm.progress import progress_bar


def closed():
    stream = io.StringIO()
    stream.close()
    return stream


@pytest.mark.parametrize("stream", [None, closed()], ids=["missing", "closed"])
@pytest.mark.parametrize("show", [True, None])
def test_a_bar_survives_without_standard_streams(monkeypatch, stream, show):
    with monkeypatch.context() as patch:
        patch.setattr(sys, "stderr", stream)
        patch.setattr(sys, "stdout", stream)
        with progress_bar(show, "Reading", "rows", 3) as bar:
            bar.update(3)
    assert bar.n == 3


def test_a_bar_is_drawn_on_standard_error(capsys):
    with progress_bar(True, "Reading", "rows", 3) as bar:
        bar.update(3)
    assert "Reading: 100%" in capsys.readouterr().err
