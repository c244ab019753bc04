"""Rerun the simulation study of Dorr (1970) and print the tables of docs/dorr-study.md.

    python benchmarks/dorr_study.py [--null 300] [--power 100] [--csv all_rates.csv]

His designs have groups of one size and mild skew. A second part adds what he left out: groups of
unequal size, and lognormal errors. Every sample goes through the public interface.
"""

import argparse
import itertools
import time
import warnings
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import optimize, stats
from tqdm import tqdm

from mvglm import MultivariateGLM, MvglmWarning

ALPHA, POWER = 0.05, 0.8
RESAMPLES = 99  # ALPHA × (RESAMPLES + 1) is whole, so the few resamples cost an exact test no size
TESTS = ["Wilks", "U, Dorr's point", "U, permuted", "Pillai, permuted", "Johansen", "bootstrap"]
CRITICAL = {(2, 15): 1.48, (2, 30): 1.55, (4, 15): 1.22, (4, 30): 1.18}
# The lower triangles of the covariances in his Tables 5 and 6, by the number of responses.
COVARIANCES = {
    3: ["1; 1 5; -3 -3 25", "4; 2 10; 0 3 5", "2.25; .75 2.5; -3 .5 14", "1; 2 5; 0 -1 5"],
    9: [
        "4; 2 2; 2 0 3; 0 0 1 2; 2 1 1 -1 3; -2 -1 -1 -1 1 4; 0 1 0 1 -1 -1 4; 0 0 0 1 -1 0 -1 4;"
        "-2 0 -1 0 -1 2 3 0 7",
        "1; 1 2; 1 0 3; -1 0 -3 4; 0 0 1 -1 2; 1 0 2 -1 1 5; -1 0 -1 1 2 -2 6; 1 1 1 -1 0 0 1 4;"
        "-1 -2 1 0 0 -1 2 1 8",
        "1; 0 1; 1 1 3; 1 0 1 2; 1 1 3 0 5; 0 -1 -1 -1 0 3; -1 0 0 -2 1 0 5; 1 1 1 0 3 0 0 7;"
        "-1 0 -2 0 -4 -1 -2 -3 6",
        "1; 1 2; -1 -1 2; -1 0 0 4; 0 0 0 0 1; 0 0 0 0 1 2; 1 2 -1 0 1 1 4; 0 -1 1 -3 0 -1 -1 5;"
        "1 1 0 -3 1 0 2 2 7",
    ],
}
ERRORS = {"normal": stats.norm(), "skewed": stats.triang(2 / 9, scale=3), "lognormal": stats.lognorm(1)}


class Case(NamedTuple):
    part: str
    errors: str
    covariances: str
    p: int
    sizes: tuple[int, ...]


def cases():
    for errors, covariances, p, (groups, n) in itertools.product(
        ("normal", "skewed"), ("equal", "unequal"), (3, 9), CRITICAL
    ):
        yield Case("Dorr", errors, covariances, p, (n,) * groups)
    for errors, covariances, sizes in itertools.product(
        ("normal", "lognormal"),
        ("equal", "small group wide", "large group wide"),
        ((15, 45), (15, 20, 30, 45)),
    ):
        yield Case("beyond", errors, covariances, 3, sizes)


def factors(case):
    """For each group, the lower triangle C with C C′ its covariance."""
    groups = len(case.sizes)
    if case.covariances == "unequal":
        lower = np.zeros((groups, case.p, case.p))
        for matrix, text in zip(lower, COVARIANCES[case.p], strict=False):
            matrix[np.tril_indices(case.p)] = text.replace(";", " ").split()
        return np.linalg.cholesky(lower + np.tril(lower, -1).swapaxes(1, 2))
    ends = {"equal": (1, 1), "small group wide": (2, 1), "large group wide": (1, 2)}[case.covariances]
    return np.linspace(*ends, groups)[:, None, None] * np.eye(case.p)


