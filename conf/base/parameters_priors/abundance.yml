# The priors of the pooled abundance model. All are on the scale of log fish in a week, unless they say otherwise.
abundance:
  priors:
    # The site's usual run is a spline. Each of its coefficients is the sum of these three, which must be normal.
    shape_level: normal(5, 10)    # shared by all: any size of run, from none to billions
    shape_curve: normal(0, 3)     # the season's rise and fall, smooth over abundance.curve_length coefficients
    shape_detail: normal(0, 1.5)  # each one's own; with less, hidden peaks were predicted too low
    flow_slope: normal(0, 1)         # on log flow: at 1, twice the flow moves twice the fish
    flow_change_slope: normal(0, 1)  # on the change in log flow from the week before
    year_sd: lognormal(log(1.5), 0.5)    # between years: a typical year is within a factor of 4.5 of the usual
    drift_sd: lognormal(0, 0.5)          # of a year's own shape: an early or a late run
    weekly_sd: lognormal(log(0.7), 0.5)  # of one week alone: typically within a factor of 2
    logit_drift_correlation: normal(1.6, 0.9)  # from week to week: about 0.83, and 95% within 0.46 to 0.97
    logit_real_share: normal(0, 1.7)     # the share of the trials' scatter that wild fish meet: nearly uniform
