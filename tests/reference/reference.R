# Writes the values that tests/against_r holds mvglm to. From the project's root:
#
#     Rscript tests/reference/reference.R
#
# Needs car, afex, emmeans, psych, rstatix and MASS; versions.json records the versions used.
# Each JSON file maps a topic to its cases, one to a line. A case names its data and model, so the tests
# need no second list of them. Tables are stored by column, under mvglm's column names.

options(warn = 1)
HERE <- "tests/reference"

# Data ----------------------------------------------------------------------------------------------------

set.seed(1959, kind = "Mersenne-Twister", normal.kind = "Inversion", sample.kind = "Rejection")
noise <- function(n, p, rho) matrix(rnorm(n * p), n) %*% chol(rho^abs(outer(1:p, 1:p, "-")))
save_csv <- function(data, name) {
  write.csv(data, file.path(HERE, paste0(name, ".csv")), row.names = FALSE, quote = FALSE)
}

# An unbalanced 3 x 2 x 2 design. `unit` is nested in `a` (2, 3 and 4 units); `block` is balanced noise.
local({
  cells <- expand.grid(a = paste0("a", 1:3), b = paste0("b", 1:2), c = paste0("c", 1:2))
  d <- cells[sample(rep(1:12, c(4, 7, 9, 6, 3, 5, 8, 5, 4, 3, 10, 8))), ]
  n <- nrow(d)
  a <- as.integer(d$a)
  d$unit <- paste0("u", a, vapply(a + 1, sample.int, 0L, size = 1))
  d$block <- sprintf("k%02d", rep(1:12, each = 6))
  d$x <- round(rnorm(n, a / 2, 1.5), 2)
  d$z <- round(0.4 * d$x + rnorm(n), 2)
  d$w <- round(runif(n, 0.3, 3), 2)
  d$count <- sample(4, n, replace = TRUE)
  effects <- cbind(a == 2, a == 3, d$b == "b2", (a == 1) * (d$c == "c2"), d$x, d$x * a / 4)
  Y <- 3 + effects %*% matrix(rnorm(18, 0, 0.5), 6) + noise(n, 3, 0.5) * (0.7 + a / 4)
  d[paste0("y", 1:3)] <- round(Y, 2)
  save_csv(d, "factorial")
})

# An unbalanced 3 x 2 design with a covariate, and two measures at four unequally spaced doses.
DOSES <- c(0, 1, 3, 8)
local({
  cells <- expand.grid(group = paste0("g", 1:3), site = paste0("s", 1:2))
  d <- cells[sample(rep(1:6, c(4, 8, 5, 7, 3, 7))), ]
  n <- nrow(d)
  d$x <- round(rnorm(n, 0.8), 2)
  trend <- outer(as.integer(d$group) + d$x / 2, sqrt(DOSES)) / 4
  Y <- 5 + trend + noise(n, 4, 0.7) %*% diag(c(1, 1.2, 1.5, 2))
  d[paste0("y_", DOSES)] <- round(Y, 2)
  d[paste0("z_", DOSES)] <- round(0.3 * Y - trend / 2 + (d$site == "s2") + noise(n, 4, 0.3), 2)
  save_csv(d, "doses")
})

LEVELS <- list(cylinders = c("four", "six", "eight"), treatment = c("control", "A", "B"))

rows_of <- function(case) {
  paths <- file.path(c(HERE, "src/mvglm/datasets"), paste0(case$data, ".csv"))
  d <- read.csv(paths[file.exists(paths)], stringsAsFactors = TRUE)
  for (name in intersect(names(LEVELS), names(d))) d[[name]] <- factor(d[[name]], LEVELS[[name]])
  if (!is.null(case$without)) {
    d <- d[!Reduce(`&`, Map(function(name, level) d[[name]] == level, names(case$without), case$without)), ]
  }
  if (!is.null(case$freq_weights)) d <- d[rep(seq_len(nrow(d)), d[[case$freq_weights]]), ]
  d
}

# Cases and fits ------------------------------------------------------------------------------------------

design <- function(data, responses) {
  function(name, rhs, ..., y = responses) list(name = name, data = data, responses = I(y), rhs = rhs, ...)
}
on_iris <- design("iris", c("sepal_length", "sepal_width", "petal_length", "petal_width"))
on_cars <- design("cars", c("mpg", "hp", "qsec"))
on_factorial <- design("factorial", c("y1", "y2", "y3"))
on_doses <- design("doses", paste0("y_", DOSES))
on_growth <- design("potthoff_roy", paste0("age_", c(8, 10, 12, 14)))
on_phases <- design("obrien_kaiser", paste0(rep(c("pre", "post", "fup"), each = 5), "_", 1:5))

EMPTY <- list(a = "a3", b = "b2")
PHASES <- list(phase = c("pre", "post", "fup"), hour = 1:5)

