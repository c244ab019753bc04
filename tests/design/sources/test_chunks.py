"""Chunks and partitions give the answers of the whole frame."""

import weakref

import dask.dataframe as dd
import distributed
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from support import close, effects, fit, model, said, sample

from mvglm import DataError, MultivariateGLM
from mvglm.inference.patterns import slot_moments

SPLINE = "bs(x, knots=[0], lower_bound=-9, upper_bound=9)"


def frame():
    """Sorted, so that levels first appear late; with gaps, weights and an offset."""
    data = sample(n=900).sort_values(["a", "b"], ascending=False)
    return data.assign(y1=data.y1 + 1e12, y2=data.y2.mask(data.index % 50 == 0), w=data.index % 3 + 1.0)


def pieces(data, seed=0):
    cuts = [0, 0, *np.sort(np.random.default_rng(seed).integers(0, len(data), 8)), len(data) - 1, len(data)]
    return (data.iloc[start:stop] for start, stop in zip(cuts, cuts[1:], strict=False))


def chunked(rhs, chunks, **options):
    return MultivariateGLM.from_chunks(f"y1 + y2 + y3 ~ {rhs}", chunks, **options).fit()


def same(res, whole):
    assert list(res.params.index) == list(whole.params.index) and res.notes == whole.notes
    close(res.bse, whole.bse, 1e-8)
    close(res.predict(sample()), whole.predict(sample()), 1e-8)
    close(res.llf, whole.llf)
    for typ in (1, 2, 3, 4):
        close(effects(res, typ), effects(whole, typ), 1e-8)


@pytest.mark.parametrize("rhs", ["a*b", "a*x*z + b", "C(a, Sum) + b:np.exp(x)", f"b + {SPLINE}", "x + C(w)"])
@pytest.mark.parametrize("options", [{}, {"weights": "w"}, {"freq_weights": "w"}])
def test_same_as_the_whole(rhs, options):
    res, whole = chunked(rhs, pieces(frame()), **options), fit(rhs, frame(), **options)
    close(res.bse, whole.bse, 1e-8)
    if "C(w)" not in rhs:
        same(res, whole)


def test_follow_ups():
    res, whole = chunked("a*b + np.exp(x)", pieces(frame())), fit("a*b + np.exp(x)", frame())
    close(*(r.marginal_means("a").pairwise().table.iloc[:, 3:] for r in (res, whole)), 1e-8)
    close(res.discriminant("a").centroids, whole.discriminant("a").centroids, 1e-8)
    assert said(res, "Dropped 18 rows")


@pytest.mark.parametrize(
    "convert", [pl.from_pandas, pa.Table.from_pandas, lambda d: d.astype({"a": "category"})]
)
def test_other_kinds_of_chunk(convert):
    same(chunked("a*x", map(convert, pieces(frame(), 1))), fit("a*x", frame()))


def test_a_categorical_keeps_its_order():
    data = frame().astype({"a": pd.CategoricalDtype(["a2", "a0", "a3", "a1"])})
    same(chunked("a*b", pieces(data)), fit("a*b", data))


