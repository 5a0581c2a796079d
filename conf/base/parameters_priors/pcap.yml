# Capture probability, on the logit scale. docs/models/pcap.md gives the reason for each prior.
# A normal on an SD is a half-normal. A site that is fitted alone takes the priors of the means as its own.
pcap:
  priors:
    mean_coefficient_intercept: normal(-3, 2)          # a typical trap catches between 0.1% and 72%
    mean_coefficient: normal(0, 1)                     # a typical slope, on flow or any other covariate
    mean_coefficient_half_cone: normal(log(0.5), 0.5)  # half a cone strains half the water
    sd_coefficient_intercept: normal(0, 1)             # how much sites differ in each of those three
    sd_coefficient: normal(0, 0.5)
    sd_coefficient_half_cone: normal(0, 0.25)
    mean_coefficient_group: normal(0, 1)               # each group's offset, under abundance.by
    year_sd: normal(0, 1)                              # how much a site's years differ
    drift_sd: normal(0, 0.5)                           # how far efficiency wanders within a season
    mean_log_trial_sd: normal(-0.5, 1)                 # the scatter of single weeks at a typical site, as a log
    sd_log_trial_sd: normal(0, 0.5)                    # how much sites differ in that