# Treatment coding whose columns R then names as patsy does.
contr.patsy <- function(n, ...) `colnames<-`(contr.treatment(n), sprintf("[T.%s]", n[-1]))

fit <- function(case, y = case$responses, rhs = case$rhs, coding = "contr.sum", data = rows_of(case)) {
  old <- options(contrasts = c(coding, "contr.poly"))
  on.exit(options(old))
  left <- if (length(y) > 1) sprintf("cbind(%s)", toString(y)) else y
  weights <- if (!is.null(case[["weights"]])) data[[case[["weights"]]]]
  do.call("lm", list(as.formula(paste(left, "~", rhs)), data = data, weights = weights))
}

error_sscp <- function(model) crossprod(as.matrix(weighted.residuals(model)))
term_name <- function(name) sub("(Intercept)", "Intercept", name, fixed = TRUE)
stack_rows <- function(items, f) do.call(rbind, lapply(items, f))
by_type <- function(types, f) lapply(setNames(types, types), f)

column_names <- function(model) {
  names <- term_name(colnames(model.matrix(model)))
  for (f in names(model$xlevels)) {
    for (level in model$xlevels[[f]]) names <- sub(paste0(f, level), sprintf("%s[%s]", f, level), names)
  }
  names
}

STATISTICS <- c(wilks = "Wilks", pillai = "Pillai", hotelling = "Hotelling-Lawley", roy = "Roy")

statistics_table <- function(figures) {
  data.frame(statistic = names(STATISTICS), value = figures[, 1], F = figures[, 2], df_num = figures[, 3],
             df_denom = figures[, 4], pvalue = pf(figures[, 2], figures[, 3], figures[, 4], lower.tail = FALSE))
}

# The four tests, by the functions behind summary.manova.
multivariate <- function(H, E, h, e) {
  roots <- Re(eigen(solve(E, H), only.values = TRUE)$values)
  tests <- list(stats:::Wilks, stats:::Pillai, stats:::HL, stats:::Roy)
  statistics_table(stack_rows(tests, function(test) test(roots, unname(h), e)))
}

# jsonlite stops at 15 digits, and a double needs 17. I() keeps a vector of length 1 an array.
json <- function(x, unbox = !inherits(x, "AsIs")) {
  joined <- function(items, open = "[", close = "]") paste0(open, paste(items, collapse = ","), close)
  if (is.list(x)) {
    values <- vapply(x, if (is.data.frame(x)) function(column) json(column, FALSE) else json, "")
    return(joined(sprintf('"%s":%s', names(x), values), "{", "}"))
  }
  if (is.matrix(x)) return(joined(apply(x, 1, json, unbox = FALSE)))
  text <- if (is.numeric(x)) sprintf("%.17g", as.double(x)) else sprintf('"%s"', as.character(x))
  text[is.na(x)] <- "null"
  if (unbox && length(x) == 1) text else joined(text)
}

write_json <- function(file, ...) {
  topics <- list(...)
  blocks <- vapply(topics, function(cases) paste(vapply(cases, json, ""), collapse = ",\n"), "")
  text <- paste(sprintf('"%s":[\n%s\n]', names(topics), blocks), collapse = ",\n")
  writeLines(c("{", text, "}"), file.path(HERE, paste0(file, ".json")))
}

solved <- function(solver, ...) lapply(list(...), function(case) c(case, Filter(Negate(is.null), solver(case))))

# Estimates -----------------------------------------------------------------------------------------------

estimates <- function(case) {
  y <- case$responses
  model <- fit(case, coding = "contr.patsy")
  singles <- lapply(setNames(y, y), function(response) fit(case, response, coding = "contr.patsy"))
  columns <- column_names(model)
  new <- rows_of(case[c("name", "data")])[c(2, 9, 20), all.vars(delete.response(terms(model))), drop = FALSE]
  new[] <- lapply(new, function(column) if (is.numeric(column)) column + 0.5 else column)
  cov_resid <- error_sscp(model) / model$df.residual
  # vcov refuses weights with several responses, so its formula is applied here and checked against it.
  cov_params <- kronecker(cov_resid, summary(singles[[1]])$cov.unscaled)
  if (is.null(case[["weights"]])) stopifnot(all.equal(cov_params, vcov(model), check.attributes = FALSE))
  # The joint likelihood is the product of each response's, given the responses before it.
  given <- function(j) fit(case, y[j], paste(c(case$rhs, y[seq_len(j - 1)]), collapse = " + "))
  list(
    df_resid = model$df.residual, cov_resid = cov_resid, cov_params = cov_params,
    llf = sum(vapply(seq_along(y), function(j) c(logLik(given(j))), 0)),
    rsquared = if (attr(terms(model), "intercept")) I(vapply(singles, function(m) summary(m)$r.squared, 0)),
    coefficients = stack_rows(y, function(response) {
      figures <- cbind(coef(summary(singles[[response]])), confint(singles[[response]]))
      colnames(figures) <- c("params", "bse", "tvalues", "pvalues", "lower", "upper")
      data.frame(response, column = columns, figures)
    }),
    new = new,
    prediction = stack_rows(y, function(response) {
      mean <- predict(singles[[response]], new, interval = "confidence", level = 0.9, se.fit = TRUE)
      obs <- predict(singles[[response]], new, interval = "prediction", level = 0.9, weights = 1)
      data.frame(row = 0:2, response, mean = mean$fit[, 1], mean_se = mean$se.fit,
                 mean_ci_lower = mean$fit[, 2], mean_ci_upper = mean$fit[, 3],
                 obs_ci_lower = obs[, 2], obs_ci_upper = obs[, 3])
    })
  )
}

