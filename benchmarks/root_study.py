"""Rerun the two simulation studies of Meredith (1978) and print the tables of docs/root-study.md.

    python benchmarks/root_study.py [--null 200000] [--power 20000] [--csv all_rates.csv]

Study I: type I error over 36 one-way designs. Study II: power over 405 noncentral cases. As in the
thesis, the rate for a later root is conditional on the root before it being significant.
"""

import argparse
import itertools
import time

import numpy as np
import pandas as pd
from tqdm import tqdm

from mvglm import distributions
from mvglm.analyses.discriminant.root_tests import STEPS
from mvglm.distributions.simulation import simulate_roots

ALPHA = 0.05
GROUPS, SIZES, TRACES = (3, 6, 10), (5, 10, 50), (10, 40, 90)
METHODS = ["bartlett", "bartlett exact", "rao", "marriott", "harris", "mixed"]


def patterns(s):
    """The thesis's patterns of noncentrality roots, in proportion."""
    yield "concentrated", np.ones(1)
    for rank in (rank for rank in (2, 3, 5) if rank <= s):
        yield "equal", np.ones(rank)
        yield "linear", np.arange(rank, 0.0, -1)
        if rank > 2:  # with two roots it is the linear one
            yield "geometric", 0.5 ** np.arange(rank)


def decisions(roots, p, h, e, depth):
    """Whether each of the first ``depth`` roots is significant, as (draw, root), by method.

    This is ``root_tests`` for many draws at once: one critical value replaces a p-value per draw.
    The thesis took the overall test's critical value from exact tables, and so do "bartlett exact",
    "marriott" and "mixed".
    """
    passed = {}
    for kind in ("bartlett", "rao", "marriott", "harris"):
        steps = [STEPS[kind](roots, i, p, h, e) for i in range(depth)]
        passed[kind] = np.column_stack([step.evidence >= step.distribution.isf(ALPHA) for step in steps])
    overall = (1 / (1 + roots)).prod(axis=1) <= distributions.wilks(p, h, e).ppf(ALPHA)
    passed["bartlett exact"] = np.column_stack([overall, passed["bartlett"][:, 1:]])
    passed["marriott"][:, 0] &= overall
    passed["mixed"] = passed["bartlett exact"] & passed["harris"]
    return {method: np.logical_and.accumulate(passed[method], axis=1) for method in METHODS}


def cases():
    for p, groups, n in itertools.product((2, 3, 6, 10), GROUPS, SIZES):
        yield p, groups, n, "central", 0, np.zeros(0)
    for p, groups, n, trace in itertools.product((2, 3, 6), GROUPS, SIZES, TRACES):
        for pattern, shares in patterns(min(p, groups - 1)):
            yield p, groups, n, pattern, trace, trace * shares / shares.sum()


def run(null_draws, power_draws):
    rng, rows = np.random.default_rng(1978), []
    for p, groups, n, pattern, trace, noncentrality in tqdm(list(cases()), unit="case"):
        h, e, rank = groups - 1, groups * (n - 1), len(noncentrality)
        draws = power_draws if rank else null_draws
        roots = simulate_roots(p, h, e, noncentrality=noncentrality, size=draws, rng=rng)
        depth = min(max(rank + 1, 2), p, h)
        for method, significant in decisions(roots, p, h, e, depth).items():
            counts = [draws, *significant.sum(axis=0)]
            for root in range(1, depth + 1):
                rate = 100 * counts[root] / counts[root - 1] if counts[root - 1] else np.nan
                rows.append((p, groups, n, pattern, trace, rank, method, root, counts[root - 1], rate))
    columns = ["p", "groups", "n", "pattern", "trace", "rank", "method", "root", "tested", "rate"]
    return pd.DataFrame(rows, columns=columns)


def show(title, rates, by, summary="mean"):
    """Print a Markdown table of percentages, with a column for each method."""
    case = [name for name in rates if name not in ("method", "tested", "rate")]
    wide = rates.pivot(index=case, columns="method", values="rate").reindex(columns=METHODS)
    table = wide.dropna().groupby(by).agg(summary)  # only the cases that every method reaches
    print(f"\n{title}\n\n| " + " | ".join([*by, *METHODS]) + " |\n" + "|---" * (len(by) + len(METHODS)) + "|")
    for key, row in table.iterrows():
        labels = [str(label) for label in (key if len(by) > 1 else [key])]
        print("| " + " | ".join([*labels, *(f"{rate:.1f}" for rate in row)]) + " |")


def report(rates):
    null = rates.query("rank == 0")
    for summary in ("mean", "min", "max"):
        show(f"Study I: {summary} over the 36 designs", null, ["root"], summary)
    show("Study I: 10 responses, 3 groups of 5", null.query("p == 10 and groups == 3 and n == 5"), ["root"])
    show("Study I: by groups", null, ["root", "groups"])
    show("Study I: second root, 3 groups of 10", null.query("root == 2 and groups == 3 and n == 10"), ["p"])

    show("Study II: one real root", rates.query("rank == 1 and root == 1"), ["trace"])
    three = rates.query("rank == 3 and trace == 40 and root <= 3")
    show("Study II: three real roots, trace 40", three, ["pattern", "root"])
    extra = rates.query("rank > 0 and root == rank + 1 and tested >= 2000")
    for summary in ("mean", "max"):
        title = f"Study II: the first root that is not real, {summary} of the cases that reach it 2,000 times"
        show(title, extra, ["rank"], summary)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--null", type=int, default=200_000, help="draws for each design of study I")
    parser.add_argument("--power", type=int, default=20_000, help="draws for each case of study II")
    parser.add_argument("--csv", help="also write every rate to this file")
    options = parser.parse_args()
    start = time.perf_counter()
    rates = run(options.null, options.power)
    report(rates)
    if options.csv:
        rates.to_csv(options.csv, index=False)
    print(f"\n{time.perf_counter() - start:.0f} s")


if __name__ == "__main__":
    main()
