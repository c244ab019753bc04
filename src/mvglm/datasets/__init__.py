"""Small classic data sets, as rows or as published summary tables."""

from __future__ import annotations

from importlib import resources

import numpy as np
import pandas as pd

from mvglm.datasets.catalogue import CATALOGUE
from mvglm.errors import check_choice, strict

__all__ = ["load", "names"]


@strict
def names() -> list[str]:
    """List the data sets.

    Returns
    -------
    list of str
        The names that `load` accepts.

    Examples
    --------
    >>> from mvglm import datasets
    >>> datasets.names()[:2]
    ['iris', 'cars']
    """
    return list(CATALOGUE)


@strict
def load(name: str) -> pd.DataFrame:
    """Load a data set.

    Parameters
    ----------
    name : str
        One of `names`.

    Returns
    -------
    DataFrame
        A fresh frame whose factors are categorical. ``attrs["description"]`` says what was measured and
        ``attrs["source"]`` gives the credit. A summary table has one row per cell, with the factor levels,
        the size ``n`` and the response means; its ``attrs["cov"]`` is the within-cell covariance as nested
        lists, ready for ``MultivariateGLM.from_summary``.

    Raises
    ------
    MvglmError
        If there is no such data set.

    Notes
    -----
    One row per subject:

    - ``"iris"``: Anderson (1935) and Fisher (1936), from R's datasets package.
    - ``"cars"``: Motor Trend (1974) and Henderson and Velleman (1981), from R's datasets package.
    - ``"obrien_kaiser"``: O'Brien and Kaiser (1985), from R's carData package.
    - ``"potthoff_roy"``: Potthoff and Roy (1964), from R's nlme package.

    One row per subject and occasion:

    - ``"chick_weight"``: Crowder and Hand (1990), from R's datasets package. It has dropouts.

    Summary tables:

    - ``"mothers"``: R. Q. Bell's data, from Greenhouse and Geisser (1959).
    - ``"wais"``: Morrison (2005), from C. J. Anderson's lecture slides (2017).
    - ``"shorthand"``: Tatsuoka (1988), from the same slides. It has one covariance per row.
    - ``"skulls"``: Barnard (1935), from Meredith (1978).

    Examples
    --------
    >>> from mvglm import datasets
    >>> datasets.load("iris").shape
    (150, 5)
    >>> datasets.load("wais").attrs["cov"][0]
    [11.262, 8.995, 7.164, 3.379]
    """
    entry = CATALOGUE[check_choice("data set", name, CATALOGUE)]
    factors = {column: pd.CategoricalDtype(levels) for column, levels in entry.levels.items()}
    with resources.files(__name__).joinpath(f"{name}.csv").open("rb") as file:
        frame = pd.read_csv(file, dtype=factors)
    frame.attrs = {"description": entry.description, "source": entry.source}
    if entry.cov is not None:
        # Lists, because pandas compares attrs with == when it joins frames, and an array would raise.
        frame.attrs["cov"] = np.asarray(entry.cov).tolist()
    return frame