TWO <- c("y1", "y2")
write_json("estimates", fits = solved(
  estimates,
  on_cars("two-way", "cylinders * transmission", y = c("mpg", "hp")),
  on_cars("regression", "wt * disp"),
  on_factorial("slopes", "x * a", y = TWO),
  on_factorial("nested slopes", "a + a:x", y = TWO),
  on_factorial("no intercept", "0 + a + x", y = TWO),
  on_factorial("one response", "a + b + x", y = "y3"),
  on_factorial("weights", "a + b + x", weights = "w", y = TWO),
  on_factorial("frequency weights", "a + x", freq_weights = "count", y = TWO)
))

# MANOVA --------------------------------------------------------------------------------------------------

# Each of these gives, by term, the hypothesis matrix and its degrees of freedom.
sequential <- function(case) {
  table <- summary(manova(fit(case)), intercept = TRUE)
  terms <- setdiff(names(table$SS), "Residuals")
  Map(function(H, df) list(H = H, df = df), table$SS[terms], table$stats[terms, "Df"])
}

from_car <- function(case, type) {
  table <- car::Anova(fit(case), type = type)
  Map(function(H, df) list(H = H, df = df), setNames(table$SSP, table$terms), table$df)
}

# car refuses aliased columns with several responses, so Type II then comes from pairs of fits.
by_refitting <- function(case) {
  labels <- attr(terms(fit(case)), "term.labels")
  parts <- strsplit(labels, ":")
  Map(function(label, own) {
    others <- labels[!vapply(parts, function(other) all(own %in% other), TRUE)]
    smaller <- fit(case, rhs = paste(c("1", others), collapse = " + "))
    larger <- fit(case, rhs = paste(c(others, label), collapse = " + "))
    list(H = error_sscp(smaller) - error_sscp(larger), df = larger$rank - smaller$rank)
  }, labels, parts)
}

sscp_types <- function(case) {
  model <- fit(case)
  E <- error_sscp(model)
  aliased <- anyNA(coef(model))
  if (!aliased) stopifnot(all.equal(by_refitting(case), from_car(case, 2), check.attributes = FALSE))
  types <- by_type(if (aliased) 1:2 else 1:3, function(type) {
    terms <- switch(type, sequential(case), c(sequential(case)[1], by_refitting(case)), from_car(case, 3))
    lapply(setNames(terms, term_name(names(terms))), function(term) {
      c(term, list(tests = multivariate(term$H, E, term$df, model$df.residual)))
    })
  })
  list(E = E, df_error = model$df.residual, types = types)
}

univariate <- function(case) {
  list(types = by_type(if (is.null(case$without)) 1:3 else 1:2, function(type) {
    stack_rows(case$responses, function(response) {
      model <- fit(case, response)
      table <- if (type == 1) anova(model) else suppressMessages(car::Anova(model, type = type))
      error <- table["Residuals", ]
      table <- table[!rownames(table) %in% c("(Intercept)", "Residuals"), ]
      data.frame(response, term = rownames(table), ss = table$`Sum Sq`, df_num = table$Df,
                 df_denom = error$Df, F = table$`F value`, pvalue = table$`Pr(>F)`,
                 partial_eta_sq = table$`Sum Sq` / (table$`Sum Sq` + error$`Sum Sq`))
    })
  }))
}

linear_hypothesis <- function(case) {
  model <- fit(case, coding = "contr.patsy")
  test <- car::linearHypothesis(model, case$L, rhs = case[["C"]], P = case[["M"]])
  list(columns = column_names(model), H = test$SSPH, E = test$SSPE, df = test$df,
       tests = multivariate(test$SSPH, test$SSPE, test$df, test$df.residual))
}

comparison <- function(case) {
  list(tests = statistics_table(stack_rows(STATISTICS, function(test) {
    table <- anova(fit(case, rhs = case$smaller), fit(case), test = test)
    unlist(table[2, c(test, "approx F", "num Df", "den Df")])
  })))
}

# The columns of `a + b + x` are Intercept, a[T.a2], a[T.a3], b[T.b2] and x.
L2 <- rbind(c(0, 1, -1, 0, 0), c(0, 0.5, 0.5, -1, 2))
M2 <- cbind(c(1, -1, 0), c(1, 1, -2))

