import numpy as np
import pandas as pd
import pytest
from scipy import stats

from mvglm import SingularCovarianceError


@pytest.mark.parametrize("weighted", [False, True])
def test_every_panel_holds_its_numbers(fit, cars, drawn, weighted):
    res = fit("mpg + hp ~ wt", cars, weights="disp" if weighted else None)
    root = np.sqrt(cars[["disp"]].to_numpy()) if weighted else 1
    X, Y = np.c_[np.ones(32), cars.wt] * root, cars[["mpg", "hp"]].to_numpy() * root
    R = Y - X @ np.linalg.lstsq(X, Y, rcond=None)[0]
    S, shares = R.T @ R / 30, (np.arange(32) + 0.5) / 32
    (mpg, line), (hp, _), (first, _), (second, _), (scatter, _), (distances, _) = map(
        drawn, res.plot_residuals().axes
    )
    assert mpg == pytest.approx(np.c_[stats.norm.ppf(shares), np.sort(R[:, 0])])
    assert line[:, 1] == pytest.approx(line[:, 0] * np.sqrt(np.mean(R[:, 0] ** 2)))
    assert hp[:, 1] == pytest.approx(np.sort(R[:, 1])) and scatter == pytest.approx(R)
    Z = R / np.sqrt(S.diagonal())  # the correlation is negative, so their difference varies most
    for points, scores in ((first, Z @ [1, -1]), (second, Z @ [1, 1])):
        assert points[:, 1] == pytest.approx(np.sort(scores) / np.sqrt(scores @ scores / 30))
    squares = np.sort(np.einsum("ij,jk,ik->i", R, np.linalg.inv(S), R))
    assert distances == pytest.approx(np.c_[stats.chi2.ppf(shares, 2), squares])
    assert distances[:, 1] == pytest.approx(np.sort(res.resid_distance))


def test_frequencies_count_as_repeated_rows(fit, cars, drawn):
    cars["n"] = np.arange(32) % 3 + 1
    counted = fit("mpg + hp ~ wt", cars, freq_weights="n").plot_residuals("distances")
    repeated = fit("mpg + hp ~ wt", cars.loc[cars.index.repeat(cars.n)]).plot_residuals("distances")
    assert np.vstack(drawn(counted.axes[0])) == pytest.approx(np.vstack(drawn(repeated.axes[0])))


def test_many_rows_are_thinned_but_keep_their_outliers(fit, drawn):
    data = pd.DataFrame(np.random.default_rng(0).normal(size=(50_000, 2)), columns=["a", "b"])
    data.loc[7] = [-9, 30]
    res = fit("a + b ~ 1", data)
    points = drawn(res.plot_residuals("qq", responses="b").axes[0])[0]
    ranks = np.rint(stats.norm.cdf(points[:, 0]) * 50_000 - 0.5).astype(int)
    assert len(points) <= 1000 and ranks[-1] == 49_999
    assert points[:, 1] == pytest.approx(np.sort(data.b - data.b.mean())[ranks])
    mesh = res.plot_residuals("scatter").axes[0].collections[0]
    edges, centred = mesh.get_coordinates(), data - data.mean()
    expected = np.histogram2d(centred.b, centred.a, [edges[:, 0, 1], edges[0, :, 0]])[0]
    assert (mesh.get_array().filled(0) == expected).all() and expected.sum() == 50_000


def test_a_singular_error_leaves_out_the_joint_panels(fit, cars, drawn, words):
    res = fit("mpg + I(3 * wt) ~ wt", cars)
    figure = res.plot_residuals()
    assert len(figure.axes) == 3 and "No components or distances" in words(figure)
    assert not drawn(figure.axes[1])[0][:, 1].any()
    with pytest.raises(SingularCovarianceError):
        res.plot_residuals("distances")


def test_one_response_is_scattered_against_its_fit(fit, cars, drawn):
    fitted = np.polyval(np.polyfit(cars.wt, cars.mpg, 1), cars.wt)
    ax = fit("mpg ~ wt", cars).plot_residuals("scatter").axes[0]
    assert drawn(ax)[0] == pytest.approx(np.c_[fitted, cars.mpg - fitted])