def shift(case, roots):
    """The first group's mean, which gives Wilks' test about POWER if all share the mean covariance."""
    n, first, h = sum(case.sizes), case.sizes[0], len(case.sizes) - 1
    df = case.p * h, h * (n - h - case.p)
    critical = stats.f.isf(ALPHA, *df)
    noncentrality = optimize.brentq(lambda size: stats.ncf.sf(critical, *df, size) - POWER, 1, 200)
    direction = np.linalg.cholesky((roots @ roots.swapaxes(1, 2)).mean(axis=0)).sum(axis=1) / np.sqrt(case.p)
    return direction * np.sqrt(noncentrality * n / (first * (n - first)))


def decisions(case, res, rng):
    """Whether each of TESTS rejects. Dorr gave no critical value for unequal sizes."""
    options = {"n_resamples": RESAMPLES, "rng": rng, "progress": False}
    dorr = res.dorr_test(**options)
    pvalues = [
        dorr.pvalue,
        res.permutation_test(**options).pvalue,
        res.heteroscedastic_test().pvalue,
        res.heteroscedastic_test(method="bootstrap", **options).pvalue,
    ]
    return [
        res.manova()["group"].table.loc["wilks", "pvalue"] <= ALPHA,
        dorr.statistic > CRITICAL[len(case.sizes), case.sizes[0]] if case.part == "Dorr" else np.nan,
        *(pvalue <= ALPHA for pvalue in pvalues),
    ]


def experiments(case, null, draws, rng):
    """The decisions in each of ``draws`` samples."""
    roots, law = factors(case), ERRORS[case.errors]
    group = np.repeat(np.arange(len(case.sizes)), case.sizes)
    means = 0 if null else np.outer(group == 0, shift(case, roots))
    names = [f"y{j}" for j in range(case.p)]
    labels, formula = pd.Categorical(group), " + ".join(names) + " ~ group"
    for errors in (law.rvs((draws, len(group), case.p), random_state=rng) - law.mean()) / law.std():
        data = pd.DataFrame(np.einsum("ijk,ik->ij", roots[group], errors) + means, columns=names)
        yield decisions(case, MultivariateGLM.from_formula(formula, data.assign(group=labels)).fit(), rng)


def run(null_draws, power_draws):
    rng, rows, designs = np.random.default_rng(1970), [], list(cases())
    with tqdm(total=len(designs) * (null_draws + power_draws), unit="sample") as bar:
        for case, (null, draws) in itertools.product(designs, [(True, null_draws), (False, power_draws)]):
            rates = 100 * np.array(list(experiments(case, null, draws, rng)), float).mean(axis=0)
            rows.append((*case, len(case.sizes), case.sizes[0], null, *rates))
            bar.update(draws)
    return pd.DataFrame(rows, columns=[*Case._fields, "groups", "n", "null", *TESTS])


def show(title, rates, by):
    """Print a Markdown table of percentages, with a column for each test."""
    table = rates.groupby(by, sort=False)[TESTS].mean().dropna(axis=1)
    heads = [*by, *table.columns]
    print(f"\n{title}\n\n| " + " | ".join(heads) + " |\n" + "|---" * len(heads) + "|")
    for key, row in table.iterrows():
        print("| " + " | ".join([*map(str, key), *(f"{rate:.1f}" for rate in row)]) + " |")


def report(rates):
    his, beyond = rates.query("part == 'Dorr'"), rates.query("part == 'beyond'")
    show("Dorr's designs: type I error by design", his.query("null"), ["p", "groups", "n"])
    show("Dorr's designs: type I error by population", his.query("null"), ["errors", "covariances", "groups"])
    show("Dorr's designs: power", his.query("not null"), ["covariances", "p", "groups"])
    show("Unequal sizes: type I error", beyond.query("null"), ["errors", "covariances"])
    show("Unequal sizes: power", beyond.query("not null"), ["errors", "covariances"])


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--null", type=int, default=300, help="samples for each design with equal means")
    parser.add_argument("--power", type=int, default=100, help="samples for each design with unequal means")
    parser.add_argument("--csv", help="also write every rate to this file")
    options = parser.parse_args()
    start = time.process_time()
    rates = run(options.null, options.power)
    report(rates)
    if options.csv:
        rates.to_csv(options.csv, index=False)
    print(f"\n{time.process_time() - start:.0f} s of processor time")


if __name__ == "__main__":
    warnings.simplefilter("ignore", MvglmWarning)  # some designs are meant to be too small for a test
    main()