write_json(
  "manova",
  types = solved(
    sscp_types,
    on_iris("one-way", "species"),
    on_cars("two-way", "cylinders * transmission"),
    on_factorial("three-way", "a * b * c"),
    on_factorial("interaction written first", "a:b + b + a", y = TWO),
    on_factorial("covariate first", "x + a * b"),
    on_factorial("slopes", "a * x"),
    on_factorial("slopes in two factors", "a * b * x", y = TWO),
    on_factorial("nested slopes", "a + a:x", y = TWO),
    on_factorial("covariate by covariate", "x * z + a", y = TWO),
    on_factorial("nested", "a / b"),
    on_factorial("nested with own labels", "a / unit", y = TWO),
    on_factorial("weights", "a * b + x", weights = "w", y = TWO),
    on_factorial("frequency weights", "a * b", freq_weights = "count", y = TWO),
    on_factorial("empty cell", "a * b + x", without = EMPTY)
  ),
  anova = solved(
    univariate,
    on_cars("two-way", "cylinders * transmission"),
    on_factorial("slopes and weights", "x * a + b", weights = "w", y = TWO),
    on_factorial("empty cell", "a * b", without = EMPTY, y = TWO)
  ),
  hypotheses = solved(
    linear_hypothesis,
    on_factorial("L", "a + b + x", L = L2),
    on_factorial("L and M", "a + b + x", L = L2, M = M2),
    on_factorial("L and C", "a + b + x", L = L2, C = rbind(c(0.5, 0, -1), c(1, 2, 0.25))),
    on_factorial("L, M and C", "a + b + x", L = L2, M = M2, C = rbind(c(0.5, -1), c(0, 2))),
    on_factorial("one mean", "a + b + x", L = rbind(c(1, 1, 0, 0, 1.5)), C = rbind(c(3, 3, 4))),
    on_factorial("more rows than responses", "a + b + x", L = diag(5)[-1, ], M = M2),
    on_factorial("weights", "a + b + x", weights = "w", L = L2, M = M2, C = rbind(c(0.5, -1), c(0, 2)))
  ),
  comparisons = solved(
    comparison,
    on_cars("two terms", "cylinders * transmission", smaller = "cylinders"),
    on_factorial("slopes", "a * x + z", smaller = "a + x"),
    on_factorial("merged levels", "unit", smaller = "a"),
    on_factorial("empty cell", "a * b", smaller = "1", without = EMPTY)
  )
)

# Repeated measures ---------------------------------------------------------------------------------------

# One row per response, with the last factor varying fastest.
occasions <- function(case) rev(expand.grid(lapply(rev(case$within), function(l) factor(l, l))))

within_anova <- function(case, type, y = case$responses) {
  idesign <- reformulate(paste(names(case$within), collapse = " * "))
  suppressMessages(car::Anova(fit(case, y), idata = occasions(case), idesign = idesign, type = type))
}

within_multivariate <- function(table) {
  stack_rows(seq_along(table$terms), function(i) {
    tests <- multivariate(table$SSP[[i]], table$SSPE[[i]], table$df[i], table$error.df)
    cbind(term = term_name(table$terms[i]), tests)
  })
}

# Mauchly's p-value is R's. Its second-order term has 3 x the number of responses where the textbook
# formula has 3 x the number of contrasts.
within_univariate <- function(case, table) {
  found <- suppressWarnings(summary(table, multivariate = FALSE))
  plain <- unclass(found$univariate.tests)
  colnames(plain) <- c("ss", "df_num", "ss_error", "df_denom", "F", "pvalue")
  adjusted <- found$pval.adjustments
  terms <- rownames(adjusted)
  k <- plain[terms, "df_denom"] / table$error.df
  lower_bound <- pf(plain[terms, "F"], plain[terms, "df_num"] / k, table$error.df, lower.tail = FALSE)
  mauchly <- unclass(found$sphericity.tests)
  pure <- vapply(strsplit(terms, ":"), function(parts) all(parts %in% names(case$within)), TRUE)
  list(
    univariate = data.frame(term = term_name(rownames(plain)), plain),
    corrected = data.frame(term = terms, pvalue_gg = adjusted[, 2], pvalue_hf = adjusted[, 4],
                           pvalue_lb = lower_bound),
    sphericity = data.frame(term = terms, W = mauchly[terms, 1], pvalue = mauchly[terms, 2],
                            eps_gg = adjusted[, 1], eps_hf = adjusted[, 3])[pure, ]
  )
}

