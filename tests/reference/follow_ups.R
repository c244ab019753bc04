# Writes follow_ups.json, which tests/against_r/test_follow_ups.py holds mvglm to. From the project's root:
#
#     Rscript tests/reference/follow_ups.R
#
# Needs emmeans, effectsize, mvtnorm, car and jsonlite. It reads the data that reference.R wrote.

suppressMessages(library(emmeans))
options(warn = 1, contrasts = c("contr.sum", "contr.poly"))
emm_options(msg.interaction = FALSE, msg.nesting = FALSE)
HERE <- "tests/reference"
set.seed(1955, kind = "Mersenne-Twister", normal.kind = "Inversion", sample.kind = "Rejection")

read <- function(name) read.csv(file.path(HERE, paste0(name, ".csv")), stringsAsFactors = TRUE)
factorial <- read("factorial")
doses <- read("doses")
DOSES <- c(0, 1, 3, 8)
over_doses <- lm(cbind(y_0, y_1, y_3, y_8) ~ group * site + x, doses)
by_dose <- function(specs) emmeans(over_doses, specs, mult.name = "dose")

# A table of estimates under mvglm's column names.
estimates <- function(grid, name = "estimate", ...) {
  table <- summary(grid, infer = TRUE, ...)
  columns <- list(table[[attr(table, "estName")]], table$SE, table$df, table$lower.CL, table$upper.CL)
  names(columns) <- c(name, "se", "df", "lower", "upper")
  if (name == "estimate") columns$pvalue <- table$p.value
  columns
}

# emmeans rounds the F of a joint test, so it is taken from the p-value.
joint <- function(table) {
  list(F = qf(table$p.value, table$df1, table$df2, lower.tail = FALSE), df_num = table$df1, df_denom = table$df2)
}

pillai <- function(model, L, M = NULL) {
  test <- car::linearHypothesis(model, L, P = M)
  roots <- Re(eigen(solve(test$SSPE, test$SSPH), only.values = TRUE)$values)
  setNames(as.list(stats:::Pillai(roots, test$df, test$df.residual)), c("value", "F", "df_num", "df_denom"))
}
stacked <- function(rows) as.list(do.call(rbind, lapply(rows, as.data.frame)))

values <- list()

# Simple effects and contrasts ------------------------------------------------------------------------------

three_way <- lm(y1 ~ a * b * c + x, factorial, weights = w)
values$simple_effects <- joint(joint_tests(emmeans(three_way, ~ a * b * c), by = "c"))

emptied <- subset(factorial, !(a == "a1" & b == "b2"))
values$simple_effects_empty_cell <- joint(joint_tests(emmeans(lm(y1 ~ a * b, emptied), ~ a * b), by = "b"))

several <- lm(cbind(y1, y2, y3) ~ a * b + x, factorial)
cells <- emmeans(lm(y1 ~ a * b + x, factorial), ~ a * b)
differences <- contrast(cells, "consec", by = "b")@linfct
values$simple_effects_multivariate <- stacked(lapply(list(1:2, 3:4), function(i) pillai(several, differences[i, ])))
values$joint_test <- pillai(several, contrast(cells, list(c(1, 1, -2)), by = "b")@linfct)

groups <- emmeans(lm(y_0 ~ group * site + x, doses), ~group)@linfct
values$simple_effects_within <- stacked(lapply(1:3, function(i) pillai(over_doses, groups[i, ], contr.sum(4))))

trends <- as.list(as.data.frame(contr.poly(4, scores = DOSES)))
values$trends_by_group <- estimates(contrast(by_dose(~ dose | group), trends), adjust = "holm")
values$crossed <- estimates(contrast(by_dose(~ dose * group), list(c(1, -2, 1) %x% c(-1, 0, 0, 1))))
values$contrast_by <- estimates(contrast(cells, list(c(1, 1, -2), c(1, -1, 0)), by = "b"), adjust = "scheffe")
values$scheffe_additive <- estimates(
  contrast(emmeans(lm(y1 ~ a + b, factorial), ~ b * a), "pairwise"), adjust = "scheffe"
)

# Slopes, and means along a covariate -----------------------------------------------------------------------

