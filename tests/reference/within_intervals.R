# Cousineau-Morey intervals from afex, for tests/plots/test_subjects.py.
# Run from the project's root: Rscript tests/reference/within_intervals.R
suppressMessages({library(afex); library(jsonlite)})
wide <- read.csv("src/mvglm/datasets/obrien_kaiser.csv")
columns <- names(wide)[grepl("_[1-5]$", names(wide))]
long <- data.frame(
  id = factor(rep(seq_len(nrow(wide)), length(columns))),
  treatment = factor(wide$treatment, c("control", "A", "B")),
  phase = factor(rep(sub("_.*", "", columns), each = nrow(wide)), c("pre", "post", "fup")),
  hour = factor(rep(sub(".*_", "", columns), each = nrow(wide))),
  score = unlist(wide[columns])
)
model <- aov_ez("id", "score", long, between = "treatment", within = c("phase", "hour"))
limits <- function(...) {
  means <- suppressWarnings(afex_plot(model, ..., error = "within", return = "data"))$means
  means[intersect(c("treatment", "phase", "hour", "lower", "upper"), names(means))]
}
write_json(
  list(phase = limits("phase", "treatment"), both = limits("hour", "treatment", "phase")),
  "tests/reference/within_intervals.json", dataframe = "columns", digits = NA
)