effect_sizes <- function(case, type) {
  wide <- rows_of(case)
  between <- all.vars(reformulate(case$rhs))
  grid <- occasions(case)
  long <- stack_rows(seq_along(case$responses), function(j) {
    data.frame(id = factor(seq_len(nrow(wide))), wide[between], grid[j, , drop = FALSE],
               score = wide[[case$responses[j]]], row.names = NULL)
  })
  error <- sprintf("Error(id / (%s))", paste(names(grid), collapse = " * "))
  # afex warns of an uncentred covariate, which is meant here.
  model <- suppressWarnings(suppressMessages(
    afex::aov_car(reformulate(c(case$rhs, error), "score"), long, type = type, factorize = FALSE)
  ))
  size <- function(es) suppressWarnings(anova(model, es = es, intercept = TRUE))[es]
  data.frame(term = term_name(rownames(size("pes"))), partial_eta_sq = size("pes")$pes,
             generalized_eta_sq = size("ges")$ges)
}

# Each orthonormal polynomial of one within factor, averaged over the others, as a response of its own.
polynomials <- function(case, type) {
  data <- rows_of(case)
  grid <- occasions(case)
  stack_rows(names(grid), function(name) {
    levels <- case$within[[name]]
    basis <- contr.poly(length(levels), scores = if (is.numeric(levels)) levels else seq_along(levels))
    stack_rows(seq_len(ncol(basis)), function(degree) {
      m <- basis[as.integer(grid[[name]]), degree]
      data$score <- drop(as.matrix(data[case$responses]) %*% m) / sqrt(sum(m^2))
      model <- fit(case, "score", data = data)
      table <- car::Anova(model, type = if (case$rhs == "1") 3 else type)
      table <- table[rownames(table) != "Residuals", ]
      ss <- setNames(table$`Sum Sq`, rownames(table))
      df <- table$Df
      if (!"(Intercept)" %in% names(ss)) {
        ss <- c(effects(model)[1]^2, ss)
        df <- c(1, df)
      }
      ratio <- ss / df / sigma(model)^2
      data.frame(term = sub("(Intercept):", "", paste0(names(ss), ":", name), fixed = TRUE),
                 contrast = c("linear", "quadratic", "cubic", "order 4")[degree], ss, df_num = df,
                 ss_error = deviance(model), df_denom = model$df.residual, F = ratio,
                 pvalue = pf(ratio, df, model$df.residual, lower.tail = FALSE),
                 partial_eta_sq = ss / (ss + deviance(model)))
    })
  })
}

repeated <- function(case) {
  list(types = by_type(2:3, function(type) {
    table <- within_anova(case, type)
    c(within_univariate(case, table), list(multivariate = within_multivariate(table),
      effect_sizes = effect_sizes(case, type), polynomial = polynomials(case, type)))
  }))
}

doubly <- function(case) {
  levels <- length(case$within[[1]])
  each <- function(M) `colnames<-`(diag(2) %x% M, seq_len(2 * ncol(M)))
  imatrix <- setNames(list(each(matrix(1, levels)), each(contr.poly(levels))), c("(Intercept)", "dose"))
  list(types = by_type(2:3, function(type) {
    tables <- Map(function(measure, y) {
      lapply(within_univariate(case, within_anova(case, type, y)), function(table) cbind(measure, table))
    }, case$measures, split(case$responses, rep(1:2, each = levels)))
    tests <- within_multivariate(car::Anova(fit(case), imatrix = imatrix, type = type))
    tests$term <- sub(":Intercept|Intercept:", "", tests$term)
    c(Map(rbind, tables[[1]], tables[[2]]), list(multivariate = tests))
  }))
}

profiles <- function(case) {
  case$within <- list(level = seq_along(case$responses))
  pooled <- modifyList(case, list(rhs = "1"))
  list(types = by_type(2:3, function(type) {
    pick <- function(hypothesis, model, term) {
      tests <- within_multivariate(within_anova(model, type))
      cbind(hypothesis, tests[tests$term == term, -1])
    }
    rbind(pick("parallel", case, paste0(case$term, ":level")), pick("coincident", case, case$term),
          pick("flat", case, "level"),
          if (case$rhs == case$term) pick("flat_given_coincident", pooled, "level"))
  }))
}

DOSE <- list(dose = DOSES)
write_json(
  "repeated",
  designs = solved(
    repeated,
    on_phases("two between, two within", "treatment * gender", within = PHASES),
    on_growth("one between", "sex", within = list(age = c(8, 10, 12, 14))),
    on_doses("no between", "1", within = DOSE),
    on_doses("covariate", "group + x", within = DOSE)
  ),
  doubly = solved(doubly, on_doses("two measures", "group + site", within = DOSE, measures = c("y", "z"),
                                   y = paste0(rep(c("y_", "z_"), each = 4), DOSES))),
  profiles = solved(
    profiles,
    on_growth("two groups", "sex", term = "sex"),
    on_doses("three groups", "group", term = "group"),
    on_doses("factorial", "group * site + x", term = "group")
  )
)

# Discriminant functions ----------------------------------------------------------------------------------