# emtrends takes a forward difference, so the average of two of them is a central one.
central <- function(model, specs, ...) {
  sides <- lapply(c(1e-5, -1e-5), function(step) emtrends(model, specs, delta.var = step, ...))
  sides[[1]]@linfct <- (sides[[1]]@linfct + sides[[2]]@linfct) / 2
  sides[[1]]
}
slopes <- central(lm(y2 ~ a * x * z + b, factorial), ~a, var = "x")
values$slopes <- estimates(slopes, "slope")
values$slope_pairs <- estimates(pairs(slopes), adjust = "sidak")
curved <- lm(y2 ~ a * (log(w) + I(w^2)), factorial)
values$slopes_transformed <- estimates(central(curved, ~ w * a, var = "w", at = list(w = c(0.5, 2))), "slope")
values$means_along <- estimates(emmeans(curved, ~ w * a, at = list(w = c(0.5, 2))), "mean")
values$slopes_spline <- estimates(central(lm(y2 ~ a * splines::bs(x, df = 4), factorial), ~a, var = "x", at = list(x = 0.3)), "slope")
values$slopes_within <- estimates(central(over_doses, ~dose, var = "x", mult.name = "dose"), "slope")

# Dunnett and Games-Howell ----------------------------------------------------------------------------------

dunnett <- function(grid, control) {
  compared <- contrast(grid, "trt.vs.ctrl", ref = control)
  table <- summary(compared, adjust = "none")
  R <- cov2cor(vcov(compared))
  tail <- function(t) {
    limits <- rep(abs(t), nrow(R))
    rule <- mvtnorm::GenzBretz(maxpts = 5e6, abseps = 2e-6)
    1 - mvtnorm::pmvt(-limits, limits, df = table$df[1], corr = R, algorithm = rule)[[1]]
  }
  critical <- uniroot(function(t) tail(t) - 0.05, c(2, 4), tol = 1e-5)$root
  list(t = table$t.ratio, pvalue = sapply(table$t.ratio, tail), critical = critical)
}
values$dunnett <- dunnett(emmeans(lm(y3 ~ unit, factorial), ~unit), 2)
values$dunnett_covariates <- dunnett(emmeans(lm(y3 ~ a * b + x + z, factorial), ~ b * a), 1)
values$dunnett_within <- dunnett(by_dose(~dose), 1)

values$games_howell <- stacked(combn(split(factorial$y1, factorial$a), 2, simplify = FALSE, function(pair) {
  welch <- t.test(pair[[1]], pair[[2]])
  t <- welch$statistic[[1]]
  df <- welch$parameter[[1]]
  list(t = t, df = df, pvalue = ptukey(abs(t) * sqrt(2), 3, df, lower.tail = FALSE))
}))

# A split plot ----------------------------------------------------------------------------------------------

field <- expand.grid(feed = paste0("f", 1:2), crop = paste0("c", 1:3), block = paste0("k", 1:4))
field$y <- round(as.integer(field$crop) + rep(rnorm(12, sd = 2), each = 2) + rnorm(24), 2)
strata <- aov(y ~ block + crop * feed + Error(block:crop), field) |> suppressWarnings()
values$field <- as.list(field)
values$split_plot <- estimates(pairs(suppressWarnings(emmeans(strata, ~crop))), adjust = "bonferroni")

# Standardised differences ----------------------------------------------------------------------------------

sizes <- function(d, g) list(d = d[[1]], lower = d$CI_low, upper = d$CI_high, hedges_g = g[[1]])
values$cohens_d <- sizes(effectsize::cohens_d(y2 ~ b, data = factorial), effectsize::hedges_g(y2 ~ b, data = factorial))
change <- doses$y_0 - doses$y_8
values$paired_d <- sizes(effectsize::cohens_d(change), effectsize::hedges_g(change))
model <- lm(y2 ~ a * b + x, factorial)
values$adjusted_d <- list(d = summary(eff_size(emmeans(model, ~a), sigma(model), df.residual(model)))$effect.size)

packages <- c("emmeans", "effectsize", "mvtnorm", "car")
values$versions <- c(R = format(getRversion()), sapply(packages, function(p) format(packageVersion(p)), simplify = FALSE))
lines <- sapply(values, function(value) jsonlite::toJSON(value, digits = I(17), na = "null"))
writeLines(c("{", paste0('"', names(values), '": ', lines, collapse = ",\n"), "}"), file.path(HERE, "follow_ups.json"))
