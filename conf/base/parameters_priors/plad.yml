# Priors of run assignment, on the logit scale, for all three regressions. docs/models/plad.md gives the reasons.
plad:
  priors:
    # These two must be normal(0, sigma).
    shared_level: normal(0, 5)  # the intercept: wide enough for a run that is one fish in 10,000
    shared_trend: normal(0, 3)  # half the change from the earliest fish to the latest
    # The variance of every other term's coefficients, by grouping. These must be inv_gamma(alpha, beta),
    # which pulls a term's SD towards sqrt(beta / alpha) as strongly as 2 alpha well-measured coefficients.
    shared_variance: inv_gamma(1, 1)  # an SD near 1
    location_variance: inv_gamma(1, 1)  # rivers differ about as much
    season_variance: inv_gamma(1, 0.25)  # an SD near 0.5: years differ less than rivers
    location_season_variance: inv_gamma(1, 0.25)  # before plad.few_samples widens it