# The structure coefficients are correlations of residuals, so they are pooled within groups.
loadings <- function(model, coef) {
  list(coef = coef, standardized_coef = coef * sqrt(diag(estVar(model))),
       structure = cor(resid(model), resid(model) %*% coef))
}

discriminant <- function(case) {
  data <- rows_of(case)
  Y <- data[case$responses]
  group <- data[[case$rhs]]
  g <- nlevels(group)
  model <- MASS::lda(Y, group)
  scores <- predict(model, Y)$x
  rows <- round(seq(1, nrow(Y), length.out = 8))
  priors <- list(proportional = model$prior, equal = rep(1 / g, g), given = (g:1)^2 / sum((1:g)^2))
  # The class is taken from the posteriors, because MASS breaks near-ties at random.
  best <- function(found) factor(levels(group)[max.col(found$posterior, "first")], levels(group))
  c(loadings(fit(case), model$scaling), list(
    groups = levels(group), rows = rows - 1, eigenvalues = I(model$svd^2 * (g - 1) / (nrow(Y) - g)),
    canonical_correlations = I(cancor(Y, model.matrix(~group)[, -1])$cor),
    centroids = rowsum(scores, group) / model$counts, scores = scores[rows, , drop = FALSE],
    priors = lapply(priors, function(prior) {
      found <- predict(model, Y, prior = prior)
      left_out <- MASS::lda(Y, group, prior = prior, CV = TRUE)
      list(prior = unname(prior), posterior = found$posterior[rows, ], predicted = best(found)[rows],
           confusion = unclass(table(group, best(found))), left_out = unclass(table(group, best(left_out))))
    })
  ))
}

term_functions <- function(case) {
  model <- fit(case)
  term <- from_car(case, case$typ)[[case$term]]
  found <- eigen(solve(error_sscp(model), term$H))
  keep <- seq_len(min(term$df, length(case$responses)))
  roots <- Re(found$values[keep])
  coef <- Re(found$vectors[, keep, drop = FALSE])
  coef <- sweep(coef, 2, sqrt(diag(t(coef) %*% estVar(model) %*% coef)), "/")
  c(loadings(model, coef), list(eigenvalues = I(roots), canonical_correlations = I(sqrt(roots / (1 + roots)))))
}

write_json(
  "discriminant",
  groups = solved(
    discriminant,
    on_iris("iris", "species"),
    on_cars("unequal groups", "cylinders"),
    on_cars("two groups", "transmission"),
    on_factorial("more groups than responses", "unit", y = TWO)
  ),
  terms = solved(
    term_functions,
    on_factorial("type 3", "a * b + x", term = "a", typ = 3),
    on_factorial("type 2", "a * b + x", term = "a", typ = 2),
    on_cars("interaction", "cylinders * transmission", term = "cylinders:transmission", typ = 3)
  )
)

# Marginal means ------------------------------------------------------------------------------------------

# Applies f to the grid of each response or, with within factors, to the one multivariate grid.
over_grids <- function(case, f) {
  grid <- function(model, ...) {
    reference <- emmeans::ref_grid(model, at = as.list(case[["at"]]), data = rows_of(case), ...)
    weights <- if (is.null(case$averaging)) "equal" else case$averaging
    suppressMessages(emmeans::emmeans(reference, as.character(case$by), weights = weights))
  }
  if (!is.null(case$within)) return(f(grid(fit(case), mult.levs = rev(case$within))))
  stack_rows(case$responses, function(response) cbind(response, f(grid(fit(case, response)))))
}

inference <- function(contrasts, adjust) {
  found <- as.data.frame(summary(contrasts, infer = TRUE, adjust = adjust))
  renamed <- c(SE = "se", t.ratio = "t", p.value = "pvalue", lower.CL = "lower", upper.CL = "upper")
  names(found)[match(names(renamed), names(found))] <- renamed
  # Holm's procedure has no intervals of its own; emmeans prints Bonferroni's.
  if (adjust == "holm") found[c("lower", "upper")] <- NULL
  found
}

split_pairs <- function(found) {
  levels <- do.call(rbind, strsplit(as.character(found$contrast), " - "))
  cbind(first = levels[, 1], second = levels[, 2], found[names(found) != "contrast"])
}

means <- function(case) {
  list(means = over_grids(case, function(grid) {
    found <- as.data.frame(summary(grid))
    setNames(found, c(case$by, "mean", "se", "df", "lower", "upper"))
  }))
}

pairwise <- function(case) {
  list(adjusted = by_type(case$adjust, function(adjust) {
    over_grids(case, function(grid) split_pairs(inference(pairs(grid, by = case$inside), adjust)))
  }))
}

custom <- function(case) {
  list(adjusted = by_type(c("none", "bonferroni"), function(adjust) {
    over_grids(case, function(grid) inference(emmeans::contrast(grid, case$contrasts), adjust))
  }))
}

