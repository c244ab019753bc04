# Writes dropouts.csv and likelihood.json, which tests/against_r/test_gls.py holds mvglm to. From the
# project's root:
#
#     Rscript tests/reference/likelihood.R
#
# Needs nlme and jsonlite.

library(nlme)
HERE <- "tests/reference"

# Three arms at five unevenly spaced weeks. Low values make a subject leave, and some visits are skipped.
set.seed(1997, kind = "Mersenne-Twister", normal.kind = "Inversion", sample.kind = "Rejection")
WEEKS <- c(0, 1, 2, 4, 8)
n <- 60
arm <- sample(c("a", "b", "c"), n, replace = TRUE)
base <- round(rnorm(n, 20, 3), 1)
errors <- matrix(rnorm(5 * n), n) %*% chol(0.3 + 0.7 * 0.6^abs(outer(1:5, 1:5, "-"))) %*% diag(c(2, 2, 2.5, 3, 4))
Y <- round(base / 2 + outer(match(arm, letters), sqrt(WEEKS)) / 2 + errors, 2)
stays <- t(apply(cbind(TRUE, matrix(runif(4 * n), n) > plogis(3.5 - Y[, 1:4] / 2)), 1, cumprod))
seen <- stays & matrix(runif(5 * n), n) > 0.08
trial <- data.frame(
  id = seq_len(n), arm, base, w = round(runif(n, 0.5, 2), 2), week = rep(WEEKS, each = n),
  dose = round(runif(5 * n), 2), y = c(Y)
)[c(seen), ]
trial <- trial[order(trial$id, trial$week), ]
write.csv(trial, file.path(HERE, "dropouts.csv"), row.names = FALSE, quote = FALSE)
trial$visit <- match(trial$week, WEEKS)

CORRELATIONS <- list(
  unstructured = corSymm(form = ~ visit | id), cs = corCompSymm(form = ~ visit | id),
  ar1 = corAR1(0.5, form = ~ visit | id), toep = corARMA(c(0.5, 0, 0, 0), form = ~ visit | id, p = 4),
  exponential = corExp(2, form = ~ week | id)
)
HETEROGENEOUS <- c(unstructured = "unstructured", csh = "cs", arh1 = "ar1", toeph = "toep")

case <- function(name, model, formula, structure, reml, weighted = FALSE) {
  is_heterogeneous <- structure %in% names(HETEROGENEOUS)
  correlation <- CORRELATIONS[[if (is_heterogeneous) HETEROGENEOUS[[structure]] else structure]]
  variance <- if (is_heterogeneous) varIdent(form = ~ 1 | visit) else if (weighted) varFixed(~ I(1 / w))
  method <- if (reml) "REML" else "ML"
  rough <- gls(model, trial, correlation, variance, method = method)$modelStruct
  # A second search, from the end of the first, gains a few digits.
  control <- glsControl(opt = "optim", msTol = 1e-15, msMaxIter = 1000, apVar = FALSE)
  fit <- gls(model, trial, rough$corStruct, rough$varStruct, method = method, control = control)
  # gls multiplies an ML fit's covariance by N/(N - k), and mvglm, like SAS, does not.
  share <- if (reml) 1 else 1 - length(coef(fit)) / nrow(trial)
  complete <- names(which(table(trial$id) == 5))[1]
  scale <- if (is_heterogeneous) coef(fit$modelStruct$varStruct, FALSE, allCoef = TRUE)[as.character(1:5)] else rep(1, 5)
  list(
    name = paste(name, structure, if (reml) "reml" else "ml", sep = "-"), formula = formula,
    cov_struct = structure, reml = reml, weighted = weighted, llf = as.numeric(logLik(fit)),
    columns = names(coef(fit)), params = unname(coef(fit)), bse = unname(sqrt(diag(vcov(fit)) * share)),
    cov_resid = unname(corMatrix(fit$modelStruct$corStruct)[[complete]] * outer(scale, scale) * fit$sigma^2)
  )
}

cases <- list()
for (structure in union(names(CORRELATIONS), names(HETEROGENEOUS))) {
  cases <- c(cases, list(
    case("cells", y ~ base + arm * factor(week), "y ~ base + arm * C(week)", structure, TRUE),
    case("lines", y ~ dose + arm * week, "y ~ dose + arm * week", structure, FALSE)
  ))
}
cases <- c(cases, list(
  case("weighted", y ~ arm * week, "y ~ arm * week", "ar1", TRUE, weighted = TRUE),
  case("weighted", y ~ arm * week, "y ~ arm * week", "cs", FALSE, weighted = TRUE)
))
lines <- vapply(cases, jsonlite::toJSON, "", auto_unbox = TRUE, digits = I(17))
writeLines(
  c(sprintf('{"nlme": "%s", "gls": [', packageVersion("nlme")), paste(lines, collapse = ",\n"), "]}"),
  file.path(HERE, "likelihood.json")
)
