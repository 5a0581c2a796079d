# Priors of run timing at the traps. docs/models/run-timing.md gives the reasons.
inseason:
  priors:
    # The simple model, on the logit of the share passed. Each holds for every week. With these three, the
    # posterior is a formula and Stan does not run.
    mean_logit: flat()  # a week's mean over years, which runs from about -11 to 11 over the season
    slope: flat()  # its change for each unit of a covariate
    sd_logit: log_uniform()  # its SD among years: flat on the log scale, so past years alone decide it
    # The beta curve. phi is the run's date, as a share of the year from week 36, and lambda its steepness.
    # For a season that starts from March to October, that year begins nine weeks before the season.
    year_mean_logit_phi: normal(-0.4, 1)  # a typical run is centred on late January
    year_mean_log_lambda: normal(3, 1.5)  # and lasts a few months
    effect_logit_phi: normal(0, 0.5)  # of one SD of a covariate: half the doubt about the mean
    effect_log_lambda: normal(0, 0.75)  # likewise
    year_sd_logit_phi: normal(0, 0.5)  # the SD among years: again half the doubt about the mean
    year_sd_log_lambda: normal(0, 0.75)  # likewise
    correlation: lkj_corr(2)  # of a year's date and steepness: either sign, but not near 1 or -1
    deviation_sd: normal(0, 2)  # weekly scatter around the curve, on the log scale: pulses can be large
    autocorrelation: beta(2, 2)  # of that scatter, if the candidate has it: away from 0 and 1
