# docs/models/survival.md gives the reason for each prior, and says when to change it.
survival:
  priors:
    # Acoustic fish (survival.stan). Survival is a logit, per 100 km.
    intercept: normal(0, 1.5)       # each reach at the average flow and length: 5% to 95% survive
    slope: normal(0, 2.5)           # every covariate; wide, so that the fish decide
    group_sd: normal(0, 1.5)        # among release groups; wide, and cut off at zero
    detection_mean: normal(0, 2)    # the logit of being heard at a station: 2% to 98%
    detection_sd: normal(0, 1.5)    # among years at a station; receivers change from year to year

    # Coded-wire tags (tags.stan). Capture is a log, beside that of the trap's trial fish.
    fry_slope: normal(0, 0.2)       # the further logit per 10 mm below the smallest smolt; also used without tags
    capture: normal(0, 1)           # the trials' errors in level and in flow slope, each in units of its own SD
    capture_hatchery_fish: normal(-0.5, 1)  # probably caught less readily than trial fish: 0.6 times
    capture_length: normal(0, 1)    # on the log of length over 75 mm; no direction is assumed
    capture_flow: normal(0, 1)      # on log flow, beyond the trials' own slope
    capture_length_x_flow: normal(0, 2)  # on their product, which is a small number
    bypass: gamma(2, 3)             # the loss round the trap in floods; 1 is in proportion to the flow
    trial_weight: beta(2, 2)        # how far tags follow the trials' good and bad spells, from 0 to 1
    year_sd: lognormal(log(0.5), 0.6)  # of log recoveries among years; kept away from zero
    cohort_cv: lognormal(-0.5, 0.7)    # of expected recoveries among cohorts; the median is 0.6

    # Travel time (travel_time.stan), as the log of days per 100 km. The fit's names lack "travel_time_".
    travel_time_intercept: normal(1, 1.5)  # 2.7 days, and anywhere from hours to weeks
    travel_time_slope: normal(0, 1)        # every covariate
    travel_time_group_sd: normal(0, 1)     # among release groups
    travel_time_residual_sd: normal(0, 1)  # among the fish of one group