def test_many_cells():
    data = sample(n=3000).assign(block=lambda d: (d.index // 10).map("k{}".format))
    close(chunked("block + a*x", pieces(data)).bse, fit("block + a*x", data).bse, 1e-8)


def test_a_chunk_of_nothing_but_gaps():
    blank = frame().head(3).assign(x=None, a=np.nan)
    close(chunked("a*x", [blank, frame(), pd.DataFrame()]).bse, fit("a*x", frame()).bse)


def test_no_chunk_is_kept():
    alive = []

    def chunks():
        for seed in range(4):
            assert not any(reference() is not None for reference in alive)
            chunk = sample(seed)
            alive.append(weakref.ref(chunk))
            yield chunk
            del chunk

    res = chunked("a*x", chunks())
    with pytest.raises(DataError, match="needs the rows, but a fit from chunks"):
        _ = res.resid


def test_progress(capsys):
    chunked("a", pieces(frame()), progress=True)
    assert "900 rows" in capsys.readouterr().err
    chunked("a", pieces(frame()))
    assert not capsys.readouterr().err


@pytest.mark.parametrize(
    "rhs", ["center(x)", "bs(x, df=4)", "I(x - x.mean())", "pd.cut(x, 3)", "I(x / np.ptp(x))"]
)
def test_a_transform_that_needs_all_rows_is_refused(rhs):
    with pytest.raises(DataError, match="depends on all the rows"):
        chunked(rhs, pieces(frame()))


@pytest.mark.parametrize(
    "third, message",
    [
        (sample().assign(y2=np.inf), "chunk 3: 'y2' is inf"),
        (sample().drop(columns="x"), "chunk 3: Unknown column 'x'"),
        (sample().assign(x="none"), "chunk 3: 'x' holds text levels, but numbers in chunk 1"),
        ([1, 2], "chunk 3: The data must be"),
    ],
)
def test_a_bad_chunk_is_numbered(third, message):
    with pytest.raises(DataError, match=message):
        chunked("a + x", [sample(), sample(1), third])


@pytest.mark.parametrize(
    "chunks, message",
    [
        ([], "No rows"),
        (sample(), "iterable of frames"),
        ([sample().astype({"x": str})], "'x' holds numbers as text"),
    ],
)
def test_refusal(chunks, message):
    with pytest.raises(DataError, match=message):
        chunked("a + x", chunks)


def partitions():
    return dd.from_pandas(frame().reset_index(drop=True), npartitions=11, sort=False)


def test_dask():
    data = partitions()
    same(fit("a*x + b", data[data.z > 3], weights="w"), fit("a*x + b", frame().query("z > 3"), weights="w"))
    with pytest.raises(DataError, match="depends on all the rows"):
        fit("center(x)", data)


def test_dask_after_categorize():
    same(fit("a + x", partitions().categorize()), fit("a + x", frame()))


def test_codes_need_the_same_categories_in_every_part():
    data, rhs = sample().sort_values("a", ignore_index=True), "I(a.cat.codes)"
    unknown = dd.from_pandas(data, 3).astype({"a": "category"})
    with pytest.raises(DataError, match=r"categorize\(\)"):
        fit(rhs, unknown)
    with pytest.raises(DataError, match="chunk 2.*same categories"):
        chunked(rhs, [part.astype({"a": "category"}) for part in (data[:20], data[20:])])
    close(fit(rhs, unknown.categorize()).params, fit(rhs, data.astype({"a": "category"})).params)


def test_text_of_numbers_needs_one_type_in_every_chunk():
    data = sample().assign(k=lambda d: d.index % 3)
    with pytest.raises(DataError, match="chunk 2.*one dtype"):
        chunked("I(k.astype(str) == '2')", [data, data.astype({"k": float})])


def test_dask_keeps_rows_that_lack_a_response():
    data = sample().assign(y2=lambda d: d.y2.mask(d.x > 0.5))
    whole, parted = (model("a*x", own, missing="keep")._sample for own in (data, dd.from_pandas(data, 11)))
    assert parted.nobs == 72 and parted.n_values == data[["y1", "y2", "y3"]].count().sum()
    close(slot_moments(parted), slot_moments(whole))


def test_a_group_is_lost_only_if_no_chunk_keeps_it():
    data = sample()
    gappy = data.assign(y1=data.y1.mask(data.a == "a3"))
    assert said(chunked("a", [gappy[:30], gappy[30:]]), "a loses", "'a3'")
    assert not said(chunked("a", [gappy, data]), "loses")


def test_dask_on_a_cluster():
    options = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with distributed.LocalCluster(**options) as cluster, distributed.Client(cluster):
        rhs = f"C(a, Treatment('a2'))*np.exp(z) + C(b, Sum) + {SPLINE}"
        same(fit(rhs, partitions()), fit(rhs, frame()))
        with pytest.raises(DataError, match="partition 0: 'y3' is inf"):
            fit("a", dd.concat([partitions().partitions[0].assign(y3=np.inf), partitions()]))


@pytest.mark.parametrize("rhs", ["k.map(repr)", "I(k.astype('string') == '2')"])
def test_code_that_tells_whole_numbers_from_floats_is_found_by_trial(rhs):
    data = sample().assign(k=lambda d: d.index % 3)
    with pytest.raises(DataError, match="chunk 2.*one dtype"):
        chunked(rhs, [data.astype({"k": float}), data])


def test_a_comparison_of_categories_needs_one_order():
    kinds = [pd.CategoricalDtype(order, ordered=True) for order in (["a1", "a2", "a3"], ["a3", "a1", "a2"])]
    with pytest.raises(DataError, match="same categories"):
        chunked("I(a > 'a1')", [sample().astype({"a": kind}) for kind in kinds])


def test_code_that_ignores_how_a_chunk_is_stored():
    data, rhs = sample().assign(k=lambda d: 1 + d.index % 4), "np.log(k) + a.astype(str).str.upper()"
    first, second = data[data.a == "a1"].astype({"k": float}), data[data.a != "a1"]
    parts = [part.astype({"a": "category"}) for part in (first, second)]
    close(chunked(rhs, parts).params, fit(rhs, data).params)


@pytest.mark.parametrize("rhs", ["a", "a.str.upper()"])
def test_a_lost_group_is_named(rhs):
    gappy = sample().assign(y1=lambda d: d.y1.mask(d.a == "a3"))
    assert said(fit(rhs, gappy), f"{rhs} loses the group")
    assert said(chunked(rhs, [gappy[:30], gappy[30:]]), f"{rhs} loses the group")


def test_a_group_that_goes_with_a_whole_chunk():
    gappy = sample().assign(y1=lambda d: d.y1.mask(d.a == "a3"))
    assert said(chunked("a", [part for _, part in gappy.groupby("a")]), "a loses the group 'a3'")


def test_advice_for_parts():
    with pytest.raises(DataError, match="reset_index"):
        fit("a", dd.from_pandas(sample().set_index("a"), 2))
    with pytest.raises(DataError, match="thousands=','"):
        chunked("z", [sample().assign(z=lambda d: (300 * d.z).map("{:,.0f}".format))])


def test_categories_of_any_size_can_be_tried():
    data = sample().assign(v=lambda d: pd.Categorical(1e17 * (d.index % 3)))
    close(chunked("v.astype(float)", [data[:30], data[30:]]).tvalues, fit("v.astype(float)", data).tvalues)
