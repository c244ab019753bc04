"""The influence of each row."""

import numpy as np
import pytest
from support import close, fit, said, sample

from mvglm import DataError


def test_cooks_distance_with_precision_weights_is_the_move_on_deletion():
    data = sample().assign(w=np.arange(72) % 5 + 0.5)
    res = fit(data=data, weights="w")
    for row in (0, 13):
        moved = (res.fittedvalues - fit(data=data.drop(row), weights="w").predict(data)).to_numpy()
        distance = np.trace(np.linalg.solve(res.cov_resid, moved.T * data.w.to_numpy() @ moved))
        close(res.get_influence().table.cooks_distance[row], distance / (7 * 3))
    close(res.get_influence().table.leverage.sum(), 7)


def test_a_row_with_a_frequency_weight_has_the_influence_of_one_case():
    data = sample().assign(n=np.arange(72) % 3 + 1)
    repeated = fit(data=data.loc[data.index.repeat(data.n)]).get_influence().table
    close(fit(data=data, freq_weights="n").get_influence().table, repeated.groupby(level=0).first())


def test_offsets_and_units_change_nothing():
    data = sample()
    moved = data.assign(y1=data.y1 + 1e12, y2=data.y2 * 1e-90, x=data.x + 1e12)
    close(fit(data=moved).get_influence().table, fit().get_influence().table)


def test_a_row_alone_in_its_cell_has_no_cooks_distance():
    data = sample()
    data.loc[5, "a"] = "a4"
    found = fit("C(a) + x", data).get_influence()
    close(found.table.loc[5], [0, 1, np.nan])
    assert said(found, "leverage 1", "5")


def test_a_singular_error_leaves_the_leverage():
    found = fit(data=sample().assign(y2=0.1)).get_influence()
    close(found.table.leverage, fit().get_influence().table.leverage)
    assert found.table.mahalanobis.isna().all() and said(found, "y2 does not vary")


def test_the_summary_leads_with_the_most_influential_row():
    data = sample()
    data.loc[40, "y1"], data.loc[3, "y2"] = 50, np.nan
    shown = fit(data=data).get_influence().summary().tables[0]
    assert (len(shown), shown.index[0], shown.index.name) == (10, 40, "row")


def test_it_needs_the_rows():
    res = fit()
    res.remove_data()
    with pytest.raises(DataError, match="needs the rows"):
        res.get_influence()
