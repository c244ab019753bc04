"""Run mvglm beside statsmodels, pingouin, and R's car and gls, for the tables of docs/speed.md.

    python benchmarks/compare.py            # about ten minutes
    python benchmarks/compare.py --quick    # a hundredth of the rows
    python benchmarks/compare.py --gls      # only the fit with dropouts

A time is the best of several runs from a frame to a table. Memory is the peak allocated during one more
run, beyond the data. The script stops if two tools disagree on a test that they define alike.
"""

import argparse
import multiprocessing
import resource
import shutil
import subprocess
import sys
import tempfile
import time
import tracemalloc
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd
from statsmodels.multivariate.manova import MANOVA
from tqdm import tqdm

from mvglm import MultivariateGLM

# rows, responses, right side, dtype of the factors
MANOVAS = [
    (100, 4, "a*b", "str"),
    (1_000_000, 10, "a*b", "str"),
    (1_000_000, 10, "a*b + a*x", "category"),
    (5_000, 300, "a*b", "str"),
]
CAR = """
data <- read.csv("data.csv", stringsAsFactors = TRUE)
options(contrasts = c("contr.sum", "contr.poly"))
Y <- as.matrix(data[grep("^y", names(data))])
model <- as.formula(paste("Y ~", commandArgs(TRUE)[1]))
run <- function() {
  tests <- car::Anova(lm(model, data), type = 3)
  sapply(tests$SSP, function(H) prod(1 / (1 + Re(eigen(solve(tests$SSPE, H))$values))))
}
invisible(loadNamespace("car"))
before <- sum(gc(reset = TRUE)[, 2])
wilks <- run()
memory <- sum(gc()[, 6]) - before
runs <- if (length(Y) < 1e4) 50 else 1
seconds <- min(replicate(2, system.time(for (i in seq_len(runs)) run())[["elapsed"]])) / runs
cat(sprintf("%.17g", c(seconds, memory, wilks[c("a", "b", "a:b")])))
"""
GLS = """
data <- read.csv("data.csv", stringsAsFactors = TRUE)
seconds <- system.time(fit <- nlme::gls(
  y ~ base + arm * factor(visit), data,
  nlme::corSymm(form = ~ visit | id), nlme::varIdent(form = ~ 1 | visit)
))[["elapsed"]]
cat(sprintf("%.17g", c(seconds, logLik(fit))))
"""


def frame(rows, p, dtype="category", seed=0, **levels):
    rng = np.random.default_rng(seed)
    data = pd.DataFrame(rng.normal(size=(rows, p))).add_prefix("y").assign(x=rng.normal(size=rows))
    for name, count in levels.items():
        codes = rng.integers(0, count, rows)
        data[name] = pd.Series(pd.Categorical.from_codes(codes, [f"{name}{i}" for i in range(count)])).astype(
            dtype
        )
    return data


def formula(p, rhs):
    return " + ".join(f"y{j}" for j in range(p)) + " ~ " + rhs


def measure(run):
    """Seconds, megabytes and the result."""
    times = []
    while len(times) < 2 or (sum(times) < 2 and len(times) < 50):
        start = time.perf_counter()
        run()
        times.append(time.perf_counter() - start)
    tracemalloc.start()
    result = run()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return min(times), peak / 1e6, result


def has_r_package(name):
    check = ["Rscript", "-e", f"library({name})"]
    return bool(shutil.which("Rscript")) and not subprocess.run(check, capture_output=True).returncode


def run_in_r(script, data, *arguments):
    """The numbers that a script prints, given the data as data.csv."""
    with tempfile.TemporaryDirectory() as folder:
        data.to_csv(Path(folder, "data.csv"), index=False)
        Path(folder, "run.R").write_text(script)
        printed = subprocess.check_output(["Rscript", "run.R", *arguments], cwd=folder, text=True)
    return [float(number) for number in printed.split()]


def car(data, rhs):
    seconds, memory, *wilks = run_in_r(CAR, data, rhs)
    return seconds, memory, wilks


def own(timing):
    return f"{timing[0] * 1e3:,.1f} ms, {timing[1]:,.1f} MB"


def other(timing, ours):
    return f"{timing[0] / ours[0]:,.1f}×, {timing[1]:,.1f} MB"


def manova_row(rows, p, rhs, dtype, with_car):
    data, text = frame(rows, p, dtype, a=4, b=5), formula(p, rhs)

    def floor():
        Y = data.iloc[:, :p].to_numpy()
        return Y.T @ Y, pd.factorize(data.a), pd.factorize(data.b)

    ours = measure(lambda: MultivariateGLM.from_formula(text, data).fit().manova().table)
    wilks = ours[2].xs("wilks", level="statistic").value
    theirs = measure(lambda: MANOVA.from_formula(text, data).mv_test())
    # statsmodels tests treatment-coded columns, which is Type III only for a term that no other contains.
    np.testing.assert_allclose(wilks["a:b"], theirs[2]["a:b"]["stat"].iloc[0, 0], rtol=1e-7)
    r = car(data, rhs) if with_car else None
    if r:
        np.testing.assert_allclose(wilks[["a", "b", "a:b"]], r[2], rtol=1e-7)
    cells = [
        f"{rows:,} × {p}, `{rhs}`, {dtype}",
        own(ours),
        other(theirs, ours),
        other(r, ours) if r else "no R",
    ]
    return [*cells, f"{ours[0] / measure(floor)[0]:.1f}×"]


