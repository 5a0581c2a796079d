# Fits each random structure with lme4. Arguments: the trials, and the file for the results.
files <- commandArgs(trailingOnly = TRUE)
trials <- read.csv(files[1])
trials$release <- seq_len(nrow(trials))
structures <- c("(1 | year)", "(flow | year)", "(1 | year) + (1 | release)", "(flow | year) + (1 | release)")
rows <- lapply(structures, function(random) {
  formula <- as.formula(paste("cbind(recaptured, released - recaptured) ~ flow + length +", random))
  control <- lme4::glmerControl(optimizer = "bobyqa", tolPwrss = 1e-11)
  fit <- lme4::glmer(formula, trials, binomial, control = control)
  variances <- lme4::VarCorr(fit)
  by_year <- cbind(1, trials$flow)[, seq_len(ncol(variances$year)), drop = FALSE]
  year <- mean(rowSums((by_year %*% variances$year) * by_year))
  fixed <- var(predict(fit, re.form = NA))
  total <- fixed + year + sum(variances$release) + pi^2 / 3
  size <- attr(logLik(fit), "df")
  data.frame(
    t(setNames(lme4::fixef(fit), paste0("b", 1:3))),
    t(setNames(sqrt(diag(as.matrix(vcov(fit)))), paste0("se", 1:3))),
    singular = lme4::isSingular(fit),
    log_likelihood = as.numeric(logLik(fit)),
    aicc = AIC(fit) + 2 * size * (size + 1) / (nrow(trials) - size - 1),
    release_sd = sqrt(sum(variances$release)),
    first_year = lme4::ranef(fit)$year[1, 1],
    marginal_r2 = fixed / total,
    conditional_r2 = (fixed + year) / total
  )
})
write.csv(do.call(rbind, rows), files[2], row.names = FALSE)