distances <- function(case) {
  model <- fit(case)
  grid <- suppressMessages(emmeans::emmeans(model, c(case$by, "rep.meas"), data = rows_of(case)))
  centres <- matrix(predict(grid), ncol = length(case$responses))
  d_squared <- combn(nrow(centres), 2, function(i) mahalanobis(centres[i[1], ], centres[i[2], ], estVar(model)))
  list(adjusted = by_type(c("none", "holm"), function(adjust) {
    found <- as.data.frame(emmeans::mvcontrast(grid, "pairwise", mult.name = "rep.meas", adjust = adjust))
    split_pairs(data.frame(contrast = found$contrast, d_squared, t_squared = found$T.square, F = found$F.ratio,
                           df_num = found$df1, df_denom = found$df2, pvalue = found$p.value))
  }))
}

# Each response in turn, with those before it as covariates.
stepdown <- function(case) {
  list(steps = stack_rows(seq_along(case$order), function(j) {
    model <- fit(case, case$order[j], paste(c(case$rhs, case$order[seq_len(j - 1)]), collapse = " + "))
    row <- car::Anova(model, type = 3)[case$term, ]
    data.frame(response = case$order[j], F = row$`F value`, df_num = row$Df, df_denom = model$df.residual,
               pvalue = row$`Pr(>F)`)
  }))
}

ADJUST <- c("tukey", "bonferroni", "holm", "sidak", "scheffe", "none")
write_json(
  "means",
  means = solved(
    means,
    on_cars("two-way", "cylinders * transmission", by = I("cylinders")),
    on_factorial("proportional", "a * b * c", by = I("a"), averaging = "proportional", y = TWO),
    on_factorial("cells", "a * b + c + x", by = c("a", "b"), y = TWO),
    on_factorial("slopes", "a * x + b", by = I("a"), y = TWO),
    on_factorial("slopes at", "a * x + b + z", by = I("a"), at = list(x = 2.5), y = TWO),
    on_factorial("weights", "a * b", by = I("a"), weights = "w", y = TWO),
    on_factorial("frequency weights", "a * b + x", by = I("a"), freq_weights = "count",
                 averaging = "proportional", y = TWO),
    on_factorial("empty cell", "a * b", by = I("a"), without = EMPTY, y = TWO),
    on_factorial("empty cell, cells", "a * b", by = c("a", "b"), without = EMPTY, y = TWO),
    on_factorial("empty cell, additive", "a + b", by = c("a", "b"), without = EMPTY, y = TWO),
    on_phases("within", "treatment * gender", within = PHASES, by = I("phase")),
    on_phases("between", "treatment * gender", within = PHASES, by = I("treatment")),
    on_phases("mixed", "treatment * gender", within = PHASES, by = c("treatment", "hour"),
              averaging = "proportional")
  ),
  pairwise = solved(
    pairwise,
    on_factorial("two-way", "a * b + x", by = I("a"), adjust = ADJUST, y = TWO),
    on_factorial("inside a factor", "a * b + x", by = c("a", "b"), inside = "b", adjust = ADJUST, y = TWO),
    on_factorial("slopes at", "a * x", by = I("a"), at = list(x = 2.5), adjust = I("tukey"), y = TWO),
    on_factorial("empty cell", "a * b", by = I("a"), without = EMPTY, adjust = I("none"), y = TWO),
    on_phases("within", "treatment * gender", within = PHASES, by = I("phase"), adjust = ADJUST),
    on_phases("between inside within", "treatment * gender", within = PHASES, by = c("treatment", "phase"),
              inside = "phase", adjust = I("tukey")),
    on_phases("within inside between", "treatment * gender", within = PHASES, by = c("phase", "gender"),
              inside = "gender", adjust = I("holm"))
  ),
  contrasts = solved(
    custom,
    on_factorial("between", "a * b + x", by = I("a"), y = TWO,
                 contrasts = list(first = c(1, -0.5, -0.5), trend = c(-1, 0, 1))),
    on_phases("within", "treatment * gender", within = PHASES, by = I("hour"),
              contrasts = list(bend = c(2, -1, -2, -1, 2), ends = c(-1, 0, 0, 0, 1)))
  ),
  distances = solved(
    distances,
    on_iris("one-way", "species", by = I("species")),
    on_factorial("adjusted means", "a * b + x", by = I("a"))
  ),
  stepdown = solved(
    stepdown,
    on_cars("two-way", "cylinders * transmission", term = "cylinders", order = c("mpg", "hp", "qsec")),
    on_factorial("reordered", "a * b + x", term = "a:b", order = c("y3", "y1", "y2")),
    on_factorial("weights", "a + x", weights = "w", term = "x", order = c("y2", "y3", "y1"))
  )
)

# Assumptions ---------------------------------------------------------------------------------------------

cells_of <- function(case, factors = names(fit(case)$xlevels)) interaction(rows_of(case)[factors], drop = TRUE)