def long_row(subjects):
    import pingouin

    rng = np.random.default_rng(0)
    data = pd.DataFrame({"id": np.repeat(np.arange(subjects), 12), "y": rng.normal(size=12 * subjects)})
    data["time"] = np.tile([f"t{i}" for i in range(12)], subjects)
    data["group"] = np.repeat(rng.choice(["u", "v", "w"], subjects), 12)
    ours = measure(
        lambda: (
            MultivariateGLM.from_long("y ~ group", data, subject="id", within="time")
            .fit()
            .repeated_measures(2)
        )
    )
    theirs = measure(lambda: pingouin.mixed_anova(data, dv="y", within="time", between="group", subject="id"))
    np.testing.assert_allclose(ours[2].table.F[["group", "time", "group:time"]], theirs[2].F, rtol=1e-6)
    return [f"{subjects:,} subjects × 12 occasions", own(ours), other(theirs, ours)]


def dropout_row(subjects, visits, with_gls):
    """An unstructured REML fit. mvglm's time includes the Kenward-Roger tests, which gls does not give."""
    rng = np.random.default_rng(0)
    # The correlations are moderate: with those of a random walk, gls stops at its limit of evaluations.
    values = 0.7 * rng.normal(size=(subjects, 1)) + rng.normal(size=(subjects, visits))
    between = {"arm": rng.choice(["a", "b"], subjects), "base": rng.normal(size=subjects)}
    data = pd.DataFrame(between).rename_axis("id").reset_index()
    data = data.merge(pd.DataFrame({"visit": range(1, visits + 1)}), how="cross").assign(y=values.ravel())
    has_stayed = data.visit <= 1 + np.repeat(rng.geometric(0.04, subjects), visits)
    data = data[has_stayed & (rng.random(len(data)) > 0.03)]

    def run():
        res = MultivariateGLM.from_long("y ~ base + arm * C(visit)", data, subject="id", within="visit").fit()
        return res.llf, res.repeated_measures().table

    ours, theirs = measure(run), "not run"
    if with_gls:
        seconds, llf = run_in_r(GLS, data)
        np.testing.assert_allclose(ours[2][0], llf, rtol=1e-7)
        theirs = f"{seconds:,.1f} s, {seconds / ours[0]:,.0f}×"
    return [f"{subjects:,} subjects × {visits} visits", own(ours), theirs]


def show_dropouts(quick):
    sizes = (100, 4) if quick else (1000, 10)
    rows = [dropout_row(*sizes, has_r_package("nlme"))]
    rows += [dropout_row(times * sizes[0], sizes[1], with_gls=False) for times in (10, 100)]
    show(["Unstructured REML with dropouts", "mvglm", "gls"], rows)


def large_row(name, rows, rhs, **levels):
    data = frame(rows, 5, **levels)
    timing = measure(lambda: MultivariateGLM.from_formula(formula(5, rhs), data).fit().manova().table)
    return [f"{name}, {rows:,} × 5", own(timing), f"{data.memory_usage(deep=True).sum() / 1e6:,.0f} MB"]


def stream(rows):
    """In a process of its own, so that its peak memory is all that streaming takes."""
    making, size = 0.0, min(rows, 1_000_000)

    def chunks():
        nonlocal making
        for seed in range(rows // size):
            start = time.perf_counter()
            chunk = frame(size, 10, seed=seed, a=4, b=5)
            making += time.perf_counter() - start
            yield chunk

    start = time.perf_counter()
    res = MultivariateGLM.from_chunks(formula(10, "a*b"), chunks(), progress=False).fit()
    res.manova()
    seconds = time.perf_counter() - start - making
    assert res.nobs == rows
    np.testing.assert_allclose(res.cov_resid, np.eye(10), atol=8 / rows**0.5)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    return [f"{rows:,} × 10 in chunks of {size:,}", f"{seconds:.1f} s", f"{peak / 1e6:,.0f} MB"]


def show(head, rows):
    for cells in [head, ["---"] * len(head), *rows]:
        print("| " + " | ".join(cells) + " |")
    print()


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--quick", action="store_true", help="use a hundredth of the rows")
    parser.add_argument("--gls", action="store_true", help="run only the fit with dropouts")
    arguments = parser.parse_args()
    if arguments.gls:
        show_dropouts(arguments.quick)
        return
    shrink, with_car = 100 if arguments.quick else 1, has_r_package("car")
    # First, since a child inherits the peak of its parent.
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        streamed = pool.submit(stream, 100_000_000 // shrink).result()
    work = tqdm(MANOVAS, desc="MANOVA", leave=False)
    rows = [manova_row(n if n < 10**6 else n // shrink, *rest, with_car) for n, *rest in work]
    show(["Type III MANOVA", "mvglm", "statsmodels", "car", "mvglm over the floor"], rows)
    show(["Mixed design from long data", "mvglm", "pingouin"], [long_row(100_000 // shrink)])
    show_dropouts(arguments.quick)
    large = [
        large_row("4 × 4 × 4 × 4 factorial", 1_000_000 // shrink, "a*b*c*d", a=4, b=4, c=4, d=4),
        large_row("1,000 blocks and a treatment", 1_000_000 // shrink, "block + a", block=1000, a=4),
        large_row("`a*b`", 1_000_000 // shrink, "a*b", a=4, b=5),
        large_row("`a*b`", 10_000_000 // shrink, "a*b", a=4, b=5),
    ]
    show(["Large designs", "mvglm", "the frame"], large)
    show(["Streamed", "time, without making the data", "peak of the whole process"], [streamed])


if __name__ == "__main__":
    main()
