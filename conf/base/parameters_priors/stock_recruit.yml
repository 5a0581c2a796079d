# Stock-recruit. The manual's page on it gives the reason for each prior, and says when to change it.
stock_recruit:
  priors:
    # Log juveniles per spawner or redd, at the mean stock: about 400, and anywhere from 1 to 150,000.
    productivity: normal(6, 3)
    # Log survival at the mean stock, less that at a very small one. It is at most 0, so this is a half-normal.
    density: normal(0, 1)
    # The effect on log juveniles of one SD of a covariate, or of a category: seldom beyond sevenfold.
    gamma: normal(0, 1)
    # The SD of log juveniles from year to year, beyond all that the model explains. It is kept away from 0.
    process_sd: gamma(2, 2)

    # With `pool: true`, density, gamma and process_sd above are those of a typical tributary, and these apply too.
    # The SD of the year effect that all tributaries share, in log juveniles. It may be 0.
    year_sd: normal(0, 0.5)
    # The SD among tributaries of log(-density): they seldom differ from the typical by more than threefold.
    density_spread: normal(0, 0.5)
    # The SD among tributaries of a covariate's effect.
    gamma_spread: normal(0, 0.5)
    # The SD among tributaries of log(process_sd).
    process_sd_spread: normal(0, 0.5)