box_m <- function(case) {
  cell <- if (is.null(case$by)) cells_of(case) else cells_of(case, case$by)
  Y <- rows_of(case)[case$responses]
  test <- rstatix::box_m(Y, cell)
  df <- c(table(cell)) - 1
  each <- vapply(split(Y, cell), function(rows) log(det(cov(rows))), 0)
  list(M = sum(df) * log(det(estVar(lm(as.matrix(Y) ~ cell)))) - sum(df * each),
       statistic = unname(test$statistic), df = unname(test$parameter), pvalue = unname(test$p.value))
}

levene <- function(case) {
  list(centers = by_type(c("median", "mean"), function(center) {
    stack_rows(case$responses, function(response) {
      test <- car::leveneTest(resid(fit(case, response)), cells_of(case), center = match.fun(center))
      data.frame(response, F = test$`F value`[1], df_num = test$Df[1], df_denom = test$Df[2],
                 pvalue = test$`Pr(>F)`[1])
    })
  }))
}

# psych::mardia divides the covariance by n - 1 and Mardia (1970) by n, so its b1 and b2 are rescaled,
# and its large-sample tests are applied to the results.
normality <- function(case) {
  residuals <- resid(fit(case))
  n <- nrow(residuals)
  p <- ncol(residuals)
  found <- psych::mardia(residuals, plot = FALSE)
  b1 <- found$b1p * (n / (n - 1))^3
  b2 <- found$b2p * (n / (n - 1))^2
  df <- choose(p + 2, 3)
  z <- (b2 - p * (p + 2)) / sqrt(8 * p * (p + 2) / n)
  list(
    mardia_skewness = list(value = b1, statistic = n * b1 / 6, df = df,
                           pvalue = pchisq(n * b1 / 6, df, lower.tail = FALSE)),
    mardia_kurtosis = list(value = b2, statistic = z, pvalue = 2 * pnorm(-abs(z))),
    shapiro_wilk = stack_rows(case$responses, function(response) {
      test <- shapiro.test(residuals[, response])
      data.frame(test = "shapiro_wilk", response, value = test$statistic, pvalue = test$p.value)
    })
  )
}

intraclass <- function(case) {
  list(icc = stack_rows(case$responses, function(response) {
    members <- do.call(rbind, split(rows_of(case)[[response]], cells_of(case)))
    data.frame(response, icc = psych::ICC(members, lmer = FALSE)$results["Single_raters_absolute", "ICC"])
  }))
}

influence_table <- function(case) {
  model <- fit(case)
  X <- model.matrix(model)[, model$qr$pivot[seq_len(model$rank)]]
  Y <- model.response(model.frame(model))
  S <- estVar(model)
  cook <- vapply(seq_len(nrow(X)), function(i) {
    moved <- fitted(model) - X %*% lm.fit(X[-i, ], Y[-i, ])$coefficients
    sum(mahalanobis(moved, FALSE, S)) / (model$rank * ncol(Y))
  }, 0)
  list(influence = data.frame(leverage = hatvalues(fit(case, case$responses[1])),
                              mahalanobis = mahalanobis(resid(model), FALSE, S), cooks_distance = cook))
}

welch <- function(case) {
  test <- oneway.test(reformulate(case$rhs, case$responses), rows_of(case))
  list(statistic = unname(test$statistic), pvalue = test$p.value)
}

write_json(
  "assumptions",
  box_m = solved(
    box_m,
    on_iris("one-way", "species"),
    on_factorial("cells", "a * b"),
    on_factorial("cells of an additive model", "a + b"),
    on_factorial("empty cell", "a * b", without = EMPTY),
    on_cars("one factor of two", "cylinders * transmission", by = "cylinders")
  ),
  levene = solved(
    levene,
    on_iris("one-way", "species"),
    on_cars("two-way", "cylinders * transmission"),
    on_factorial("covariate", "a + b + x")
  ),
  normality = solved(
    normality,
    on_iris("one-way", "species"),
    on_cars("two-way", "cylinders * transmission"),
    on_factorial("covariate", "a + b + x")
  ),
  intraclass = solved(intraclass, on_iris("large", "species"), on_factorial("near zero", "block")),
  influence = solved(
    influence_table,
    on_cars("covariate", "cylinders + transmission + wt"),
    on_factorial("empty cell", "a * b + x", without = EMPTY)
  ),
  welch = solved(
    welch,
    on_cars("two groups", "transmission", y = "mpg"),
    on_cars("three groups", "cylinders", y = "hp"),
    on_factorial("nine groups", "unit", y = "y1")
  )
)

packages <- c("base", "car", "afex", "emmeans", "psych", "rstatix", "MASS")
versions <- lapply(setNames(packages, packages), function(name) as.character(packageVersion(name)))
writeLines(json(versions), file.path(HERE, "versions.json"))
