# Writes sandwich.json: clubSandwich's covariances and small-sample tests, and effectsize's shares of
# variance. From the project's root, after reference.R has written the data:
#
#     Rscript tests/reference/sandwich.R

library(clubSandwich)
d <- read.csv("tests/reference/factorial.csv", stringsAsFactors = TRUE)
d$case <- seq_len(nrow(d))

sandwich <- function(cov_type, type, cluster) {
  model <- lm(cbind(y1, y2, y3) ~ a + b + x, d)
  V <- vcovCR(model, cluster = d[[cluster]], type = type)
  single <- coef_test(model, V, test = "Satterthwaite")
  joint <- function(columns) {
    rows <- diag(15)[as.vector(outer(columns, c(0, 5, 10), "+")), ]
    test <- Wald_test(model, rows, V, test = "HTZ")
    c(test$Fstat, test$df_num, test$df_denom, test$p_val)
  }
  across <- matrix(0, 1, 15)
  across[c(2, 7)] <- c(1, -1)
  list(
    name = paste(cov_type, "by", cluster), cov_type = cov_type, cluster = cluster, cov = matrix(V, 15),
    df = single$df_Satt, pvalues = single$p_Satt, tests = list(a = joint(2:3), b = joint(4), x = joint(5)),
    across = Wald_test(model, across, V, test = "HTZ")$p_val
  )
}

cases <- list(
  sandwich("HC0", "CR0", "case"), sandwich("HC2", "CR2", "case"), sandwich("HC3", "CR3", "case"),
  sandwich("CR2", "CR2", "block")
)

table <- car::Anova(lm(y1 ~ a * b + x, d), type = 2)
shares <- list(
  term = rownames(table)[1:4],
  partial_eta_sq = effectsize::eta_squared(table, ci = NULL)$Eta2_partial,
  partial_omega_sq = effectsize::omega_squared(table, ci = NULL)$Omega2_partial,
  cohens_f = effectsize::cohens_f(table, ci = NULL)$Cohens_f_partial
)
limit <- function(F, h, e, probability) {
  if (pf(F, h, e) <= probability) return(0)
  shift <- uniroot(function(ncp) pf(F, h, e, ncp) - probability, c(0, 500), tol = 1e-13)$root
  shift / (shift + h + e + 1)
}
for (side in c("lower", "upper")) {
  probability <- if (side == "lower") 0.975 else 0.025
  shares[[side]] <- mapply(limit, table$`F value`[1:4], table$Df[1:4], table$Df[5], probability)
}

result <- list(sandwich = cases, shares = shares)
writeLines(jsonlite::toJSON(result, auto_unbox = TRUE, digits = I(17)), "tests/reference/sandwich.json")
