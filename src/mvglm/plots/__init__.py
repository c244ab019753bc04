"""Draws the frames and arrays that it is handed. Only a plot call imports it, and with it matplotlib."""

try:
    import matplotlib  # noqa: F401
except ImportError as error:
    raise ImportError(
        'Plots need matplotlib. Install it with: pip install matplotlib (or pip install ".[plot]" in a '
        "clone of mvglm).",
        name="matplotlib",
    ) from error
