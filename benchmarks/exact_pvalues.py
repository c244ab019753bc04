"""Time one exact p-value from a cold start, and print the table of docs/exact.md.

    python benchmarks/exact_pvalues.py

Each figure is the slowest over a grid of designs and tail probabilities, of the best of three runs.
"""

import itertools
import time

from tqdm import tqdm

from mvglm import distributions
from mvglm.distributions import hotelling_trace, pfaffian

STATISTICS = ("wilks", "pillai", "hotelling", "roy")
ROOTS = (1, 2, 3, 5, 10, 20, 40)
EXTRA_HYPOTHESIS_DF = (0, 5, 1000)
EXTRA_ERROR_DF = (0, 1, 30, 10**6)
TAILS = (0.5, 0.05, 1e-8)


def values(statistic, design):
    """Where to take a p-value. Pillai's distribution is slowest at 1, where its density has a kink."""
    distribution = getattr(distributions, statistic)(*design)
    found = distribution.ppf(TAILS) if statistic == "wilks" else distribution.isf(TAILS)
    return [*found, 1.0] if statistic == "pillai" else found


def seconds(statistic, design, value):
    """The time to build a distribution and take one p-value from it, with nothing cached."""
    build, rejects_low = getattr(distributions, statistic), statistic == "wilks"
    runs = []
    for _ in range(3):
        hotelling_trace._density.cache_clear()
        pfaffian.whole_integral.cache_clear()
        start = time.perf_counter()
        distribution = build(*design)
        (distribution.cdf if rejects_low else distribution.sf)(value)
        runs.append(time.perf_counter() - start)
    return min(runs)


def main():
    slowest = {}
    grid = list(itertools.product(ROOTS, STATISTICS, EXTRA_HYPOTHESIS_DF, EXTRA_ERROR_DF))
    for s, statistic, more_h, more_e in tqdm(grid, unit="distribution"):
        design = s, s + more_h, s + more_e
        taken = max(seconds(statistic, design, value) for value in values(statistic, design))
        slowest[s, statistic] = max(taken, slowest.get((s, statistic), 0))
    print("| s | " + " | ".join(STATISTICS) + " |\n" + "|---" * 5 + "|")
    for s in ROOTS:
        print(f"| {s} | " + " | ".join(f"{1000 * slowest[s, name]:.1f} ms" for name in STATISTICS) + " |")


if __name__ == "__main__":
    main()
